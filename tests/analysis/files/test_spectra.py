from datetime import datetime

import numpy as np
import pytest

from analysis import DataError
from analysis.files import (
    Columns,
    calibration_text,
    read_calibration,
    read_lamp,
    read_spectra,
    read_spectrum,
    read_table,
)
from analysis.light import colour_shift, figures

OCEAN = (
    "SpectraSuite Data File\n++++\nDate: Fri Aug 19 13:19:52 CDT 2016\nSpectrometers: USB2+X1\n"
    "Integration Time (usec): 70000 (USB2+X1)\n>>>>>Begin Processed Spectral Data<<<<<\n"
    "400,125\t1\n401,125\t2\n402,125\t4\n>>>>>End Processed Spectral Data<<<<<\n"
)
TM27 = (
    '<?xml version="1.0" encoding="UTF-8"?><IESTM2714 xmlns="iestm2714"><SpectralDistribution>'
    "<SpectralQuantity>flux</SpectralQuantity>"
    + "".join(f'<SpectralData wavelength="{400.125 + n}">{2**n}</SpectralData>' for n in range(3))
    + "</SpectralDistribution></IESTM2714>"
)


@pytest.mark.parametrize(
    ("content", "unit", "factor"),
    [
        ("400.125 1\n401.125 2\n402.125 4\n", "relative", 1),
        ("Sphere 2\n\nnm;Flux [mW/nm]\n402,125;4\n401,125;2\n400,125;1\n", "W/nm", 1e-3),
        ("pixel,wavelength,E (µW/cm²/nm)\n0,400.125,1\n1,401.125,2\n2,402.125,4\n", "W/m2/nm", 0.01),
        (OCEAN.encode("utf-16"), "counts", 1),
        (TM27, "W/nm", 1),
    ],
)
def test_every_layout_gives_the_same_spectrum(saved, content, unit, factor):
    found = read_spectrum(saved(content)).spectrum
    assert found.wavelength_nm.tolist() == [400.125, 401.125, 402.125]
    assert (found.values / factor, found.unit) == (pytest.approx([1, 2, 4]), unit)


def test_oceans_header_and_a_column_for_each_led(saved):
    found = read_spectrum(saved(OCEAN))
    assert (found.integration_s, found.spectrometer) == (pytest.approx(0.07), "USB2+X1")
    assert found.time == datetime.fromisoformat("2016-08-19T13:19:52")
    wide = saved("wavelength,1001,1002\n400,1,2\n401,1,3\n402,1,4\n")
    assert [one.name for one in read_spectra(wide)] == ["1001", "1002"]
    assert read_spectrum(wide, Columns(value="1002")).spectrum.values.tolist() == [2, 3, 4]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("um,W\n0.40,1\n0.41,2\n0.42,1\n", "row 2.*not a wavelength in nm"),
        ("nm,W\n400,1\n401,2\n402,1\n400,1\n", "row 5.*turns back"),
        ("nm,W\n400,1\n401,\n402,1\n", "row 3.*not a value"),
        ("nm,a,b\n400,1,1\n401,2,1\n402,1,1\n", "2 spectra; choose one"),
        (OCEAN.replace("\t2", "\t2x"), "row 8.*'2x'"),
        (OCEAN[:-45], "cut short"),
        (TM27[:-9], "damaged XML"),
        (TM27.replace("flux", "reflectance"), "not the spectrum of a light"),
    ],
)
def test_damage_is_refused_with_its_place(saved, content, words):
    with pytest.raises(DataError, match=words):
        read_spectrum(saved(content))


def test_a_lamp_file_and_a_calibration_that_was_written(saved):
    assert read_lamp(saved("400\t1.5\n450\t3.5\n500\t6.5\n")).values == pytest.approx([0.015, 0.035, 0.065])
    text = "Spectrometer\tX1\nFiber (micron)\t3900\n\n[uJoule/count]\n400\t0\n401\t2E-6\n402\t3E-6\n"
    again = read_calibration(saved(calibration_text(read_calibration(saved(text)))))
    assert (again.serial, again.collector_um, again.uj_per_count.tolist()) == ("X1", 3900, [0, 2e-6, 3e-6])
    assert again.apply([400, 401, 402], [50, 50, 50], 0.1).values == pytest.approx(
        [0, 1e-9, 1.5e-9], abs=1e-15
    )


@pytest.mark.parametrize(
    ("name", "flux", "xy", "white", "shape"),
    [
        ("white_2700K", (0.3335, 93.53), (0.4734, 0.4202), (2593, 0.0025, 93.4), (625, 605.1, 143.8)),
        ("white_4000K", (0.3797, 113.75), (0.3922, 0.3958), (3839, 0.0054, 90.9), (617, 578.1, 190.1)),
        ("white_6500K", (0.3740, 109.59), (0.3239, 0.3526), (5862, 0.0096, 86.9), (442, 553.1, 21.3)),
        ("green_1", (0.1846, 85.14), (0.1530, 0.7152), None, (519, 522.2, 37.0)),
        ("red_1", (0.1772, 34.06), (0.6975, 0.3022), None, (633, 629.4, 14.9)),
        ("blue_010mA", (0.01698, 0.712), (0.1485, 0.0316), None, (454, 456.9, 14.5)),
        ("blue_100mA", (0.1625, 6.109), (0.1513, 0.0279), None, (452, 454.2, 15.9)),
    ],
)
def test_real_leds(public, name, flux, xy, white, shape):
    found = figures(read_spectrum(public / f"optics/led-spectra/{name}.ISD", unit="W/nm").spectrum)
    assert (found.radiant_flux, found.luminous_flux) == pytest.approx(flux, rel=3e-4)
    assert (found.x, found.y) == pytest.approx(xy, abs=6e-5)
    assert (found.cct_k and (round(found.cct_k), round(found.duv, 4), round(found.ra, 1))) == white
    assert (found.peak_nm, found.centroid_nm, found.fwhm_nm) == pytest.approx(shape, abs=0.06)


def test_a_real_leds_shift_with_current(public):
    low, high = (read_spectrum(public / f"optics/led-spectra/blue_{n}mA.ISD") for n in ("010", "100"))
    assert colour_shift(figures(low.spectrum), figures(high.spectrum)) == pytest.approx(0.0117, abs=5e-5)


@pytest.mark.parametrize(
    ("name", "rows", "first", "integration_s"),
    [
        ("ocean/oceanview_usb2000plus.txt", 2389, (187.92, 18.995), 0.02),
        ("ocean/spectrasuite_usb2000plus_comma.txt", 2048, (178.23, 401.471), 0.07),
        ("ocean/spectrasuite_spanish_latin1.txt", 2048, (190.74, 133.333), 3),
        ("ocean/oceanview_led_irradiance_comma.txt", 2048, (178.699, 0), 0.1),
        ("tm27/tm27_sample.spdx", 26, (400, 0.47), None),
        ("tm27/fluorescent.spdx", 85, (400, 0.034), None),
    ],
)
def test_real_files(public, name, rows, first, integration_s):
    found = read_spectrum(public / "optics" / name)
    nm, values = found.spectrum.wavelength_nm, found.spectrum.values
    assert (len(nm), (nm[0], values[0]), found.integration_s) == (rows, first, pytest.approx(integration_s))
    if "led" in name:
        assert (figures(found.spectrum).x, figures(found.spectrum).y) == pytest.approx(
            (0.4667, 0.5235), abs=3e-4
        )


def test_a_real_calibration_on_its_own_spectrometers_counts(public):
    folder = public / "optics/ocean"
    full, bare = (read_calibration(folder / f"USB2+F02461{end}") for end in (".IrradCal", "_OOIIrrad.cal"))
    assert (full.serial, full.collector_um, bare.wavelength_nm) == ("USB2+F02461", 3900, None)
    assert np.array_equal(full.uj_per_count, bare.uj_per_count)
    assert np.count_nonzero(full.uj_per_count) == 2024
    assert full.uj_per_count[full.wavelength_nm == 554.86] == 7.32931592e-6
    file = folder / "usb2000plus_green_led_counts.csv"
    seen = read_spectrum(file, Columns(value="raw_avg255")).spectrum
    assert np.array_equal(seen.values, read_table(file).numbers("raw_avg255"))
    assert figures(full.apply(seen.wavelength_nm, seen.values, 1)).peak_nm == pytest.approx(580, abs=3)
