"""All that a restart must know. It is stored in the same transaction as the readings that led to it.

This is a stored format: a new field needs a default, and no key may be renamed.
"""

import json
from dataclasses import dataclass, field
from typing import Annotated, Literal

from pydantic import Field, TypeAdapter

from rig.core.events import HARD, end_of_life
from rig.engine.state.chamber_states import ChamberState
from rig.engine.state.exposure import Totals
from rig.engine.state.saved_light import SavedLight
from rig.engine.state.string_states import StringState
from rig.plan.model import Failure, Plan
from rig.store.records import Quality

Bridge = Literal["none", "claimed", "checked"]


@dataclass(frozen=True)
class Finding:
    """A verdict or a withdrawal that stands."""

    event: int
    kind: str
    exposure_h: float
    shift: float | None = None  # a jump's distance from the LED's starting voltage, as a share of it


@dataclass
class SavedDevice:
    """One LED."""

    string: str
    findings: list[Finding] = field(default_factory=list)
    bridge: Bridge = "none"
    claimed_with: Totals | None = None  # its exposure when the operator claimed the bridge
    left_with: Totals | None = None  # its exposure stopped here: it opened, or was taken out
    voltage_v: float | None = None
    quality: Quality | None = None
    read_at: float | None = None
    wear_v: float | None = None
    wear_rows: int = 0
    trusted_v: float | None = None  # the size of its last reading that the supply's voltage bore out
    low_scans: int = 0  # its good readings in a row that were far below those of a sound LED
    low_since_h: float | None = None  # its exposure at the first of them
    doubts: int = 0  # the scans in a row whose reading the supply did not bear out
    unproven_since_h: float | None = None  # since when it reads a change that nothing can confirm or deny

    def has(self, *kinds: str) -> bool:
        return any(finding.kind in kinds for finding in self.findings)

    @property
    def alive(self) -> bool:
        """Whether it is still in the test and has had no hard failure."""
        return self.left_with is None and not (self.findings and self.has(*HARD))

    def failure(self, rule: Failure) -> Finding | None:
        """Return the finding that makes it a failure by the plan's criterion, if there is one."""
        end = end_of_life(self.findings, rule.criterion, rule.drift) if self.findings else None
        return None if end is None or end.kind == "withdrawn" else end

    def surviving(self, rule: Failure) -> bool:
        return self.alive and self.failure(rule) is None


@dataclass
class SavedString:
    """One supply's string of LEDs."""

    group: str
    totals: Totals = field(default_factory=Totals)
    state: Annotated[StringState, Field(alias="hold")] = StringState.WAITING
    reason: str | None = None
    step_starts_s: list[float] = field(default_factory=lambda: [0.0])  # its exposure as each step began
    lead_drop_v: float | None = None  # the supply's voltage less the sum of the LEDs'
    new_drops_v: list[float] = field(default_factory=list)  # the latest readings of a drop not yet believed
    stuck_on_s: float = 0.0  # time lit against the plan, which is no exposure
    unseen_s: float = 0.0  # time perhaps lit, while neither its supply nor the meter could show it
    unwatched_s: float = 0.0  # the same while rigd was down, which only the wall clock has measured
    dark_with: Totals | None = None  # its totals when it was last found dark, until it passes its check


@dataclass
class SavedChamber:
    """One chamber."""

    state: ChamberState = ChamberState.HEATING
    reason: str | None = None
    step: int = 0


@dataclass
class SavedReadouts:
    """How far the run has come through its read-outs."""

    begun: int = 0
    last_s: float = 0.0  # the planned exposure of the latest that was begun
    announced_s: float = 0.0  # that of the latest of which notice was given
    phase: Literal["cooling", "open"] | None = None
    exposures_h: list[dict[str, float]] = field(default_factory=list)  # each string's, at each read-out


@dataclass
class SavedState:
    """The whole run, apart from its detectors."""

    id: str
    started: float
    saved_at: float
    devices: dict[str, SavedDevice]
    strings: dict[str, SavedString]
    chambers: dict[str, SavedChamber]
    paused: bool = False
    trip: str | None = None  # of the whole rig
    end: str | None = None  # why the test is over
    finished: bool = False  # and the rig has been wound up
    left_off: bool = False  # the daemon went with every supply confirmed off
    scans: int = 0
    events: int = 0
    climates: int = 0
    last_night: str | None = None
    paused_at: float | None = None
    readouts: SavedReadouts = field(default_factory=SavedReadouts)
    light: SavedLight = field(default_factory=SavedLight)

    @classmethod
    def new(cls, plan: Plan, run_id: str, time: float) -> "SavedState":
        strings = {supply: name for name, group in plan.groups.items() for supply in group.strings}
        return cls(
            id=run_id,
            started=time,
            saved_at=time,
            devices={
                str(channel): SavedDevice(supply)
                for supply, group in strings.items()
                for channel in plan.groups[group].strings[supply]
            },
            strings={supply: SavedString(group) for supply, group in strings.items()},
            chambers={name: SavedChamber() for name in plan.chambers},
        )

    def clock_went_back(self, by_s: float) -> None:
        """Take a wall clock's error out of each outage that is long enough to have held it."""
        for string in self.strings.values():
            if by_s <= string.unwatched_s:
                string.unwatched_s -= by_s

    def to_json(self) -> str:
        return _FORMAT.dump_json(self, by_alias=True).decode()

    @staticmethod
    def from_json(text: str, plan: Plan) -> "SavedState":
        """Read a stored state. Format 1 has no `hold` for a string that was running, waiting or finished."""
        stored = json.loads(text)
        for string in stored["strings"].values():
            resting = stored["chambers"][plan.groups[string["group"]].chamber]["state"] == "resting"
            string["hold"] = string.get("hold") or ("finished" if resting else "waiting")
        return _FORMAT.validate_python(stored)


_FORMAT = TypeAdapter(SavedState)
