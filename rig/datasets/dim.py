"""The `dim` verdicts that follow from imported light."""

import json
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field

import numpy as np

from analysis import DataError
from analysis.degradation import maintenance
from analysis.files import UnitPath
from analysis.light import Dim, find_dim
from rig.core.events import HARD, VERDICTS, end_of_life
from rig.core.folder import RunFolder
from rig.datasets.stored import failure_of
from rig.store.maintenance import Curve, light_curves
from rig.store.reader import Reader
from rig.store.records import Event
from rig.store.writer import Writer

SPARSE_H = 100.0  # nobody waits this long again to confirm a reading, so after such a gap one is enough


@dataclass(frozen=True)
class Judged:
    """The LEDs that have newly gone dim, and warnings about those that are in doubt."""

    level: float
    dim: dict[str, Dim] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def detail(self, device: str) -> dict[str, object]:
        """Return the detail of an LED's `dim` event."""
        figures = asdict(self.dim[device])
        del figures["exposure_h"]
        return {**figures, "level": self.level, "imported": True}


def judge(reader: Reader, devices: Collection[str], *, ending: bool = False) -> Judged:
    """Apply the rule for `dim` to some LEDs' light. An LED gets that verdict only once.

    No later reading can confirm a fall that is found at the end of a test, so there one reading decides.
    `ending` says that the test has just reached its end, which the store does not know yet.
    """
    judged, standing = Judged(failure_of(reader).light_level), reader.standing_events()
    raised = {event.device for event in reader.events(kinds=("dim",))}
    for device, curve in light_curves(reader).items():
        if device not in devices:
            continue
        own = standing.get(device, [])
        readings = _while_alive(device, curve, own)
        fallen, dim = find_dim(readings, judged.level, confirmations=1), find_dim(readings, judged.level)
        if fallen:
            latest_h = readings[-1][0]
            if ending or latest_h - fallen.above_h >= SPARSE_H or _is_end(reader, device, latest_h):
                dim = dim or fallen
        if earlier := next((event for event in own if event.kind == "dim"), None):
            if fallen is None or not fallen.above_h <= (earlier.exposure_h or 0.0) <= fallen.seen_h:
                judged.warnings.append(
                    f"{device} was judged dim at {earlier.exposure_h:.1f} h, which its light no longer shows. "
                    + _way_back(reader, device)
                )
        elif dim and device in raised:
            fail = _command(reader, "fail", device, "--at", f"{dim.exposure_h:.1f} h", "--reason", "dim")
            judged.warnings.append(
                f"{device} fell to {100 * judged.level:g} % at {dim.exposure_h:.1f} h, but its `dim` was "
                f"overruled. If it has failed: `{fail}`."
            )
        elif dim:
            judged.dim[device] = dim
        elif fallen and not dim:
            judged.warnings.append(
                f"{device} has been under {100 * judged.level:g} % since {fallen.seen_h:.1f} h, "
                "but counts as dim only once three readings in a row have shown it."
            )
    return judged


def _is_end(reader: Reader, device: str, hours: float) -> bool:
    """Say whether the test is over, and the LED got no further than this exposure."""
    status = reader.status()
    return bool(status and reader.info.finished and hours >= status["devices"][device]["exposure_h"] - 1)


def _way_back(reader: Reader, device: str) -> str:
    if reader.state("books") is None:
        return "A run that was imported takes no corrections, so import it afresh into a new folder."
    return f"To take that back: `{_command(reader, 'overrule', device, '--kind', 'dim')}`."


def _command(reader: Reader, *words: str) -> str:
    assert reader.path is not None  # light is imported only into a run's own folder
    return RunFolder(reader.path.parent).command(*words)


def _while_alive(device: str, curve: Curve, events: Sequence[Event]) -> list[tuple[float, float]]:
    """Leave out the darkness of a dead LED, which would date a fall before its death."""
    end_h = min((e.exposure_h or 0.0 for e in events if e.kind in (*HARD, "withdrawn")), default=np.inf)
    path = UnitPath(device, np.array(list(curve)), np.array(list(curve.values())))
    with suppress(DataError):
        path = maintenance([path])[0]  # shares that lack their 100 % at the start gain it
    return [pair for pair in zip(path.time.tolist(), path.value.tolist(), strict=True) if pair[0] < end_h]


def enter_in_log(judged: Judged, reader: Reader, writer: Writer) -> None:
    """Record the verdicts in a run that was made from an old log, and so has no engine to do it."""
    status, standing = reader.status(), reader.standing_events()
    assert status is not None
    drift = failure_of(reader).drift
    last, events = reader.last_events(1)[-1], []
    for number, (device, dim) in enumerate(judged.dim.items(), last.number + 1):
        entry = status["devices"][device]
        words = f"{device} fell to {100 * judged.level:g} % of its first light at {dim.exposure_h:.2f} h."
        place = (device, entry["string"], dim.exposure_h)
        events.append(Event(number, last.time, "dim", "warning", words, *place, detail=judged.detail(device)))
        end = end_of_life([*standing.get(device, []), events[-1]], status["criterion"], drift)
        entry["failed"], entry["failed_at_h"] = end is not None, end.exposure_h if end else None
        if entry["state"] not in VERDICTS[VERDICTS.index("dim") :]:
            entry["state"] = "dim"
    status["failures"] = sum(entry["failed"] for entry in status["devices"].values())
    status["surviving"] = len(status["devices"]) - status["failures"]
    writer.commit(events, {"status": json.dumps(status)})
