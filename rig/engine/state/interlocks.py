"""What a chamber's or a supply's reading means for the strings. No I/O: the time is handed in."""

from typing import Literal, NamedTuple

from drivers import ChamberReading, SupplyReading
from rig.core.status import ChamberState
from rig.engine.state.saved_state import ChamberBook
from rig.plan.model import ChamberPlan, Interlocks, Step
from rig.plan.quantities import show_time
from rig.store.records import Level

Condition = Literal["good", "starved", "dark", "off", "tripped", "off-current"]

_READBACK_ERROR_A = 0.02  # an E3634A sets its current to 10 mA and reads it to 5 mA
_SLOW_TO_REACH_S = 4 * 3600.0
_DISAGREEMENTS_TO_WARN = 3


class Notice(NamedTuple):
    kind: str
    level: Level
    message: str


def condition(reading: SupplyReading, current_a: float, limits: Interlocks) -> Condition:
    if reading.tripped or reading.mode == "fault":
        return "tripped"
    if not reading.output_on:
        return "off"
    if reading.mode == "cv":
        if reading.current_a < current_a / 20:
            return "dark"
        within = 1 - limits.headroom_loss <= reading.current_a / current_a <= 1 + limits.current_tolerance
        return "starved" if within else "off-current"
    allowed_a = max(limits.current_tolerance * current_a, _READBACK_ERROR_A)
    return "good" if abs(reading.current_a - current_a) <= allowed_a else "off-current"


class ChamberWatch:
    """Heating, soaking, ready; an excursion that passes by itself; a trip that does not."""

    def __init__(
        self, name: str, plan: ChamberPlan, limits: Interlocks, book: ChamberBook, now: float
    ) -> None:
        self.name, self.book = name, book
        self._plan, self._limits = plan, limits
        self.reading: ChamberReading | None = None
        self.read_at = now
        self.probes_c: dict[str, float] = {}
        self.disagreements: dict[str, int] = {}
        self._since = now
        self._outside_since: float | None = None
        self._told_slow = False

    @property
    def step(self) -> Step:
        return self._plan.steps[min(self.book.step, len(self._plan.steps) - 1)]

    @property
    def ready(self) -> bool:
        """A stored `ready` counts only once a reading has borne it out."""
        return self.book.state == "ready" and self.reading is not None

    @property
    def straying(self) -> bool:
        return self._outside_since is not None

    def enter(self, state: ChamberState, now: float, reason: str | None = None) -> None:
        self.book.state, self.book.reason = state, reason
        self._since, self._outside_since, self._told_slow = now, None, False

    def observe(self, reading: ChamberReading, now: float) -> list[Notice]:
        first = self.reading is None
        self.reading, self.read_at = reading, now
        state = self.book.state
        if state in ("tripped", "resting"):
            return []
        if danger := self.danger(reading):
            return self._trip(danger, now)
        if state in ("heating", "excursion"):
            return self._approach(reading, now)
        stray = self._stray(reading, 1.0)
        if stray is None:
            self._outside_since = None
            return self._soak(now) if state == "soaking" else []
        if state == "soaking" or first:
            self.enter("heating", now, stray)
            return []
        if self._outside_since is None:
            self._outside_since = now
        if now - self._outside_since < self._limits.excursion_after_s:
            return []
        self.enter("excursion", now, stray)
        message = f"{self.name}: {stray}. Its strings are off until it is back and has soaked again."
        return [Notice("excursion", "alert", message)]

    def observe_probes(self, probes_c: dict[str, float], now: float) -> list[Notice]:
        """A probe that is open reads no temperature: that is worth a warning, not a trip."""
        self.probes_c = {probe: value for probe, value in probes_c.items() if -200 < value < 850}
        if self.book.state in ("tripped", "resting"):
            return []
        if danger := self._hot_probe():
            return self._trip(danger, now)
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
        age_s = now - self.read_at
        if age_s < self._limits.stale_after_s or self.book.state in ("tripped", "resting"):
            return []
        return self._trip(f"its temperature has not been read for {age_s:.0f} s", now)

    def danger(self, reading: ChamberReading, *, stopped_is_safe: bool = False) -> str | None:
        if reading.temperature_c > self._plan.trip_above_c:
            return (
                f"it reads {reading.temperature_c:.1f} °C, above the trip at {self._plan.trip_above_c:g} °C"
            )
        if reading.alarm:
            return f"it has an alarm: {reading.alarm}"
        return self._hot_probe() if reading.running or stopped_is_safe else "it has stopped"

    def _hot_probe(self) -> str | None:
        for probe, value in self.probes_c.items():
            if value > self._plan.trip_above_c:
                return f"probe {probe} reads {value:.1f} °C, above the trip at {self._plan.trip_above_c:g} °C"
        return None

    def _trip(self, reason: str, now: float) -> list[Notice]:
        self.enter("tripped", now, reason)
        return [
            Notice(
                "trip", "alert", f"{self.name} tripped: {reason}. Its strings are off until `rigd resume`."
            )
        ]

    def _stray(self, reading: ChamberReading, share: float) -> str | None:
        step, plan = self.step, self._plan
        if abs(reading.temperature_c - step.temperature_c) > plan.tolerance_k * share:
            return f"{reading.temperature_c:.1f} °C, not {step.temperature_c:g} ± {plan.tolerance_k:g} °C"
        if step.humidity_pct is None:
            return None
        if reading.humidity_pct is None:
            return "it gives no humidity"
        if abs(reading.humidity_pct - step.humidity_pct) > plan.humidity_tolerance_pct * share:
            band = f"{step.humidity_pct:g} ± {plan.humidity_tolerance_pct:g} %RH"
            return f"{reading.humidity_pct:.0f} %RH, not {band}"
        return None

    def _approach(self, reading: ChamberReading, now: float) -> list[Notice]:
        stray = self._stray(reading, 1 - self._limits.hysteresis)
        if stray is None:
            self.enter("soaking", now)
            if not self._plan.soak_s:
                return self._soak(now)
            soak = show_time(self._plan.soak_s)
            message = f"{self.name} is at {reading.temperature_c:.1f} °C and soaks for {soak}."
            return [Notice("soaking", "info", message)]
        self.book.reason = stray
        if self._told_slow or now - self._since < _SLOW_TO_REACH_S:
            return []
        self._told_slow = True
        hours = _SLOW_TO_REACH_S / 3600
        return [
            Notice(
                "excursion", "alert", f"{self.name} has not reached its set point in {hours:g} h: {stray}."
            )
        ]

    def _soak(self, now: float) -> list[Notice]:
        if now - self._since < self._plan.soak_s:
            return []
        self.enter("ready", now)
        return [Notice("ready", "info", f"{self.name} is ready at {self.step.temperature_c:g} °C.")]
