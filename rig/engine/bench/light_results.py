"""Has a round's figures calculated apart from the loop, and then enters them in one step."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from analysis.light import prepare
from rig.engine.bench.light_calibration import evaluate_with_file
from rig.engine.clock import Worker, call
from rig.engine.state import light_verdicts
from rig.engine.state.light_cutoff import advise
from rig.engine.state.light_round import Measured
from rig.engine.state.light_verdicts import History, set_problem, with_readings
from rig.engine.state.review import review
from rig.engine.state.run_state import RunState
from rig.plan.light import Light

T = TypeVar("T")

_PATIENCE_S = 600.0
_KEEP_FOR_S = 1800.0  # the child holds over 100 MB, so it is kept only if the next round is this near


class LightResults:
    """Holds each LED's history of light, and the worker on which the libraries for colour and fits load."""

    def __init__(self, run: RunState, light: Light) -> None:
        self._run, self._light = run, light
        self._history = with_readings({}, run.earlier_light)
        self._worker: Worker | None = None

    def prepare(self) -> None:
        """Start loading colour-science, so that it is ready by the end of the round."""
        if self._worker is None:
            self._worker = self._run.clock.calculator()
            self._worker.submit(prepare, lambda *_: None)

    def release(self) -> None:
        """End the worker."""
        worker, self._worker = self._worker, None
        if worker is not None:
            worker.close()

    async def enter(
        self,
        measured: Mapping[str, Measured],
        wavelengths_nm: Sequence[float],
        marks_s: Mapping[str, float],
        began: float,
    ) -> None:
        """Enter a round that began at the time `began`. The next one is counted from the exposures `marks_s`."""
        run, light = self._run, self._light
        job = partial(evaluate_with_file, measured, wavelengths_nm, run.saved.light, light.calibration)
        readings, saved, uncalibrated = await self._calculate(job)
        history = with_readings(self._history, readings)
        advice = await self._advice(history)
        # Nothing is awaited from here on, so the readings and the state that follows from them are stored together.
        saved.last_round_s, saved.round_took_s = {**saved.last_round_s, **marks_s}, run.clock.now() - began
        run.saved.light, self._history = saved, history
        run.new_advice = run.new_advice | advice
        run.follow_advice(advice)
        light_verdicts.enter(run, readings, history)
        set_problem(run, "light calibration", uncalibrated)
        review(run)
        if light.every_s > _KEEP_FOR_S:
            self.release()

    async def _advice(self, history: History) -> dict[str, dict[str, Any]]:
        plan, advice = self._run.plan, {}
        for name, group in plan.groups.items():
            paths = {led: history[led] for led in map(str, group.channels) if led in history}
            if paths and (limit := plan.stop_of(name).cutoff):
                advice[name] = await self._calculate(partial(advise, paths, limit, plan.failure.light_level))
        return advice

    async def _calculate(self, job: Callable[[], T]) -> T:
        """Run a job until it succeeds. The child may be killed for want of memory, and that stops no stress."""
        for attempt in range(1, 2**31):
            self.prepare()
            assert self._worker is not None
            try:
                async with asyncio.timeout(_PATIENCE_S):
                    result = await call(self._worker, job)
            except Exception as error:
                self.release()
                if attempt > 1:
                    cause = str(error) or "it takes too long"
                    set_problem(
                        self._run, "light figures", f"The light's figures cannot be calculated: {cause}."
                    )
                    await asyncio.sleep(_PATIENCE_S)
            else:
                break
        set_problem(self._run, "light figures", None)
        return result
