"""Spectra, infrared frames and light from files, through the commands and into a run."""

from pathlib import Path

import numpy as np
import pytest

from rig.datasets.measurements import first_rise_k
from rig.report.light import light_sections
from rig.report.tested import groups_of
from rig.store.maintenance import light_curves
from rig.store.reader import Reader
from rig.store.records import Event, LightReading
from rig.store.writer import Writer
from tests.analysis.thermal.camera import levels, ptw
from tests.rig.datasets.conftest import write

NM = np.arange(360.0, 801.0)
DATABASE = "runs/run/run.sqlite"


def white(share=1.0, phosphor=1.0):
    return share * (np.exp(-(((NM - 450) / 13) ** 2)) + 0.7 * phosphor * np.exp(-(((NM - 580) / 70) ** 2)))


def spectrum(name, values, unit="mW/nm"):
    Path(name).parent.mkdir(exist_ok=True)
    rows = "".join(f"{nm},{value}\n" for nm, value in zip(NM, values, strict=True))
    return write(f"nm,{unit}\n{rows}", name)


@pytest.fixture
def run(call):
    """1001 and 1002 over 1,000 h from the start of 2025, judged by their light."""
    rows = "".join(f"{hour},8.65,8.66\n" for hour in range(0, 1001, 10))
    flags = ("--criterion", "light", "--start", "2025-01-01", "--timezone", "UTC")
    call("import", write("hours,1001,1002\n" + rows), "--dir", "runs/run", *flags)


def lives():
    with Reader(DATABASE) as reader:
        return {life.device: round(life.time_h, 1) for life in reader.life() if life.failed}


def curves():
    with Reader(DATABASE) as reader:
        return light_curves(reader)


def test_a_spectrum_beside_an_earlier_one(call):
    first, later = spectrum("first.csv", white()), spectrum("later.csv", white(0.9))
    found = call.json("analyze", "spectrum", later, "--first", first, "--plot", "spectrum.svg")
    assert found["radiant_flux"] == pytest.approx(0.9e-3 * np.pi**0.5 * (13 + 49), rel=1e-3)
    assert (found["maintenance"], found["colour_shift"]) == pytest.approx((0.9, 0))
    assert (found["absolute"], found["warnings"]) == (True, [])
    assert "later.csv" in Path("spectrum.svg").read_text(encoding="utf-8")


def test_a_lamp_calibrates_counts(call):
    response, lamp = 5e4 * np.exp(-(((NM - 520) / 250) ** 2)), (NM / 560) ** 3
    dark = ("--dark", spectrum("dark.csv", 0 * NM + 1500, "counts"), "--integration", "20 ms")
    seen = [spectrum(f"{n}.csv", 1500 + response * its, "counts") for n, its in enumerate((lamp, white()))]
    call(
        "analyze",
        "spectrum",
        seen[0],
        *dark,
        "--lamp",
        spectrum("lamp.lmp", lamp),
        "--out",
        "sphere.IrradCal",
    )
    found = call.json("analyze", "spectrum", seen[1], *dark, "--calibration", "sphere.IrradCal")
    true = call.json("analyze", "spectrum", spectrum("true.csv", white()))
    assert [found[key] for key in ("luminous_flux", "cct_k")] == pytest.approx(
        [true["luminous_flux"], true["cct_k"]]
    )


def test_spectra_in_any_order_give_maintenance_dim_and_a_report(call, run):
    for hours, share in ((1000, 0.6), (0, 1.0), (500, 0.8)):
        spectrum(f"{hours}/LED1001_{hours}h.csv", white(share))
        spectrum(f"{hours}/1002.csv", white(phosphor=1 - hours / 1e4))
        call("import", hours, "--spectra", "--at", f"{hours} h")
        if hours == 0:
            assert lives() == {"1001": 750}
    assert curves()["1001"] == pytest.approx({0: 1, 500: 0.8, 1000: 0.6})
    again = call.json("import", 500, "--spectra", "--at", "500 h")
    assert (again["new"], again["corrected"], again["dim"], lives()) == (0, 0, {}, {"1001": 750})
    counts = spectrum("1001.txt", white(), "counts")
    assert "cannot be compared" in call("import", counts, "--spectra", "--at", "700 h", status=2)
    with Reader(DATABASE) as reader:
        kept, colour, *_ = light_sections(groups_of([reader])[0], 0.9)
    assert "1 of 2 have lastingly fallen to 70 %" in kept.findings.summary[0]
    assert "(LED 1002)" in colour.findings.summary[0]
    assert [len(picture.draw().axes[0].lines) for picture in colour.pictures] == [3, 3]


def test_dim_waits_for_dense_readings_to_confirm_it_and_is_raised_once(call, run):
    text = "hours,1001,1002\n0,200,100\n24,150,50\n48,130,98\n72,120,97\n"
    waiting = call.json("import", write(text), "--light")
    assert (waiting["dim"], "three readings" in waiting["warnings"][0]) == ({}, True)
    assert call.json("import", write(text + "96,110,96\n"), "--light")["dim"] == {"1001": pytest.approx(36)}
    corrected = call.json("import", write("hours,1001\n48,149\n72,148\n96,147\n"), "--light")
    assert "import it afresh" in corrected["warnings"][0]
    assert "takes no overrule" in call("overrule", "1001", "--kind", "dim", status=2)
    assert call.json("status")["failures"] == 1


def test_one_reading_at_the_end_of_a_finished_test_makes_an_led_dim(call, run):
    end_h = call.json("status")["devices"]["1001"]["exposure_h"]
    text = f"hours,1001\n0,200\n{end_h - 20},144\n{end_h},136\n"
    assert call.json("import", write(text), "--light")["dim"] == {"1001": pytest.approx(end_h - 10, abs=0.01)}


def test_imported_light_is_scaled_to_meet_the_rigs_own(call, run):
    shares = {0.2: 1.0, 100: 0.98, 200: 0.96}
    with Writer(DATABASE) as writer:
        readings = [LightReading(n, "1001", 0, h, "good", s) for n, (h, s) in enumerate(shares.items(), 1)]
        writer.commit([*readings, LightReading(4, "1001", 0, 300, "saturated", 0.1)], {})
    call("import", write("hours,1001\n150,400\n400,360\n"), "--light")
    assert curves()["1001"] == pytest.approx({0: 1, 100: 0.98, 200: 0.96, 400: 0.97 * 0.9})


def test_measurements_land_at_their_read_out(call, run):
    round_ = write("LED,flux\n1001,99\n")
    assert "--at" in call("import", round_, "--light", status=2)
    with Reader(DATABASE) as reader, Writer(DATABASE) as writer:
        began, last = reader.info.started + 990 * 3600, reader.last_events(1)[-1].number
        detail = {"number": 1, "exposure_h": {device.string: 990.1 for device in reader.devices()}}
        writer.commit([Event(last + 1, began, "readout", "info", "", detail=detail)], {})
    call("import", round_, "--light")
    call("import", write("LED,date,flux\n1002,2025-02-11 12:00,98\n"), "--light")
    call("import", write("LED,flux\n1001,100\n"), "--light", "--readout", 0)
    assert curves() == {"1001": {0: 100, 990.1: 99}, "1002": {990.1: 98}}
    assert "its latest is 1" in call("import", round_, "--light", "--readout", 2, status=2)


def test_a_thermal_rise_is_stored_for_self_heating(call, run):
    for name, image in {
        "cold": levels(23),
        "hot": levels(90),
        "off": levels(85),
        "on": levels(85, 10),
    }.items():
        Path(f"{name}.ptw").write_bytes(ptw(image, image))
    raw = call.json("analyze", "thermal", "on.ptw")
    assert (raw["rise_k"], raw["read"]["line"].endswith("pixels in digital levels.")) == (None, True)
    rule = ["--cold", "cold.ptw", "--cold-at", 23, "--hot", "hot.ptw", "--hot-at", 90, "--off", "off.ptw"]
    found = call.json(
        "analyze", "thermal", "on.ptw", *rule, "--led", 1001, "--readout", 0, "--plot", "ir.png"
    )
    assert found["rise_k"] == pytest.approx(10, abs=0.02)
    assert found["methods"]["linear"]["rise_k"] > 18
    assert Path("ir.png").exists()
    with Reader(DATABASE) as reader:
        assert first_rise_k([reader], None) == pytest.approx(10, abs=0.02)


def test_critical_levels_are_not_called_times(call, tmp_path):
    (tmp_path / "levels.csv").write_text("Wear (mV)\n8.1\n9.2\n8.8\n9.9\n", encoding="utf-8")
    line = call.json("analyze", "critical", tmp_path / "levels.csv")["read"]["line"]
    assert "as a table of levels: level 'Wear (mV)'" in line
