"""All that happened in one run, as the simulator booked it and as rigd showed it, for the checks to read."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from benchmarks.campaign.scenario import Scenario
from benchmarks.virtual_rig import VirtualRig
from rig.engine.state.snapshot import snapshot
from rig.store.reader import Reader
from rig.store.records import Event, Night, Record, Scan
from simulators import Fault


@dataclass(frozen=True)
class Look:
    """rigd's status beside the truth of the same instant. It was either stored, or shown to a person."""

    at_s: float
    start: int
    status: dict[str, Any]
    truth: dict[str, Any]
    stored: bool


@dataclass
class Phase:
    """A time for which a supply's output was on. `books` are the simulator's, just after the ON edge."""

    supply: str
    on_s: float
    books: dict[str, Any]
    unsent: list[str]  # what should have gone over its link before the edge, and had not
    off_s: float = math.inf


@dataclass
class Command:
    """A person's command. It has neither an answer nor an error if the daemon died over it."""

    verb: str
    arguments: dict[str, Any]
    given_s: float
    ended_s: float = math.inf
    answer: Any = None
    error: Exception | None = None


@dataclass(frozen=True)
class Ended:
    """The end of a command, with the truth of that instant."""

    command: Command
    truth: dict[str, Any]


@dataclass
class Start:
    """One daemon. `unpowered_s` is for how long after its end its computer was off, and with it any guard."""

    began_s: float
    ended_s: float = math.inf
    how: str = "running"
    unpowered_s: float = 0.0


@dataclass(frozen=True)
class Reading:
    """One LED's stored reading."""

    at_s: float
    exposure_s: float
    quality: str


# Identify, set the current, and read the settings back. The last is due again before each ON edge.
_BEFORE_AN_EDGE = {"*IDN?": b"*IDN?", "CURR": b"CURR ", "APPL?": b"APPL?"}


@dataclass
class History:
    """Times are the bench's, which no step of the wall clock moves. `entries` keeps the order within an instant."""

    scenario: Scenario
    rig: VirtualRig
    entries: list[Look | Phase | Command | Ended] = field(default_factory=list)
    looks: list[Look] = field(default_factory=list)
    starts: list[Start] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    events: list[tuple[float, Event]] = field(default_factory=list)
    nights: list[Night] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)  # that no start or command may end in

    def __post_init__(self) -> None:
        plan, rig = self.scenario.plan, self.rig
        self.phases: dict[str, list[Phase]] = {name: [] for name in plan.supplies}
        self.readings: dict[str, list[Reading]] = {str(channel): [] for channel in plan.channels}
        self._unsent: dict[str, list[str]] = {}
        self._offsets_s = [(0.0, rig.host.clock.epoch)]
        rig.on_open, rig.on_written, rig.on_commit = self._opened, self._written, self._committed

    @property
    def commands(self) -> list[Command]:
        return [each for each in self.entries if isinstance(each, Command)]

    def truth(self) -> dict[str, Any]:
        """Return the books of the strings and chambers, having entered the edges that they show."""
        truth = self.rig.host.bench.truth(leds=False)
        for name, books in truth["strings"].items():
            phases = self.phases[name]
            if phases and phases[-1].off_s == math.inf and books["edges"] >= 2 * len(phases):
                phases[-1].off_s = books["last_off_s"]
            while books["energisings"] > len(phases):
                phases.append(Phase(name, books["last_on_s"], books, self._unsent.get(name, []).copy()))
                self.entries.append(phases[-1])
                if books["edges"] >= 2 * len(phases):
                    phases[-1].off_s = books["last_off_s"]
        return truth

    def look(self) -> dict[str, Any] | None:
        """Return the daemon's status, as `rigd status` would show it to a person."""
        if self.rig.engine is None:
            return None
        return self._enter(dict(snapshot(self.rig.engine.run)), stored=False)

    def entered_without_daemon(self) -> None:
        """Take in the events that a command has put straight into the store."""
        known = {event.number for _, event in self.events}
        with Reader(self.rig.folder.database) as reader:
            self.events += [(self.rig.now(), event) for event in reader.events() if event.number not in known]

    def clock_was_stepped(self) -> None:
        self._offsets_s.append((self.rig.now(), self.rig.host.clock.epoch))

    def _enter(self, status: dict[str, Any], stored: bool) -> dict[str, Any]:
        look = Look(self.rig.now(), len(self.starts), status, self.truth(), stored)
        self.looks.append(look)
        self.entries.append(look)
        return status

    def _opened(self, name: str) -> None:
        self._unsent[name] = list(_BEFORE_AN_EDGE)

    def _written(self, name: str, data: bytes) -> None:
        unsent = self._unsent[name]
        if unsent and _BEFORE_AN_EDGE[unsent[0]] in data:
            del unsent[0]
        if data.startswith(b"OUTP O"):
            self.truth()
            if data.startswith(b"OUTP ON") and not unsent:
                unsent.append("APPL?")

    def _committed(self, records: Sequence[Record], state: Mapping[str, str]) -> None:
        self._enter(json.loads(state["status"]), stored=True)
        for record in records:
            if isinstance(record, Event):
                self.events.append((self._bench_time_s(record.time), record))
            elif isinstance(record, Night):
                self.nights.append(record)
            elif isinstance(record, Scan):
                at_s = self._bench_time_s(record.time)
                for part in record.strings:
                    for device, quality in zip(part.devices, part.qualities, strict=True):
                        self.readings[str(device)].append(Reading(at_s, 3600 * part.exposure_h, quality))

    def _bench_time_s(self, wall: float) -> float:
        until_s = self.rig.now()
        for since_s, epoch in reversed(self._offsets_s):
            if since_s - 1e-3 <= wall - epoch <= until_s + 1e-3:
                return wall - epoch
            until_s = since_s
        raise AssertionError(f"the wall clock never showed {wall}")
