"""The simulated LEDs' light, judged by colour-science and by the papers' figures."""

import math
import statistics

import numpy as np
import pytest

from analysis.light import Spectrum, colour_shift, figures
from simulators import Bench
from tests.drivers.optical import Optical
from tests.simulators.lab import HOUR, Lab


def colour(rig):
    counts = rig.sphere.acquire(0.012).counts
    return figures(Spectrum(np.array(rig.sphere.sensor().wavelengths_nm), np.array(counts), "counts"))


def test_the_light_is_a_warm_white_that_fades_as_the_books_say_and_turns_bluer():
    rig = Optical({"spectrum_noise": 0, "sphere_drift": 0})
    first = colour(rig)
    assert 3200 < first.cct_k < 3700
    assert abs(first.duv) < 0.003
    assert first.ra > 78
    rig.t += 1000 * HOUR
    later, books = colour(rig), rig.bench.truth()["devices"]["1001"]["maintenance"]
    assert 0.85 < books < 0.95
    assert later.flux / first.flux == pytest.approx(books, rel=0.001)
    assert 0.0005 < colour_shift(first, later) < 0.004
    assert later.cct_k > first.cct_k


def life_h(temperature_c, current_a):
    lab = Lab(on_s=None, off_s=0, current_a=current_a).prepare(temperature_c, current_a).light()
    left = []
    for _ in range(2):
        lab.t += 500 * HOUR
        left.append(statistics.median(lab.device(n)["maintenance"] for n in range(1001, 1006)))
    return 500 * math.log(0.7) / math.log(left[1] / left[0])


def test_without_a_spectrometer_the_books_still_fade_with_temperature_and_current():
    as_hao = life_h(80, 0.7)
    assert as_hao == pytest.approx(7242, rel=0.15)
    assert life_h(85, 0.7) < 0.85 * as_hao
    assert life_h(80, 0.35) > 1.3 * as_hao


def test_a_jump_and_a_short_dim_an_led_and_an_open_one_is_dark():
    lab = Lab().prepare().light()
    for kind, channel in (("jump", "1001"), ("short", "1002"), ("open", "1003")):
        lab.fault(kind, channel)
    left = [lab.device(channel)["maintenance"] for channel in range(1001, 1005)]
    assert left == pytest.approx([1 / 1.05, 2 / 3, 0, 1], abs=0.001)


def test_the_sphere_drifts_and_the_reference_lamp_does_not():
    rig = Optical({"spectrum_noise": 0, "sphere_drift": 0.05}, reference=6)
    rig.go(6)
    first = rig.total()
    rig.t += 1000 * HOUR
    assert rig.total() / first == pytest.approx(math.exp(-0.05), rel=0.001)


def test_a_saved_bench_goes_on_with_the_same_shelf_and_the_same_noise():
    rig = Optical()
    rig.go(3)
    rig.total()
    saved = rig.bench.state()
    rig.sphere.connect()
    expected = rig.total()
    rig.bench = Bench(rig.bench.spec, rig.now, 1)
    rig.bench.restore(saved)
    rig.sphere.connect()
    assert rig.total() == pytest.approx(expected, rel=1e-6)
