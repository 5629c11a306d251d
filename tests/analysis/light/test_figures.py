import math

import numpy as np
import pytest

from analysis import DataError
from analysis.light import Calibration, Spectrum, _colour, colour_shift, figures, find_dim

NM = np.linspace(340, 1030, 2048)


def bell(centre, sigma):
    return np.exp(-0.5 * ((NM - centre) / sigma) ** 2) / (sigma * math.sqrt(2 * math.pi))


def illuminant(name):
    found = _colour._tables().library.SDS_ILLUMINANTS[name]
    return Spectrum(found.wavelengths, found.values)


@pytest.mark.parametrize(
    ("name", "chromaticity", "cct_k", "duv", "ra"),
    [
        ("A", (0.4476, 0.4074, 0.2560, 0.5243), 2856, 0.0, 100.0),
        ("LED-B1", (0.4560, 0.4078, 0.2612, 0.5257), 2733, -0.0007, 81.8),
        ("LED-B3", (0.3756, 0.3723, 0.2237, 0.4989), 4102, -0.0007, 84.8),
        ("LED-B5", (0.3118, 0.3236, 0.1992, 0.4653), 6598, 0.0009, 80.3),
        ("LED-RGB1", (0.4557, 0.4211, 0.2553, 0.5307), 2840, 0.0043, 57.4),
    ],
)
def test_the_cie_illuminants(name, chromaticity, cct_k, duv, ra):
    found = figures(illuminant(name))
    assert (found.x, found.y, found.u_prime, found.v_prime) == pytest.approx(chromaticity, abs=1e-4)
    assert found.cct_k == pytest.approx(cct_k, abs=3)
    assert found.duv == pytest.approx(duv, abs=1e-4)
    # The chromaticities are the CIE's, but Ra is colour-science's, which joins the steps by straight lines.
    table, nm = illuminant(name), _colour.VISIBLE_NM
    joined = Spectrum(nm, np.interp(nm, table.wavelength_nm, table.values))
    assert figures(joined).ra == pytest.approx(ra, abs=0.1)
    assert not found.absolute


@pytest.mark.parametrize("name", ["FL2", "LED-B4", "LED-V1", "HP1"])
def test_ra_is_the_librarys(name):
    library, nm = _colour._tables().library, np.arange(360.0, 781.0)
    values = np.append(np.zeros(20), illuminant(name).at(nm[20:]))
    theirs = library.colour_rendering_index(library.SpectralDistribution(values, nm))
    assert figures(Spectrum(nm, values)).ra == pytest.approx(theirs, abs=0.06)


def test_loading_the_library_leaves_numpys_printing_alone():
    figures(illuminant("A"))
    assert np.get_printoptions()["legacy"] is False


def test_a_watt_at_555_nm_is_683_lumens():
    found = figures(Spectrum(NM, bell(555, 2), "W/nm"))
    assert (found.radiant_flux, found.luminous_flux) == pytest.approx((1, 683), rel=0.002)
    assert found.absolute


@pytest.mark.parametrize("centre", [450, 525, 592, 630])
def test_a_coloured_led_has_no_cct(centre):
    found = figures(Spectrum(NM, bell(centre, 8)))
    assert (found.cct_k, found.duv, found.ra) == (None, None, None)
    assert (found.peak_nm, found.centroid_nm, found.fwhm_nm) == pytest.approx(
        (centre, centre, 18.84), abs=0.05
    )


@pytest.mark.parametrize("centre", [365, 850, 940])
def test_light_that_cannot_be_seen_is_judged_by_its_power(centre):
    found = figures(Spectrum(NM, bell(centre, 5), "W/nm"))
    assert (found.flux, found.centroid_nm) == pytest.approx((1, centre), rel=1e-3)
    assert colour_shift(found, found) is None


def test_a_white_leds_two_peaks_and_its_shift():
    first, later = (figures(Spectrum(NM, bell(450, 9) + share * bell(580, 50))) for share in (4, 3.6))
    assert (first.pump_peak_nm, first.phosphor_peak_nm) == (450, 580)
    assert first.phosphor_fwhm_nm == pytest.approx(2.3548 * 50, abs=0.1)
    assert later.cct_k > first.cct_k
    assert colour_shift(first, later) == math.dist(
        (first.u_prime, first.v_prime), (later.u_prime, later.v_prime)
    )


def test_darkness_and_disorder_are_refused():
    with pytest.raises(DataError, match="no light"):
        figures(Spectrum(NM, 0 * NM))
    with pytest.raises(DataError, match="do not at 401 nm"):
        Spectrum([400, 402, 401], [1, 1, 1])


def test_a_lamp_calibrates_away_the_spectrometers_response():
    def seen(power, seconds):
        return power * seconds * 1e6 * (0.2 + 200 * bell(520, 120))

    def lamp(nm):
        return (560 / nm) ** 5 / np.expm1(1.4388e7 / (nm * 2900))

    steps = np.arange(350.0, 1001, 25)
    calibration = Calibration.from_lamp(
        Spectrum(steps, lamp(steps), "W/nm"), Spectrum(NM, seen(lamp(NM), 0.5), "counts"), 0.5
    )
    led = 0.1 * bell(450, 9) + 0.4 * bell(580, 50)
    found, true = figures(calibration.apply(NM, seen(led, 0.02), 0.02)), figures(Spectrum(NM, led, "W/nm"))
    assert (found.luminous_flux, found.cct_k) == pytest.approx((true.luminous_flux, true.cct_k), rel=1e-3)
    with pytest.raises(DataError, match="not of the same spectrometer"):
        calibration.apply(NM + 5, led, 1)


def test_dim_is_dated_by_interpolation_once_it_has_lasted():
    readings = list(zip(range(0, 168, 24), [200, 180, 130, 150, 130, 120, 110], strict=True))
    assert [find_dim(readings[:n], 0.7) for n in range(7)] == [None] * 7  # the first dip recovered
    found = find_dim(readings, 0.7)
    assert (found.exposure_h, found.above_h, found.seen_h, found.detected_h) == pytest.approx(
        (84, 72, 96, 144)
    )
    assert find_dim(readings[::-1], 0.7) == found
    assert find_dim([(0, 1), (500, math.nan), (1000, 0.7)], 0.7, confirmations=1).exposure_h == 1000


def test_readings_at_one_exposure_confirm_nothing():
    assert find_dim([(0, 1), (9, 0.5), (9, 0.5), (9, 0.5)], 0.7) is None
