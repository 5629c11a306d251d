"""Asking a plan's instruments who they are, outside any run."""

from contextlib import ExitStack, closing

from rig.daemon.host import Host
from rig.engine.bench.instruments import Instruments
from rig.plan.model import Plan


def identify(plan: Plan) -> dict[str, str]:
    """Return each identity, changing no output. An instrument that a daemon has is refused."""
    host = Host()

    async def ask() -> dict[str, str]:
        instruments = Instruments(plan, host.clock)
        try:
            await instruments.roll_call(prepare=False)
            instruments.insist_on_all()
        finally:
            await instruments.close()
        return instruments.identities

    with closing(host.clock.loop) as loop, ExitStack() as stack:
        host.claim(plan, None, stack)
        return loop.run_until_complete(ask())
