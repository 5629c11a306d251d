"""`rigd analyze spectrum`: the figures of one spectrum, and a calibration from a standard lamp."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.options import JsonOption, flag_quantity, panel_option
from rig.cli.results import PlotOption, WidthOption, show
from rig.cli.sources import keeping_accounts, note_read
from rig.core.errors import InputError
from rig.core.folder import write_whole

if TYPE_CHECKING:
    from analysis.files import SpectrumFile
    from analysis.light import Calibration, Spectrum

_COUNTS = "For a spectrometer's counts"
_OPEN = "What a file leaves open"

DecimalOption = Annotated[
    str | None,
    typer.Option("--decimal", metavar="point|comma", help="The decimal mark.", rich_help_panel=_OPEN),
]
EncodingOption = Annotated[
    str | None, typer.Option("--encoding", help="The text's encoding, such as cp1250.", rich_help_panel=_OPEN)
]


@keeping_accounts()
def spectrum(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Columns of nm and values, or an Ocean or TM-27 file.")
    ],
    first: Annotated[
        Path | None, typer.Option("--first", help="An earlier spectrum, for maintenance and colour shift.")
    ] = None,
    dark: Annotated[Path | None, panel_option(_COUNTS, "--dark", "A dark spectrum to subtract.")] = None,
    integration: Annotated[
        str | None, panel_option(_COUNTS, "--integration", "The integration time, such as '20 ms'.")
    ] = None,
    calibration: Annotated[
        Path | None, panel_option(_COUNTS, "--calibration", "An .IrradCal or .cal file.")
    ] = None,
    lamp: Annotated[
        Path | None,
        panel_option(_COUNTS, "--lamp", "FILE is of a standard lamp with this certificate (.lmp)."),
    ] = None,
    collector: Annotated[
        float | None, panel_option(_COUNTS, "--collector", "With --lamp: the collector's diameter in µm.")
    ] = None,
    out: Annotated[
        Path | None, panel_option(_COUNTS, "--out", "With --lamp: save an .IrradCal file.")
    ] = None,
    value: Annotated[str | None, panel_option(_OPEN, "--value", "The column of values.")] = None,
    unit: Annotated[
        str | None,
        panel_option(_OPEN, "--spectral-unit", "Their unit, such as mW/nm; with --lamp, the lamp's."),
    ] = None,
    sheet: Annotated[str | None, panel_option(_OPEN, "--sheet", "The workbook's sheet.")] = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """Give a spectrum's flux, colour, peak and width."""
    from analysis.files import Columns, read_calibration, read_lamp, read_spectrum
    from analysis.light import Calibration
    from rig.report.spectrum import Analysed, spectrum_fields, spectrum_figure, spectrum_findings

    if lamp and calibration:
        raise InputError("give --lamp or --calibration, not both")
    if not lamp and (out or collector):
        raise InputError("--out and --collector are for making a calibration; give --lamp too")
    columns = Columns(value=value, sheet=sheet, decimal=decimal, encoding=encoding)

    def read(path: Path) -> "SpectrumFile":
        found = read_spectrum(path, columns, unit=None if lamp else unit)
        found = replace(found, integration_s=_seconds(integration)) if integration else found
        return _less_dark(found, read_spectrum(dark, columns), dark) if dark else found

    found = read(file)
    if found.account:
        note_read(found.account)
    factors = read_calibration(calibration) if calibration else None
    if lamp:
        factors = Calibration.from_lamp(
            read_lamp(lamp, unit=unit), found.spectrum, _integration_s(found, file), collector
        )
        factors = replace(factors, serial=found.spectrometer)

    def analysed(path: Path, its: "SpectrumFile") -> Analysed:
        return Analysed.of(path.name, its, calibrated(its, factors, path) if factors else its.spectrum)

    now, before = analysed(file, found), analysed(first, read(first)) if first else None
    if out and factors:
        _save(out, factors)
    findings = spectrum_findings(now, before)
    fields = spectrum_fields(now, before) | {"warnings": findings.warnings}
    show(fields, findings, as_json=as_json, plot=plot, width=width, draw=lambda: spectrum_figure(now, before))


def calibrated(found: "SpectrumFile", calibration: "Calibration", file: Path) -> "Spectrum":
    """Turn a file's counts into power, if they are counts of the calibration's own spectrometer."""
    if found.spectrum.unit not in ("counts", "relative"):
        raise InputError(f"{file} is in {found.spectrum.unit} already; a calibration is for counts")
    if found.spectrometer and calibration.serial and found.spectrometer != calibration.serial:
        raise InputError(
            f"{file} is from the spectrometer {found.spectrometer}, and the calibration is of {calibration.serial}"
        )
    return calibration.apply(found.spectrum.wavelength_nm, found.spectrum.values, _integration_s(found, file))


def _integration_s(found: "SpectrumFile", file: Path) -> float:
    if not found.integration_s:
        raise InputError(
            f"{file} does not give its integration time, which a calibration needs "
            "(`rigd analyze spectrum` takes it as --integration)"
        )
    return found.integration_s


def _seconds(typed: str) -> float:
    seconds = flag_quantity("--integration", typed, "time")
    if seconds <= 0:
        raise InputError(f"--integration {typed}: give a time above zero")
    return seconds


def _less_dark(found: "SpectrumFile", dark: "SpectrumFile", file: Path) -> "SpectrumFile":
    import numpy as np

    from analysis.light import Spectrum

    lit, unlit = found.spectrum, dark.spectrum
    if lit.values.shape != unlit.values.shape or not np.allclose(
        lit.wavelength_nm, unlit.wavelength_nm, atol=0.05
    ):
        raise InputError(f"the dark spectrum {file} is not on the same wavelengths as the spectrum")
    if found.integration_s and dark.integration_s and not np.isclose(found.integration_s, dark.integration_s):
        raise InputError(
            f"the dark spectrum {file} took {dark.integration_s:g} s and the spectrum {found.integration_s:g} s; "
            "they must be alike"
        )
    return replace(found, spectrum=Spectrum(lit.wavelength_nm, lit.values - unlit.values, lit.unit))


def _save(out: Path, calibration: "Calibration") -> None:
    from analysis.files import calibration_text

    if out.suffix.lower() != ".irradcal":
        raise InputError(f"--out {out}: end the calibration's name in .IrradCal")
    if out.exists():
        raise InputError(f"--out {out} exists, and a calibration is never overwritten; choose another name")
    try:
        write_whole(out, calibration_text(calibration))
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from None
