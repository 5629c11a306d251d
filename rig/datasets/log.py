"""An old voltage log, written down as the finished run that it would have been."""

import json
import os
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from itertools import count
from pathlib import Path

import numpy as np

from analysis.detection import Detector
from analysis.files import Paths
from rig.core.errors import InputError, RigError
from rig.core.events import DEFAULT_DRIFT
from rig.core.folder import RunFolder
from rig.core.status import Status, iso_time
from rig.datasets.doubts import doubts
from rig.datasets.group import LoggedGroup, lit_only
from rig.datasets.replay import Replay, replay
from rig.datasets.scans import Scans
from rig.store.records import Climate, Event, Record, StartRecord
from rig.store.schema import QUALITIES
from rig.store.writer import Writer

_SAMPLES_TO_A_COMMIT = 100_000
_LONGEST_H = 40 * 8766


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What a plan would have said."""

    name: str
    origin: str  # the file's name
    started: float
    dated: bool  # False if the log does not say when it began, and `started` stands in
    timezone: str
    criterion: str
    jump_v: float
    critical_level_v: float | None
    drift: float = DEFAULT_DRIFT
    temperature_c: float | None
    lit_only: bool  # gaps and dark time are no exposure
    simulated: bool  # the log is the export of a simulated run
    foreign_unit: str | None  # of readings that are not voltages, and so get no verdicts

    def caveats(self) -> list[str]:
        found = []
        if not self.dated:
            found.append("The log has no dates, so those shown only stand in; --start gives the true ones.")
        if self.foreign_unit:
            found.append(
                f"The readings are in {self.foreign_unit}, not volts. They are kept as they are where "
                "voltages would be, and no failures were looked for."
            )
        return found


def check_free(folder: RunFolder) -> None:
    if folder.database.exists():
        raise InputError(
            f"{folder.path} holds a run already, and it is never overwritten; choose another --dir or "
            "--name, or give --light or --quantity to add measurements to it"
        )


def span_h(log: Paths, groups: Sequence[Scans], file: Path) -> float:
    """Return how long the log lasts, or refuse it if it cannot be a run."""
    if all(np.isnan(scans.voltage_v).all() for scans in groups):
        raise InputError(f"{file} has no readings: all of its values are empty")
    if (first := min(float(path.time[0]) for path in log.paths)) < 0:
        raise InputError(
            f"{file} begins at the negative time {first:g} {log.unit}; count from the test's start"
        )
    hours = max(float(times.max()) for scans in groups for times in (scans.calendar_h, scans.exposure_h))
    if hours > _LONGEST_H:
        raise InputError(f"the times of {file} span more than forty years; check their unit")
    return hours


def import_log(
    log: Sequence[Scans], folder: RunFolder, settings: Settings, progress: Callable[[float], None]
) -> tuple[Status, list[Event], list[str]]:
    """Write the run, and return its status, its events and what the log leaves in doubt."""
    groups: list[LoggedGroup] = []
    doubtful: list[str] = []
    for position, scans in enumerate(log):

        def share(fraction: float, position: int = position) -> None:
            progress((position + fraction) / len(log) / 2)

        if settings.lit_only:  # only the verdicts tell which readings were dark
            scans = lit_only(scans, _judged(scans, settings, share))
        first = 1 + sum(len(group.devices) for group in groups)
        name = scans.group or ("all" if len(log) == 1 else "ungrouped")
        judged = _judged(scans, settings, share)
        groups.append(LoggedGroup(name, scans, judged, first, settings.started))
        doubtful += [] if settings.foreign_unit else doubts(scans, judged, settings.jump_v)
    events = _events(groups, settings)
    status = _status(groups, events, settings)
    with _new_database(folder) as path, Writer(path, durable=False) as writer:
        devices = [device for group in groups for device in group.devices]
        writer.begin(status["run"], settings.name, settings.simulated, settings.started, devices)
        writer.commit([StartRecord(settings.started, version("rigd"), "", {})], {})
        for done, records in _batches(groups):
            writer.commit(records, {})
            progress(0.5 + done / 2)
        # With no plan to say so, the status keeps a limit of drift that is not the default.
        limit = {} if settings.drift == DEFAULT_DRIFT else {"drift": settings.drift}
        writer.commit(
            events,
            {
                "status": json.dumps({**status, **limit}, allow_nan=False),
                "timezone": json.dumps(settings.timezone),
            },
        )
    return status, events, doubtful


def _judged(scans: Scans, settings: Settings, progress: Callable[[float], None]) -> Replay:
    if settings.foreign_unit is None:
        detector = Detector(
            scans.devices,
            jump_v=settings.jump_v,
            critical_level_v=settings.critical_level_v,
            drift=settings.drift,
        )
        return replay(scans, detector, progress)
    qualities = np.full(scans.voltage_v.shape, QUALITIES.index("good"), np.int8)
    qualities[np.isinf(scans.voltage_v)] = QUALITIES.index("overload")
    qualities[np.isnan(scans.voltage_v)] = QUALITIES.index("missing")
    return Replay([], np.full(qualities.shape, np.nan), qualities)


@contextmanager
def _new_database(folder: RunFolder) -> Iterator[Path]:
    """A file to write, which becomes the folder's run only once it is whole."""
    made = [path for path in (folder.path, *folder.path.parents) if not path.exists()]
    draft = folder.path / f".import-{os.getpid()}"
    try:
        folder.path.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        try:
            os.link(draft, folder.database)  # unlike a rename, it cannot replace a run begun meanwhile
        except OSError:
            check_free(folder)
            draft.rename(folder.database)  # FAT and some network shares have no links
    except OSError as error:
        raise RigError(f"cannot write a run in {folder.path}: {error.strerror or error}") from None
    finally:
        for suffix in ("", "-wal", "-shm", "-journal"):
            with suppress(OSError):
                Path(f"{draft}{suffix}").unlink()
        for path in made:
            with suppress(OSError):  # it holds the run
                path.rmdir()


def _batches(groups: Sequence[LoggedGroup]) -> Iterator[tuple[float, list[Record]]]:
    """The scans of all groups in order of time, with the fraction done."""
    owners = np.repeat(np.arange(len(groups)), [len(group.times) for group in groups])
    order = np.argsort(np.concatenate([group.times for group in groups]), kind="stable")
    numbers = np.empty(len(order), int)
    numbers[order] = np.arange(1, len(order) + 1)
    streams = [group.records(numbers[owners == owner].tolist()) for owner, group in enumerate(groups)]
    climates = count(1)
    size = max(1, _SAMPLES_TO_A_COMMIT // max(len(group.devices) for group in groups))
    for start in range(0, len(order), size):
        records: list[Record] = []
        for owner in owners[order[start : start + size]].tolist():
            scan, wear = next(streams[owner])
            records += [scan, *wear]
            if scan.temperature_c is not None:
                records.append(
                    Climate(next(climates), scan.time, scan.group, "chamber", scan.temperature_c, None)
                )
        yield start / len(order), records


def _events(groups: Sequence[LoggedGroup], settings: Settings) -> list[Event]:
    counted = "the log's time less its gaps and dark spells" if settings.lit_only else "the log's own time"
    origin = f"Imported from {settings.origin}. Exposure is {counted}; cycles and current are not known."
    words = " ".join([origin, *settings.caveats()])
    found = sorted((event for group in groups for event in group.events()), key=lambda event: event.time)
    events = [
        Event(0, settings.started, "started", "info", words, detail={"file": settings.origin}),
        *found,
        Event(0, max(group.times[-1] for group in groups), "finished", "info", "The log ends."),
    ]
    return [replace(event, number=number) for number, event in enumerate(events, 1)]


def _status(groups: Sequence[LoggedGroup], events: Sequence[Event], settings: Settings) -> Status:
    devices = {
        k: v
        for group in groups
        for k, v in group.device_statuses(events, settings.criterion, settings.drift).items()
    }
    failures = sum(device["failed"] for device in devices.values())
    chambers = {group.name: group.chamber_status(settings.temperature_c) for group in groups}
    return {
        "name": settings.name,
        "run": uuid.uuid4().hex,
        "simulated": settings.simulated,
        "time": iso_time(events[-1].time),
        "started": iso_time(settings.started),
        "state": "finished",
        "reason": f"imported from {settings.origin}",
        "healthy": True,
        "actions": [],
        "problems": [],
        "store_error": None,
        "day": 1 + int((events[-1].time - settings.started) // 86400),
        "cycles": 0,
        "exposure_h": max(device["exposure_h"] for device in devices.values()),
        "progress": 1.0,
        "criterion": settings.criterion,
        "failures": failures,
        "surviving": len(devices) - failures,
        "scans": sum(len(group.times) for group in groups),
        "worst_edge_error_ms": None,
        "chambers": {name: chamber for name, chamber in chambers.items() if chamber},
        "strings": {k: v for group in groups for k, v in group.string_statuses().items()},
        "devices": devices,
    }
