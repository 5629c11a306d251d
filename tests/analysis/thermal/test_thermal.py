import numpy as np
import pytest

from analysis import DataError
from analysis.files import read_frames
from analysis.thermal import Frames, Region, TwoPoint, find_rise
from tests.analysis.thermal.camera import levels, ptw


def film(image, **facts):
    return Frames(image[None], **facts)


RULE = TwoPoint(film(levels(23)), 23, film(levels(90)), 90)


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "frames").write_bytes(
            content if isinstance(content, bytes) else content.encode("latin-1")
        )
        return read_frames(tmp_path / "frames")

    return read


@pytest.mark.parametrize(("true_c", "linear_c"), [(23, 23), (60, 47), (90, 90), (110, 137)])
def test_the_linear_rule_is_biased_and_radiance_is_not(true_c, linear_c):
    assert round(RULE.linear(film(levels(true_c))).mean()) == linear_c
    assert np.abs(RULE.by_radiance(film(levels(true_c))) - true_c).max() < 0.1


def test_the_hot_spot_is_the_die_and_not_a_bad_pixel():
    powered = levels(85, die_rise_k=10)
    powered[2, 2], powered[10, 12] = 15000, 16383
    celsius = RULE.by_radiance(film(powered, full_scale=16383))
    found = find_rise(celsius, RULE.by_radiance(film(levels(85))))
    assert (found.region, found.unusable) == ((10, 8, 8, 6), 1)
    assert (found.rise_k, found.mean_c) == pytest.approx((10, 95), abs=0.02)
    assert find_rise(celsius, 85.0, Region(14, 8, 8, 2)).rise_k == pytest.approx(5, abs=0.02)
    with pytest.raises(DataError, match="within the 32 × 24"):
        find_rise(celsius, 85.0, Region(30, 0, 4, 4))


def test_recordings_that_do_not_belong_together_are_refused(read):
    with pytest.raises(DataError, match="swapped"):
        TwoPoint(film(levels(90)), 23, film(levels(23)), 90)
    with pytest.raises(DataError, match="500 and 250 µs"):
        TwoPoint(read(ptw(levels(23))), 23, read(ptw(levels(90), integration_s=2.5e-4)), 90)


def test_text_exports(read):
    found = read(
        "Unit\t°C\n\nFrame\t0\n20,5\t21,5\t22,5\t\nFrame\t1\nTime\t10:51:23,887\n22,5\t23,5\t24,5\t\n"
    )
    assert (found.celsius, found.mean.tolist()) == (True, [[21.5, 22.5, 23.5]])
    assert read("Units = Temperature (K)\n\n293.15,294.15,295.15\n").mean[0] == pytest.approx([20, 21, 22])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (ptw(levels(23), levels(23))[:-1], "1 whole frames of 2"),
        ("1,2,3,4\n1,2,x,4\n", "row 2, column 3: 'x'"),
        ("1,2,3,4\n1,2,3\n", "row 2: 3 pixels"),
        ("Units = Radiance\n1,2,3\n", "in 'Radiance'"),
    ],
    ids=range(4),
)
def test_damaged_files_are_refused(read, content, words):
    with pytest.raises(DataError, match=words):
        read(content)


def test_real_files(public):
    folder = public / "optics/infrared"
    found = read_frames(folder / "mwir_first_20_frames.ptw")
    assert (found.values.shape, found.camera, found.integration_s) == ((20, 64, 69), "Jade", 5e-4)
    assert found.time.isoformat().startswith("2011-02-08T17:15:27.78")
    assert found.values[0, 0, :3].tolist() == [6142, 6116, 6163]
    assert found.values[[0, 19]].sum(axis=(1, 2)).tolist() == [27_684_346, 27_682_990]
    for name, rows, start, total in [
        ("altair_first_64_rows.asc", 64, [6992, 7176, 6991], 139_562_887),
        ("researchir_first_32_rows.csv", 32, [6230, 6401, 6232], 63_645_078),
    ]:
        image = read_frames(folder / name).mean
        assert (image.shape, image[0, :3].tolist(), image.sum()) == ((rows, 320), start, total)
