"""When a round of light readings is due, when the shelf may move, and when an LED may be read."""

import math

from rig.engine.state.light_round import REFERENCE
from rig.engine.state.run_state import LiveString, RunState
from rig.engine.state.stop_rules import standings
from rig.engine.state.string_states import StringState
from rig.plan.light import Light

_HELD = (StringState.PAUSED, StringState.DARK, StringState.TRIPPED)
_SPARE_S = 30.0


class LightSchedule:
    """Rounds are spaced in exposure, like life itself, so neither a pause nor a restart moves or repeats one."""

    def __init__(self, run: RunState, light: Light) -> None:
        self._run, self.light = run, light
        self._leds = {str(channel): place for channel, place in light.shelf_positions.items()}
        self._strings = list({self.string_of(led).name: self.string_of(led) for led in self._leds}.values())
        self._chambers = {string.plan.chamber: run.chambers[string.plan.chamber] for string in self._strings}
        self._neighbours = [string for name in self._chambers for string in run.strings_in(name)]
        self.places = max(light.reference or 1, *self._leds.values())
        self.shortest_window_s = min(map(self.window_s, self._leds))

    def string_of(self, led: str) -> LiveString:
        return self._run.strings[self._run.saved.devices[led].string]

    def lamps(self) -> dict[str, int]:
        """Return the lamps that a round is to read, with their positions, in the order of the shelf."""
        found = {
            name: place
            for name, place in self._leds.items()
            if (led := self._run.saved.devices[name]).alive
            and led.bridge == "none"
            and self.string_of(name).saved.state is not StringState.FINISHED
        }
        if found and self.light.reference:
            found[REFERENCE] = self.light.reference
        return dict(sorted(found.items(), key=lambda item: item[1]))

    def hands_may_be_inside(self) -> bool:
        """Say whether anyone has been told that a string in the shelf's chamber is off, or its door is open."""
        run = self._run
        if run.saved.end or run.interrupted or any(each.saved.state in _HELD for each in self._neighbours):
            return True
        return any(chamber.reading and chamber.reading.door_open for chamber in self._chambers.values())

    def may_measure(self) -> bool:
        """Say whether a round may go on. The light follows the temperature, so the climate must be right too."""
        return (
            not self.hands_may_be_inside()
            and all(chamber.ready and not chamber.straying for chamber in self._chambers.values())
            and any(string.saved.state is StringState.RUNNING for string in self._strings)
        )

    def hindrance(self) -> str:
        """Say in words why a round that is due does not get done."""
        if held := [each.name for each in self._neighbours if each.saved.state in _HELD]:
            return f"hands may be in the chamber while {', '.join(held)} is off"
        if self.hands_may_be_inside():
            return "the chamber's door is open"
        return "each round is broken off" if self.may_measure() else "the chamber's climate is not steady"

    def exposures_s(self) -> dict[str, float]:
        """Return the exposure of each string that is still to be measured."""
        now, strings = (
            self._run.clock.now(),
            {self.string_of(led).name for led in self.lamps() if led != REFERENCE},
        )
        return {name: self._run.strings[name].exposure.seconds(now) for name in sorted(strings)}

    def due_in_s(self) -> float:
        """Return the exposure that is left until the next round. One is also taken just before a planned end."""
        saved, exposures_s = self._run.saved.light, self.exposures_s()
        if exposures_s and not saved.rounds:
            return 0.0
        found, lead_s = standings(self._run, self._run.clock.now()), 1.5 * saved.round_took_s + _SPARE_S
        left_s = math.inf
        for name, exposure_s in exposures_s.items():
            last_s = saved.last_round_s.get(name, -math.inf)
            closing_s = (found[name].duration_s or math.inf) - lead_s
            due_s = min(last_s + self.light.every_s, closing_s if last_s < closing_s - lead_s else math.inf)
            left_s = min(left_s, due_s - exposure_s)
        return left_s

    def marks_s(self, began_s: dict[str, float]) -> dict[str, float]:
        """Return the exposures from which to count the next round, for one that began at `began_s`.

        A round that was late does not put off the later ones, and one that was missed is not made up.
        """
        every_s, last_s = self.light.every_s, self._run.saved.light.last_round_s
        since_s = max(exposure_s - last_s.get(name, 0.0) for name, exposure_s in began_s.items())
        closing = bool(last_s) and since_s < every_s - 1
        late_s = 0.0 if closing else since_s - every_s * round(since_s / every_s)
        return {name: exposure_s - late_s for name, exposure_s in began_s.items()}

    def exposure_h(self, lamp: str) -> float:
        """Return an LED's exposure. The reference lamp is dated by the most advanced string."""
        if lamp != REFERENCE:
            return self._run.totals_of(lamp).exposure_s / 3600
        return max(string.exposure.seconds(self._run.clock.now()) for string in self._strings) / 3600

    def window_s(self, lamp: str) -> float:
        """Return for how long in each cycle a lamp is on and settled."""
        cycle = None if lamp == REFERENCE else self.string_of(lamp).plan.cycle
        return cycle.on_s - self.light.settle_s if cycle else math.inf

    def is_lit(self, led: str, needed_s: float) -> bool:
        """Say whether an LED is on and settled, with `needed_s` of its ON phase left."""
        string = self.string_of(led)
        since, cycle = string.exposure.on_since, string.plan.cycle
        known = string.output == "on" and string.saved.state is StringState.RUNNING
        if since is None or not known or string.name in self._run.lost:
            return False
        return (
            self.light.settle_s
            <= self._run.clock.now() - since
            <= (cycle.on_s if cycle else math.inf) - needed_s
        )

    def starved(self, led: str) -> bool:
        """Say whether the LED's string is at its voltage limit, where its light says nothing of its wear."""
        reading = self.string_of(led).reading
        return reading is not None and reading.mode == "cv"
