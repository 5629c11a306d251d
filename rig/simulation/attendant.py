"""The simulated operator's part at the keyboard, and the pace of a simulation that waits for a real one."""

import contextlib

from rig.core.errors import RigError
from rig.engine.clock import moment, until
from rig.engine.engine import Engine
from rig.engine.operator import Operator
from rig.engine.state.chamber_states import ChamberState
from rig.engine.state.review import halt_of
from rig.engine.state.string_states import StringState
from rig.simulation.loop import VirtualLoop
from simulators import Bench

NAME = "the simulated operator"

_LOOK_EVERY_S = 120.0
_READOUT_S = 2 * 3600.0
_PUT_BACK_S = 10.0
_WAITING_SPEED = 60.0
_LONGEST_IDLE_S = 3 * 86400.0


class Attendant:
    """Types `rigd bridge` for each LED that the bench's operator has bridged, and does each read-out.

    In a test with read-outs it also measures the LEDs' light before the start, at each read-out and at the end,
    unless the rig has a spectrometer of its own. A pause or a trip is left to the user.
    """

    def __init__(self, engine: Engine, bench: Bench, loop: VirtualLoop, speed: float | None) -> None:
        self._run, self._bench, self._loop, self._speed = engine.run, bench, loop, speed
        self._operator = Operator(engine)
        self._busy_at = loop.time()
        self._all_running = False  # as at the last review, and apart from the strings that have finished
        self._recorder = engine.recorder
        self._measures = bool(self._run.plan.readouts and not self._run.plan.light)
        self._measured_end = False
        engine.run.on_review.append(self._pace)
        engine.run.on_review.append(self._measure_if_ended)
        if not self._run.saved.scans:
            self._measure("start")

    async def work(self) -> None:
        run = self._run
        while True:
            await moment(self._loop, self._loop.now_s + _LOOK_EVERY_S)
            if self._all_running and not run.lost:
                self._busy_at = self._loop.now_s
                continue
            self._pace()
            with contextlib.suppress(RigError):  # the events tell of it
                if any(string.saved.state is StringState.DARK for string in run.strings.values()):
                    await self._claim_bridges()
                if run.saved.readouts.phase == "open" and not self._left_to_the_user():
                    await self._read_out()

    async def _claim_bridges(self) -> None:
        for device in map(str, self._bench.bridged()):
            led = self._run.saved.devices[device]
            if led.bridge == "none" and self._run.strings[led.string].saved.state is StringState.DARK:
                await self._operator.obey("bridge", {"device": device, "by": NAME})

    async def _read_out(self) -> None:
        """Take the LEDs out and measure them. If the user resumes meanwhile, they are put back at once."""
        readouts = self._run.saved.readouts
        self._bench.take_out()
        try:
            if self._measures and await self._recorder.stored(_LOOK_EVERY_S):
                self._measure(f"readout_{readouts.begun}")
            await until(lambda: readouts.phase != "open", _READOUT_S, _PUT_BACK_S)
        finally:
            self._bench.remount()
        if readouts.phase == "open" and not self._left_to_the_user():
            await self._operator.obey("resume", {"by": NAME})

    def _measure_if_ended(self) -> None:
        """Measure as soon as the end is decided, since the daemon will not wait for anyone afterwards."""
        if self._run.saved.end and not self._measured_end:
            self._measured_end = True
            self._measure("end")

    def _measure(self, occasion: str) -> None:
        if self._measures:
            from rig.simulation.photometry import measure_light  # which brings the file reader with it

            measure_light(self._run, self._bench, occasion)

    def _left_to_the_user(self) -> bool:
        run = self._run
        return bool(
            run.saved.paused
            or run.saved.trip
            or any(chamber.state is ChamberState.TRIPPED for chamber in run.chambers.values())
            or any(
                each.saved.state is StringState.TRIPPED
                or (each.saved.state is StringState.PAUSED and not halt_of(run, each))
                for each in run.strings.values()
            )
        )

    def _pace(self) -> None:
        """Slow down while only the user can help, or years would pass before anyone could type a command."""
        run, now = self._run, self._loop.time()
        busy = run.saved.end or any(
            each.may_switch_on and name not in run.lost for name, each in run.strings.items()
        )
        states = {each.saved.state for each in run.strings.values()} - {StringState.FINISHED}
        self._all_running = states == {StringState.RUNNING} and not run.saved.readouts.phase
        if busy:
            self._busy_at = now
        waiting = not busy and (self._left_to_the_user() or now - self._busy_at > _LONGEST_IDLE_S)
        speed = min(self._speed or _WAITING_SPEED, _WAITING_SPEED) if waiting else self._speed
        if speed != self._loop.speed:
            self._loop.set_speed(speed)
