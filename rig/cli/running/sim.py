"""`rigd sim`."""

import contextlib
import json
import signal
import time
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import FaultsOption, PlanOption, SeedOption
from rig.core.errors import InputError, RigError


def sim(
    name: PlanOption,
    seed: SeedOption = None,
    faults: FaultsOption = None,
    truth: Annotated[
        Path | None, typer.Option("--truth", help="On ending, write the bench's own record to this file.")
    ] = None,
) -> None:
    """Serve a plan's instruments at their loopback addresses, in real time, until Ctrl-C."""
    import asyncio

    from rig.core.folder import write_whole
    from rig.plan.faults import HOST_FAULTS, load_faults
    from rig.plan.load import load_plan
    from rig.simulation.bench import DEFAULT_SEED, build_bench
    from simulators import serve

    plan = load_plan(name)
    scheduled = load_faults(faults, plan) if faults else []
    if truth is not None and (truth.is_dir() or not truth.parent.is_dir()):
        raise InputError(f"--truth {truth}: name a file in a folder that exists")
    began = time.monotonic()
    bench = build_bench(
        plan, lambda: time.monotonic() - began, DEFAULT_SEED if seed is None else seed, scheduled
    )
    addresses = {name: plan.instruments[name].address for name in plan.used_instruments}

    def ready() -> None:
        for name, address in addresses.items():
            print(f"{name}: {plan.instruments[name].info.model} at {address}")
        if left_out := sorted({fault.kind for fault in scheduled} & HOST_FAULTS.keys()):
            print(f"Left out, since only `rigd start --simulate` can play them: {', '.join(left_out)}")
        print(f"ready: {len(addresses)} simulated instruments. Ctrl-C ends them.", flush=True)

    async def served() -> None:
        loop, task = asyncio.get_running_loop(), asyncio.create_task(serve(bench, addresses, ready))
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(task.cancel))
        with contextlib.suppress(asyncio.CancelledError):
            await task

    try:
        asyncio.run(served())
    except ValueError as error:
        raise InputError(str(error)) from None
    except OSError as error:
        raise RigError(str(error)) from None
    if truth is not None:
        write_whole(truth, json.dumps(bench.truth(), indent=1))
