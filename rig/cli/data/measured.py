"""The part of `rigd import` that adds measurements and spectra to a run."""

import re
from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from analysis import DataError
from analysis.files import Paths, SpectrumFile, UnitPath, read_calibration, read_spectra
from rig.cli.analysis.spectrum import calibrated
from rig.cli.data.moments import moment, zoned
from rig.cli.sources import Source
from rig.core.errors import InputError
from rig.core.events import DEFAULT_LIGHT_LEVEL
from rig.core.folder import RunFolder, find_run
from rig.datasets import dim, readouts
from rig.datasets.measurements import Added, add, advise, timezone_of
from rig.datasets.placing import Names, place
from rig.datasets.spectra import PlacedSpectrum, add_spectra
from rig.plan.quantities import parse_quantity
from rig.report.findings import Findings, counted
from rig.store.copy_address import update_copy
from rig.store.maintenance import unjoined
from rig.store.reader import Reader
from rig.store.writer import Writer

_NO_TIME = "give --at or --readout"


@dataclass(frozen=True)
class When:
    """What --at and --readout say of the time of one round of measurement."""

    at: str | None = None
    readout: int | None = None

    def __post_init__(self) -> None:
        if self.at is not None and self.readout is not None:
            raise InputError("give --at or --readout, not both")

    @property
    def given(self) -> bool:
        """Whether either flag was given."""
        return self.at is not None or self.readout is not None

    def date(self, measured: Paths, reader: Reader, zone: str) -> Paths:
        """Move a round from 0 h to its time. Without a flag, that is the read-out under way or just over."""
        if self.at is None:
            found = (
                readouts.current(reader) if self.readout is None else readouts.numbered(reader, self.readout)
            )
            if found is None:
                raise InputError(f"the measurements have no time, and no read-out is under way; {_NO_TIME}")
            devices = Names(reader).matched([path.name for path in measured.paths])
            return _moved(measured, [found.exposure_h[device] for device in devices])
        if self.at.strip().lower() == "now":
            return replace(measured, start=datetime.now(UTC))
        if re.match(r"\d{4}-\d", self.at):
            return replace(measured, start=moment("--at", self.at, zone))
        try:
            hours = parse_quantity(self.at, "time") / 3600
        except ValueError:
            raise InputError(
                f"--at {self.at!r}: write now, a date like 2026-03-31T14:05, or an exposure like '500 h'"
            ) from None
        return _moved(measured, [hours] * len(measured.paths))


def _moved(measured: Paths, hours: list[float]) -> Paths:
    paths = (replace(path, time=path.time + by) for path, by in zip(measured.paths, hours, strict=True))
    return replace(measured, paths=tuple(paths))


def one_value(led: str, value: float, unit: str | None = None) -> Paths:
    """Return a round that holds a single measurement, and has yet to be dated."""
    return Paths((UnitPath(led, np.zeros(1), np.array([value])),), "h", value_unit=unit)


def import_measurements(
    source: Source, given_folder: Path | None, quantity: str, when: When, *, replace_all: bool
) -> tuple[object, Findings]:
    """Add a table of measurements to a run."""
    quantity = quantity.strip().lower()
    if not re.fullmatch(r"\w[\w .-]{0,39}", quantity) or quantity in ("voltage", "wear"):
        raise InputError(
            f"--quantity {quantity!r}: give a short name such as cct; voltage and wear are the rig's own"
        )

    def work(reader: Reader, writer: Writer) -> tuple[Added, Collection[str]]:
        measured = _table(zoned(source, timezone_of(reader)), quantity, when, reader)
        added = add(measured, quantity, reader, writer, replace_all=replace_all)
        return added, Names(reader).matched([path.name for path in measured.paths])

    return _imported(find_run(given_folder), work)


def _table(source: Source, quantity: str, when: When, reader: Reader) -> Paths:
    if when.given and "time" in source.flags:
        raise InputError(f"give --time or {'--at' if when.readout is None else '--readout'}, not both")
    timeless = replace(source, flags={**source.flags, "time": "none"})
    if not when.given:
        try:
            return source.paths(quantity)
        except DataError as error:
            if "no column of times" not in str(error):
                raise
            if readouts.current(reader) is None:
                raise InputError(f"{error}, or {_NO_TIME} for one round of measurement") from None
    measured = timeless.paths(quantity)
    if any(len(path.time) > 1 for path in measured.paths):
        flag = "--readout" if when.at is None else "--at"
        raise InputError(f"{flag} is for a row for each LED, and {source.file} holds several rounds")
    return when.date(measured, reader, source.flags["timezone"])


def import_spectra(
    source: Source,
    given_folder: Path | None,
    when: When,
    *,
    led: str | None,
    unit: str | None,
    calibration: Path | None,
    replace_all: bool,
) -> tuple[object, Findings]:
    """Add the spectra of a file, or of all the files in a folder, to a run."""
    assert source.file is not None
    files = [source.file]
    if source.file.is_dir():
        files = sorted(file for file in source.file.iterdir() if file.is_file() and file.name[0] != ".")
    if not files:
        raise InputError(f"{source.file} holds no files")
    factors = read_calibration(calibration) if calibration else None

    def work(reader: Reader, writer: Writer) -> tuple[Added, Collection[str]]:
        zone, names, spectra = zoned(source, timezone_of(reader)).flags["timezone"], Names(reader), []
        # An exposure worked out while the run was younger stays, or the same file would land twice.
        earlier = [reading for reading in reader.light() if reading.imported and not replace_all]
        for file in files:
            for found in read_spectra(file, source.columns, unit=unit):
                measured = one_value(led or _led_of(file, found, names), 0.0)
                if found.time and not when.given:
                    measured = replace(measured, start=found.time.replace(tzinfo=ZoneInfo(zone)))
                else:
                    measured = when.date(measured, reader, zone)
                spectrum = calibrated(found, factors, file) if factors else found.spectrum
                [placed] = place(measured, "light", reader, earlier)
                spectra.append(PlacedSpectrum(file.name, spectrum, found.integration_s, placed))
        added = add_spectra(spectra, reader, writer, replace_all=replace_all)
        return added, {one.place.device for one in spectra}

    return _imported(find_run(given_folder), work)


def _led_of(file: Path, found: SpectrumFile, names: Names) -> str:
    """Return the LED that the spectrum's column is named after, or else its file."""
    named = {names.one(found.name or "")} - {None} or names.within(file.stem)
    if len(named) != 1:
        raise InputError(
            f"{file} names {'several' if named else 'none'} of the run's LEDs; give --led, or put one channel "
            "or serial number in the file's name or over the spectrum's column. Nothing was imported"
        )
    return str(named.pop())


def _imported(
    folder: RunFolder, work: Callable[[Reader, Writer], tuple[Added, Collection[str]]]
) -> tuple[object, Findings]:
    """Do an import and, if it is of light, all that follows from light."""
    with Reader(folder.database) as reader, Writer(folder.database) as writer:
        added, devices = work(reader, writer)
    advice, judged = {}, dim.Judged(DEFAULT_LIGHT_LEVEL)
    if added.quantity in ("light", "spectra"):
        with Reader(folder.database) as reader:
            with Writer(folder.database) as writer:
                advice, judged = advise(reader, writer), dim.judge(reader, devices)
            if apart := [device for device in unjoined(reader) if device in devices]:
                judged.warnings.append(
                    f"The light of {', '.join(apart)} comes from two instruments that were never read at the "
                    "same exposure. Their scales cannot be joined, so only the earlier is analysed."
                )
            _enter(folder, reader, judged)
    added = replace(added, warnings=(*added.warnings, *judged.warnings))
    hours = " to ".join(dict.fromkeys(f"{end_h:,.1f}" for end_h in (added.from_h, added.to_h)))
    summary = [
        f"{counted(added.measurements, 'measurement')} of {counted(added.devices, 'LED')}, at {hours} h "
        f"of exposure: {added.new:,} new, {added.corrected:,} corrected, "
        f"{added.measurements - added.new - added.corrected:,} there already."
        + (f" {added.empty_cells:,} cells were empty." if added.empty_cells else ""),
        *(
            f"{device} is dim: it fell to {100 * judged.level:g} % at {one.exposure_h:,.1f} h."
            for device, one in judged.dim.items()
        ),
        *(
            f"Group {group} {'may stop' if its['may_stop'] else 'should go on'}. {its['reason']}"
            + (" The plan stops it by this rule." if its["may_stop"] and its["in_plan"] else "")
            for group, its in advice.items()
        ),
    ]
    if not folder.control.exists() and (copied := update_copy(folder)):
        summary.append(copied)
    dims = {device: one.exposure_h for device, one in judged.dim.items()}
    findings = Findings(f"Imported {added.quantity} into {folder.path}", summary, warnings=added.warnings)
    return {"dir": str(folder.path), **asdict(added), "cutoff": advice, "dim": dims}, findings


def _enter(folder: RunFolder, reader: Reader, judged: dim.Judged) -> None:
    """Enter the verdicts: through the run's engine or, in an imported log, directly."""
    if not judged.dim:
        return
    from rig.daemon.commands import give

    if reader.info.plan is None:
        with Writer(folder.database) as writer:
            dim.enter_in_log(judged, reader, writer)
        return
    for device, one in judged.dim.items():
        give(folder, "dim", device=device, exposure_h=one.exposure_h, detail=judged.detail(device))
