"""Takes one lamp's spectrum, or a dark, at a moment when the light is known to be right."""

import asyncio
import math
from collections.abc import Callable
from functools import partial

from drivers import Sensor, Spectrometer
from rig.engine.bench.connection import InstrumentConnection
from rig.engine.bench.shelf import DisturbedError
from rig.engine.state.light_frames import Floats, Spectrum, better_time_s, mended
from rig.engine.state.light_round import REFERENCE, Lap
from rig.engine.state.light_schedule import LightSchedule
from rig.engine.state.run_state import RunState

_SPECTRA_TO_A_READING = 8
_LONGEST_CALL_S = 5.0
_SHARE_OF_WINDOW = 0.6  # of an ON phase's settled part, for one call
_SPARE_SPECTRA = 3  # what the interface allows a driver beyond those that it averages
_TRANSFER_S = 0.02  # of one spectrum
_FIRST_GUESS_S = 0.01
_MOST_GUESSES = 8
_POLL_S = 0.25
_DARK_AFTER_S = 0.5  # by when a supply's current has died away


class Sphere:
    """The only code that commands the spectrometer."""

    sensor: Sensor

    def __init__(
        self, connection: InstrumentConnection[Spectrometer], run: RunState, when: LightSchedule
    ) -> None:
        self.connection, self._run, self._when = connection, run, when
        self._scans = math.ceil(_SPECTRA_TO_A_READING / when.light.laps)
        self._times_s = {name: each.integration_s for name, each in run.saved.light.lamps.items()}
        connection.set_up, connection.on_up = connection.driver.sensor, partial(setattr, self, "sensor")
        connection.consequence = "The stress goes on, without light readings."

    async def lap(self, lamp: str) -> Lap | None:
        """Read the lamp that stands before the sphere. Return None if it does not come on."""
        budget_s = min(_LONGEST_CALL_S, _SHARE_OF_WINDOW * self._when.window_s(lamp))
        longest_s = min(self.sensor.longest_s, budget_s / (1 + _SPARE_SPECTRA) - _TRANSFER_S)
        longest_s = max(longest_s, self.sensor.shortest_s)
        better_s: float | None = self._times_s.get(lamp) or _FIRST_GUESS_S
        for _ in range(_MOST_GUESSES):
            time_s = min(max(better_s or 0.0, self.sensor.shortest_s), longest_s)
            scans = max(1, min(self._scans, int(budget_s / (time_s + _TRANSFER_S)) - _SPARE_SPECTRA))
            spectrum = await self._while_lit(lamp, time_s, scans, budget_s)
            if spectrum is None:
                return None
            self._times_s[lamp] = time_s
            better_s = better_time_s(spectrum, self.sensor.shortest_s, longest_s)
            lap = Lap(spectrum, self._run.clock.wall(), self._when.exposure_h(lamp))
            if better_s is None:
                break
        return lap

    async def ping(self) -> None:
        """Make sure that it gives a spectrum."""
        driver = self.connection.driver
        await self.connection.call_twice(lambda: driver.acquire(driver.sensor().shortest_s))

    async def dark(self, time_s: float) -> Floats:
        """Take a dark. The shelf must stand between two positions."""
        scans = int(_LONGEST_CALL_S / (time_s + _TRANSFER_S)) - _SPARE_SPECTRA
        return (await self._acquire(time_s, max(1, min(_SPECTRA_TO_A_READING, scans)))).counts

    async def dark_while_off(self, led: str, time_s: float) -> Floats | None:
        """Take a dark in an LED's OFF phase. Return None if it has none that is long enough."""
        string = self._when.string_of(led)
        cycle = string.plan.cycle
        spectra = (
            int(_SHARE_OF_WINDOW * (cycle.off_s - _DARK_AFTER_S) / (time_s + _TRANSFER_S)) if cycle else 0
        )
        if cycle is None or spectra <= _SPARE_SPECTRA:
            return None
        for output in ("on", "off"):  # from the start of an OFF phase, whichever phase this is
            if not await self._wait(lambda output=output: string.output == output, 2 * cycle.period_s):  # type: ignore[misc]
                return None
        await asyncio.sleep(_DARK_AFTER_S)
        cycles = string.exposure.cycles
        spectrum = await self._acquire(time_s, min(_SPECTRA_TO_A_READING, spectra - _SPARE_SPECTRA))
        return spectrum.counts if (string.output, string.exposure.cycles) == ("off", cycles) else None

    async def _while_lit(self, lamp: str, time_s: float, scans: int, budget_s: float) -> Spectrum | None:
        """Take a spectrum that lies wholly within the settled part of one ON phase."""
        if lamp == REFERENCE:
            return await self._acquire(time_s, scans)
        string, when = self._when.string_of(lamp), self._when
        needed_s = min(budget_s, (scans + _SPARE_SPECTRA) * (time_s + _TRANSFER_S))
        patience_s = 2 * self._run.schedules[string.saved.group].period_s + when.light.settle_s
        for _ in range(3):  # a busy computer may overrun the OFF edge
            if not await self._wait(lambda: when.is_lit(lamp, needed_s), patience_s):
                break
            since = string.exposure.on_since
            spectrum = await self._acquire(time_s, scans)
            if string.exposure.on_since == since and when.is_lit(lamp, 0.0):
                return spectrum
        return None

    async def _wait(self, condition: Callable[[], bool], patience_s: float) -> bool:
        deadline = self._run.clock.now() + patience_s
        while self._when.may_measure():
            if condition() or self._run.clock.now() > deadline:
                return condition()
            await asyncio.sleep(min(_POLL_S, self._when.shortest_window_s / 8))
        raise DisturbedError

    async def _acquire(self, time_s: float, scans: int) -> Spectrum:
        driver, sensor = self.connection.driver, self.sensor
        return await self.connection.call(lambda: mended(driver.acquire(time_s, scans), sensor))
