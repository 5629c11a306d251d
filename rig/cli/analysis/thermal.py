"""`rigd analyze thermal`: temperatures from an infrared camera's frames, and the rise of a region."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.analysis.lives import level_parser
from rig.cli.analysis.spectrum import DecimalOption, EncodingOption
from rig.cli.options import JsonOption, panel_option
from rig.cli.results import PlotOption, WidthOption, show
from rig.cli.sources import keeping_accounts, note_read
from rig.core.errors import InputError

if TYPE_CHECKING:
    from analysis.thermal import Frames, Region, TwoPoint
    from rig.cli.data.measured import When
    from rig.report.thermal import Thermal
    from rig.store.arrays import Floats

_RULE = "Calibration by the unpowered LED"
_RUN = "Adding the rise to a run"
_METHODS = ("radiance", "linear")


def _degrees(panel: str | None, flag: str, words: str) -> Any:
    return panel_option(panel, flag, words, parser=level_parser(flag, "temperature", "C"), metavar="°C")


@keeping_accounts()
def thermal(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A .ptw file, or frames exported as text.")],
    off: Annotated[
        Path | None, panel_option(None, "--off", "The same view, unpowered, to count the rise from.")
    ] = None,
    ambient: Annotated[
        float | None, _degrees(None, "--ambient", "Or count it from this temperature.")
    ] = None,
    region: Annotated[
        str | None,
        panel_option(None, "--region", "Pixels from the top left. Default: the hot spot.", metavar="X,Y,W,H"),
    ] = None,
    cold: Annotated[
        Path | None, panel_option(_RULE, "--cold", "Its recording at the lower temperature.")
    ] = None,
    cold_c: Annotated[float | None, _degrees(_RULE, "--cold-at", "That temperature.")] = None,
    hot: Annotated[
        Path | None, panel_option(_RULE, "--hot", "Its recording at the higher temperature.")
    ] = None,
    hot_c: Annotated[float | None, _degrees(_RULE, "--hot-at", "That temperature.")] = None,
    band: Annotated[str, panel_option(_RULE, "--band", "The camera's band in µm.")] = "3-5",
    method: Annotated[
        str, panel_option(_RULE, "--method", "The one that counts.", metavar="radiance|linear")
    ] = "radiance",
    led: Annotated[
        str | None, panel_option(_RUN, "--led", "Store it as this LED's, by channel or serial.")
    ] = None,
    folder: Annotated[
        Path | None, panel_option(_RUN, "--dir", "The run's folder. Default: under runs/.")
    ] = None,
    at: Annotated[str | None, panel_option(_RUN, "--at", "When: now, 2026-03-31T14:05 or '500 h'.")] = None,
    readout: Annotated[
        int | None, panel_option(_RUN, "--readout", "Or at which read-out; 0 is the start.")
    ] = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """Turn infrared frames into temperatures, and give the rise of a region."""
    from analysis.files import Columns, frames_account, read_frames
    from analysis.thermal import TwoPoint
    from rig.report.thermal import thermal_fields, thermal_figure, thermal_findings

    if method not in _METHODS:
        raise InputError(f"--method is radiance or linear, not {method!r}")
    if off and ambient is not None:
        raise InputError("give --off or --ambient, not both")
    if led is not None and off is None and ambient is None:
        raise InputError("a rise that is stored must count from --off or --ambient")
    if led is None and (folder or at or readout is not None):
        raise InputError("--dir, --at and --readout add the rise to a run; name its LED with --led")

    def read(path: Path) -> "Frames":
        return read_frames(path, Columns(decimal=decimal, encoding=encoding))

    rule = None
    if cold and hot and cold_c is not None and hot_c is not None:
        rule = TwoPoint(read(cold), cold_c, read(hot), hot_c, _band(band))
    elif (cold, hot, cold_c, hot_c) != (None,) * 4:
        raise InputError("the calibration takes all four of --cold, --cold-at, --hot and --hot-at")
    frames = read(file)
    note_read(frames_account(file, frames))
    found = _analysed(file, frames, rule, method, read(off) if off else ambient, _region(region))
    findings, fields = thermal_findings(found), thermal_fields(found)
    if led is not None:
        from rig.cli.data.measured import When

        stored = fields["imported"] = _store(found, folder, led, When(at, readout))
        words = f"It is stored as the rise of {led} at {stored['exposure_h']:,.1f} h in {stored['dir']}."
        findings = replace(findings, summary=[*findings.summary, words])
    show(fields, findings, as_json=as_json, plot=plot, width=width, draw=lambda: thermal_figure(found))


def _analysed(
    file: Path,
    frames: "Frames",
    rule: "TwoPoint | None",
    method: str,
    unpowered: "Frames | float | None",
    region: "Region | None",
) -> "Thermal":
    import numpy as np

    from analysis.thermal import Frames, find_rise
    from rig.report.thermal import Thermal

    if not np.isfinite(frames.mean).any():
        raise InputError(f"every pixel of {file} is saturated or empty")
    if rule is None and not frames.celsius:
        need = "These are digital levels. For temperatures, give --cold, --cold-at, --hot and --hot-at."
        return Thermal(file.name, frames, frames.mean, {}, warnings=(need,))
    ways = {"radiance": rule.by_radiance, "linear": rule.linear} if rule else {"camera": _own_degrees}
    ways = dict(sorted(ways.items(), key=lambda way: way[0] != method))
    images, rises = [convert(frames) for convert in ways.values()], {}
    area: Any = region
    for (name, convert), image in zip(ways.items(), images, strict=True):
        base = convert(unpowered) if isinstance(unpowered, Frames) else unpowered
        rises[name] = find_rise(image, float(np.nanmedian(image)) if base is None else base, area)
        area = rises[name].mask  # the methods are compared on the same pixels
    first, warnings = next(iter(rises.values())), []
    if first.unusable:
        warnings.append(f"{first.unusable} of the region's pixels are saturated or dead, and were left out.")
    if rule and method == "linear" and abs(first.rise_k - rises["radiance"].rise_k) > 0.5:
        warnings.append("The linear rule is biased, because digital levels are not linear in temperature.")
    above = "the unpowered LED" if isinstance(unpowered, Frames) else f"{unpowered or 0:g} °C"
    if unpowered is None:
        above = "the frame's median"
        warnings.append(
            "Without --off or --ambient the rise is too low, since the LED warms its surroundings."
        )
    return Thermal(file.name, frames, images[0], rises, above, tuple(warnings))


def _own_degrees(frames: "Frames") -> "Floats":
    if not frames.celsius:
        raise InputError("--off is in digital levels, and FILE in degrees; export both alike")
    return frames.mean


def _band(typed: str) -> tuple[float, float]:
    found = re.fullmatch(r"\s*(\d+(?:[.,]\d+)?)\s*(?:-|–|to)\s*(\d+(?:[.,]\d+)?)\s*(?:[uµμ]m)?\s*", typed)
    if not found:
        raise InputError(f"--band {typed}: give two wavelengths in µm, such as 3-5 or 7.5-14")
    return float(found[1].replace(",", ".")), float(found[2].replace(",", "."))


def _region(typed: str | None) -> "Region | None":
    from analysis.thermal import Region

    if typed is None:
        return None
    if not re.fullmatch(r"\s*\d+(\s*,\s*\d+){3}\s*", typed):
        raise InputError(
            f"--region {typed}: give the left column, top row, width and height, as in 10,8,20,20"
        )
    return Region(*map(int, typed.split(",")))


def _store(found: "Thermal", given_folder: Path | None, led: str, when: "When") -> dict[str, Any]:
    from rig.cli.data.measured import one_value
    from rig.cli.data.moments import zoned
    from rig.cli.sources import Source
    from rig.core.folder import find_run
    from rig.datasets.measurements import RISE, add, timezone_of
    from rig.store.reader import Reader
    from rig.store.writer import Writer

    if not found.rises:
        raise InputError("there is no rise to store without --cold, --cold-at, --hot and --hot-at")
    folder = find_run(given_folder)
    with Reader(folder.database) as reader, Writer(folder.database) as writer:
        zone = zoned(Source(), timezone_of(reader)).flags["timezone"]
        measured = when.date(one_value(led, next(iter(found.rises.values())).rise_k, "K"), reader, zone)
        added = add(measured, RISE, reader, writer, replace_all=False)
    return {"dir": str(folder.path), "exposure_h": added.from_h}
