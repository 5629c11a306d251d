"""All that a restart must know. It is stored in the same transaction as the readings that led to it.

This is a stored format: a new field needs a default, and none may be renamed.
"""

import json
from dataclasses import dataclass, field
from typing import Literal

from pydantic import TypeAdapter

from rig.core.events import HARD, end_of_life
from rig.core.status import ChamberState
from rig.engine.state.exposure import Totals
from rig.plan.model import Plan
from rig.store.records import Quality


@dataclass(frozen=True)
class Finding:
    """A verdict or a withdrawal that stands."""

    event: int
    kind: str
    exposure_h: float
    shift: float | None = None  # a jump's distance from the LED's starting voltage, as a share of it


@dataclass
class DeviceBook:
    string: str
    findings: list[Finding] = field(default_factory=list)
    bridge: Literal["none", "claimed", "checked"] = "none"
    left_with: Totals | None = None  # its exposure stopped here: it opened, or was withdrawn
    voltage_v: float | None = None
    quality: Quality | None = None
    read_at: float | None = None
    wear_v: float | None = None
    wear_rows: int = 0

    def has(self, *kinds: str) -> bool:
        return any(finding.kind in kinds for finding in self.findings)

    @property
    def alive(self) -> bool:
        return self.left_with is None and not self.has(*HARD)

    def failure(self, criterion: str) -> Finding | None:
        end = end_of_life(self.findings, criterion)
        return None if end is None or end.kind == "withdrawn" else end

    def surviving(self, criterion: str) -> bool:
        return self.alive and self.failure(criterion) is None


@dataclass
class StringBook:
    group: str
    totals: Totals = field(default_factory=Totals)
    hold: Literal["dark", "tripped", "checking"] | None = None
    reason: str | None = None
    step_starts_s: list[float] = field(default_factory=lambda: [0.0])  # its exposure as each step began
    lead_drop_v: float | None = None  # the supply's voltage less the sum of the LEDs'


@dataclass
class ChamberBook:
    state: ChamberState = "heating"
    reason: str | None = None
    step: int = 0


@dataclass
class SavedState:
    id: str
    started: float
    saved_at: float
    devices: dict[str, DeviceBook]
    strings: dict[str, StringBook]
    chambers: dict[str, ChamberBook]
    paused: bool = False
    trip: str | None = None  # of the whole rig
    end: str | None = None  # why the test is over
    finished: bool = False  # and the rig has been wound up
    left_off: bool = False  # the daemon went with every supply confirmed off
    scans: int = 0
    events: int = 0
    climates: int = 0
    last_night: str | None = None

    @classmethod
    def new(cls, plan: Plan, run_id: str, time: float) -> "SavedState":
        strings = {supply: name for name, group in plan.groups.items() for supply in group.strings}
        return cls(
            id=run_id,
            started=time,
            saved_at=time,
            devices={
                str(channel): DeviceBook(supply)
                for supply, group in strings.items()
                for channel in plan.groups[group].strings[supply]
            },
            strings={supply: StringBook(group) for supply, group in strings.items()},
            chambers={name: ChamberBook() for name in plan.chambers},
        )

    def to_json(self) -> str:
        return _FORMAT.dump_json(self).decode()

    @staticmethod
    def from_json(text: str) -> "SavedState":
        return _FORMAT.validate_python(json.loads(text))


_FORMAT = TypeAdapter(SavedState)
