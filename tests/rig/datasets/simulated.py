"""A finished simulated run, made in this process and without the outlets, which take most of a short run's time."""

import asyncio
from contextlib import AsyncExitStack

from rig.core.folder import RunFolder
from rig.daemon.startup import Startup
from rig.plan.load import parse_plan
from rig.simulation.host import SimulatedHost


def simulate(plan_text, path, seed=None, **options):
    path.mkdir()
    plan, folder = parse_plan(plan_text, "plan.yaml"), RunFolder(path)
    host = SimulatedHost(plan, folder, seed=seed, **options)

    async def conduct(session):
        async with AsyncExitStack() as stack:
            await session.conduct(await session.open(stack))

    with asyncio.Runner(loop_factory=lambda: host.clock.loop) as runner:
        runner.run(conduct(Startup(plan, folder, host, None, [])))
    return path
