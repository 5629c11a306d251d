"""The steps of a commissioning in their order, and the switching off that follows them whatever happens."""

import contextlib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

from rig.commission.bench import Bench, Stopped
from rig.commission.climate import read_chambers, try_set_points
from rig.commission.instruments import identify, set_up
from rig.commission.light import try_light
from rig.commission.strings import try_strings
from rig.commission.timing import time_exchanges
from rig.core.errors import RigError


@dataclass(frozen=True)
class Step:
    """One part of the commissioning. One that `energises` is left out while the bench has a hindrance."""

    title: str
    run: Callable[[Bench], None]
    energises: bool = False


def steps_for(bench: Bench) -> list[Step]:
    """Return the steps that need neither hands nor another process.

    The first and the last serve every role in `Plan.roles`, so a new role needs a step only for checks of its own.
    """
    return [
        Step("Instruments", identify),
        Step("Settings", set_up),
        Step("Chambers and probes", read_chambers),
        Step("Wiring, noise and settling", try_strings, energises=True),
        *[Step("Light", try_light, energises=True)] * (bench.plan.light is not None),
        Step("Set points", try_set_points),
        Step("Timing", time_exchanges),
    ]


def carry_out(
    bench: Bench,
    steps: Sequence[Step],
    begin: Callable[[str], None] = lambda title: None,
    interruptible: Callable[[], AbstractContextManager[object]] = contextlib.nullcontext,
) -> dict[str, str]:
    """Take the steps until one cannot be finished. Return the supplies not confirmed off, with the cause."""
    results, left = bench.results, list(steps)
    with bench.exchanges.listening():
        try:
            with interruptible():
                while left:
                    step = left.pop(0)
                    results.step = step.title
                    begin(step.title)
                    _take(bench, step)
        except (Stopped, RigError) as why:
            results.add("FAILED", f"The commissioning was cut short: {why}.")
        except Exception as error:  # a third party's driver may raise anything
            failed = next((call.instrument for call in bench.exchanges.calls[-3:] if call.error), None)
            cause = f"{f'{failed}: ' if failed else ''}{str(error).rstrip('.') or repr(error)}"
            results.add("FAILED", f"The commissioning was cut short: {cause}.")
        finally:
            unknown = bench.all_off()
            bench.close()
    if left:
        results.add("skipped", f"Not reached: {'; '.join(step.title.lower() for step in left)}.")
    results.step = "Switching off"
    begin(results.step)
    _enter_off(bench, unknown)
    return unknown


def _take(bench: Bench, step: Step) -> None:
    if step.energises and bench.hindrance:
        bench.results.add("skipped", f"Nothing is switched on, since {bench.hindrance}.")
    else:
        step.run(bench)


def _enter_off(bench: Bench, unknown: dict[str, str]) -> None:
    for name, cause in unknown.items():
        bench.results.add("FAILED", f"{name} is NOT confirmed off ({cause}). Switch it off at its panel.")
    if off := [name for name in bench.plan.supplies if name in bench.switched_off]:
        bench.results.add("ok", f"Confirmed off: {', '.join(off)}.")
    if absent := [name for name in bench.plan.supplies if name not in bench.identities]:
        bench.results.add("skipped", f"Never reached, and so not switched on by rigd: {', '.join(absent)}.")
