"""What the Vötsch chambers and the CLIMATS share: starting, stopping, alarms and the loss of power."""

import re
from collections.abc import Mapping
from typing import ClassVar

from simulators._climate import Climate
from simulators._instrument import Clock, Instrument
from simulators._spec import InstrumentSpec

DECIMAL = re.compile(r"[+-]?(?:\d{1,9}\.?\d*|\.\d+)", re.ASCII)


class Votsch(Instrument):
    """The base of the simulated chambers, which starts and stops a `Climate` and counts the alarms."""

    KEPT = "alarms was_running"
    role = "chamber"
    line_end = b"\r"
    ramp_k_per_min: ClassVar[float | None] = None

    def __init__(self, spec: InstrumentSpec, clock: Clock, settings: Mapping[str, float], seed: int) -> None:
        super().__init__(spec, clock, settings, seed)
        self.station = spec.station
        self.climate = Climate(settings, self.ramp_k_per_min or settings["chamber_ramp"])
        self.alarms = 0  # whose cause has not gone
        self.was_running = False

    def work_s(self, line: bytes) -> float:
        return self.settings["chamber_request_time"]

    def run(self, running: bool) -> None:
        self.climate.change(self.clock.t, running=running)

    def halt(self) -> None:
        self.was_running = self.was_running or self.climate.running
        self.run(False)

    def carry_on(self) -> None:
        """Start the chamber again if it ran before it was stopped, as an operator would."""
        if self.was_running and not self.troubles["off"]:
            self.was_running = False
            self.run(True)

    def lose_power(self) -> None:
        self.halt()

    def regain_power(self) -> None:
        if self.settings["chamber_restarts"]:
            self.carry_on()
        self.was_running = False

    def alarm(self, step: int, lasting: bool) -> None:
        self.alarms += step
