"""What a chamber's readings mean for its state. No I/O: the time is handed in."""

from typing import NamedTuple

from drivers import ChamberReading
from rig.engine.state.chamber_states import ChamberEvent, ChamberState, after
from rig.engine.state.saved_state import SavedChamber
from rig.engine.state.setpoints import HumidityOrder, Setpoint
from rig.plan.model import ChamberPlan, Interlocks, Step
from rig.plan.quantities import show_time
from rig.store.records import Level

_SLOW_TO_REACH_S = 4 * 3600.0
_LONGEST_COOLING_S = 5 * 3600.0
_NEAR_REST_K = 5.0
_DISAGREEMENTS_TO_WARN = 3
_ON_ITS_WAY = {ChamberState.HEATING, ChamberState.SOAKING, ChamberState.EXCURSION}
_APPROACHING = {ChamberState.HEATING, ChamberState.EXCURSION}
_UNWATCHED = {ChamberState.TRIPPED, ChamberState.RESTING}


class Notice(NamedTuple):
    """An event for the record."""

    kind: str
    level: Level
    message: str


class ChamberWatch:
    """Turns one chamber's readings into the events of its state machine.

    `resume` is the command that clears a trip, for the messages.
    """

    def __init__(
        self, name: str, plan: ChamberPlan, limits: Interlocks, saved: SavedChamber, now: float, resume: str
    ) -> None:
        self.name, self.saved = name, saved
        self._plan, self._limits, self._resume = plan, limits, resume
        self.reading: ChamberReading | None = None
        self.read_at = now
        self.probes_c: dict[str, float] = {}
        self.disagreements: dict[str, int] = {}
        self._since = now
        self._outside_since: float | None = None
        self._unready_since = now
        self.overdue = False  # it has been far longer on its way to ready than any chamber should
        humid = any(step.humidity_pct for step in plan.steps)
        # Each reading asks for these, and a plan's attributes are slow to read.
        self._targets = [(step.temperature_c, step.humidity_pct) for step in plan.steps]
        self._tolerance_k, self._trip_above_c = plan.tolerance_k, plan.trip_above_c
        self._order = HumidityOrder(plan.tolerance_k) if humid else None

    @property
    def state(self) -> ChamberState:
        return self.saved.state

    @property
    def step(self) -> Step:
        return self._plan.steps[min(self.saved.step, len(self._plan.steps) - 1)]

    @property
    def ready(self) -> bool:
        """Whether its strings may run. A stored `ready` counts only once a reading has borne it out."""
        return self.saved.state is ChamberState.READY and self.reading is not None

    @property
    def straying(self) -> bool:
        return self._outside_since is not None

    @property
    def eventful(self) -> bool:
        """Whether it is away from its set point, so that each reading is worth storing."""
        return self._outside_since is not None or self.saved.state in _APPROACHING

    @property
    def target(self) -> Setpoint:
        """The climate that it is to reach."""
        if self.saved.state is ChamberState.RESTING:
            return self._plan.rest_c, None
        return self._step_target()

    def _step_target(self) -> Setpoint:
        step, targets = self.saved.step, self._targets
        return targets[step] if step < len(targets) else targets[-1]

    def setpoint(self, reading: ChamberReading, now: float) -> Setpoint:
        """Return what the chamber should be set to now, on its way to the target."""
        if self._order is None:
            return self.target
        hottest_c = max(step.temperature_c for step in self._plan.steps[: self.saved.step + 1])
        return self._order.setpoint(self.target, hottest_c, reading, now)

    def at_rest(self, now: float) -> bool:
        """Say whether it has come to room temperature, or has had all the time that is worth waiting."""
        if self.saved.state is not ChamberState.RESTING or self.reading is None:
            return False
        off_k = abs(self.reading.temperature_c - self._plan.rest_c)
        return off_k <= max(_NEAR_REST_K, self._plan.tolerance_k) or now - self._since > _LONGEST_COOLING_S

    def apply(self, event: ChamberEvent, now: float, reason: str | None = None) -> None:
        """Move the chamber's state by an event. This is the only place where that state changes."""
        state = after(self.saved.state, event)
        if state is self.saved.state:
            return
        if not {state, self.saved.state} <= _ON_ITS_WAY:  # one that never finishes a soak is overdue too
            self._unready_since, self.overdue = now, False
        self.saved.state, self.saved.reason = state, reason
        self._since, self._outside_since = now, None

    def observe(self, reading: ChamberReading, now: float) -> list[Notice]:
        """Take a reading of a chamber that has been started."""
        first = self.reading is None
        self.reading, self.read_at = reading, now
        state = self.saved.state
        if state in _UNWATCHED:
            return []
        if danger := self.danger(reading):
            return self.trip(danger, now)
        if state in _APPROACHING:
            return self._approach(reading, now)
        stray = self._stray(reading, 1.0)
        if stray is None:
            self._outside_since = None
            return self._soak(now) if state is ChamberState.SOAKING else []
        if state is ChamberState.SOAKING or first:
            self.apply(ChamberEvent.UNSETTLED, now, stray)
            return []
        if self._outside_since is None:
            self._outside_since = now
        if now - self._outside_since < self._limits.excursion_after_s:
            return []
        self.apply(ChamberEvent.STRAYED, now, stray)
        message = (
            f"{self.name}: {stray}. Its strings come on again by themselves once it is back and has soaked."
        )
        return [Notice("excursion", "alert", message)]

    def observe_probes(self, probes_c: dict[str, float], now: float) -> list[Notice]:
        """Take the probes' readings. One that is open gives no temperature, which earns a warning and no trip."""
        self.probes_c = {probe: value for probe, value in probes_c.items() if -200 < value < 850}
        if self.saved.state in _UNWATCHED:
            return []
        if danger := self._hot_probe():
            return self.trip(danger, now)
        if not self.ready or self.straying or self.reading is None:
            return []
        notices = []
        chamber_c = self.reading.temperature_c
        for probe in probes_c:
            value = self.probes_c.get(probe)
            if value is not None and abs(value - chamber_c) <= self._plan.probe_tolerance_k:
                self.disagreements.pop(probe, None)
                continue
            self.disagreements[probe] = self.disagreements.get(probe, 0) + 1
            if self.disagreements[probe] == _DISAGREEMENTS_TO_WARN:
                reads = "gives no temperature" if value is None else f"reads {value:.1f} °C"
                message = f"Probe {probe} {reads} while {self.name} reads {chamber_c:.1f} °C."
                notices.append(Notice("probe_disagrees", "warning", message))
        return notices

    @property
    def doubtful_probes(self) -> list[str]:
        return [probe for probe, count in self.disagreements.items() if count >= _DISAGREEMENTS_TO_WARN]

    def check_age(self, now: float) -> list[Notice]:
        """Trip if the readings have stopped. Before the first, no string can have been switched on."""
        age_s = now - self.read_at
        if self.reading is None or age_s < self._limits.stale_after_s:
            return []
        return self.trip(f"its temperature has not been read for {age_s:.0f} s", now)

    def danger(self, reading: ChamberReading, *, stopped_is_safe: bool = False) -> str | None:
        """Return what in a reading, or in the probes' latest, trips the chamber."""
        if reading.temperature_c > self._trip_above_c:
            return (
                f"it reads {reading.temperature_c:.1f} °C, above the trip at {self._plan.trip_above_c:g} °C"
            )
        if reading.alarm:
            return f"it has an alarm: {reading.alarm}"
        return self._hot_probe() if reading.running or stopped_is_safe else "it has stopped"

    def _hot_probe(self) -> str | None:
        for probe, value in self.probes_c.items():
            if value > self._trip_above_c:
                return f"probe {probe} reads {value:.1f} °C, above the trip at {self._plan.trip_above_c:g} °C"
        return None

    def trip(self, reason: str, now: float) -> list[Notice]:
        if self.saved.state in _UNWATCHED:
            return []
        self.apply(ChamberEvent.DANGER, now, reason)
        return [
            Notice(
                "trip", "alert", f"{self.name} tripped: {reason}. Its strings are off until {self._resume}."
            )
        ]

    def _stray(self, reading: ChamberReading, share: float) -> str | None:
        wanted_c, wanted_pct = self._step_target()
        if abs(reading.temperature_c - wanted_c) > self._tolerance_k * share:
            return f"{reading.temperature_c:.1f} °C, not {wanted_c:g} ± {self._tolerance_k:g} °C"
        if wanted_pct is None:
            return None
        if reading.humidity_pct is None:
            return "it gives no humidity"
        tolerance_pct = self._plan.humidity_tolerance_pct
        if abs(reading.humidity_pct - wanted_pct) > tolerance_pct * share:
            return f"{reading.humidity_pct:.0f} %RH, not {wanted_pct:g} ± {tolerance_pct:g} %RH"
        return None

    def _approach(self, reading: ChamberReading, now: float) -> list[Notice]:
        stray = self._stray(reading, 1 - self._limits.hysteresis)
        if stray is None:
            self.apply(ChamberEvent.REACHED, now)
            if not self._plan.soak_s:
                return self._soak(now)
            soak = show_time(self._plan.soak_s)
            message = f"{self.name} is at {reading.temperature_c:.1f} °C and soaks for {soak}."
            return [Notice("soaking", "info", message)]
        self.saved.reason = stray
        if self.overdue or now - self._unready_since - self._plan.soak_s < _SLOW_TO_REACH_S:
            return []
        self.overdue = True
        hours = _SLOW_TO_REACH_S / 3600
        return [
            Notice(
                "excursion", "alert", f"{self.name} has not settled at its set point in {hours:g} h: {stray}."
            )
        ]

    def _soak(self, now: float) -> list[Notice]:
        if now - self._since < self._plan.soak_s:
            return []
        self.apply(ChamberEvent.SOAKED, now)
        return [Notice("ready", "info", f"{self.name} is ready at {self.step.temperature_c:g} °C.")]
