"""The daemon that a commissioning kills. It holds the supplies as a run's does, has a guard, and lights one string.

It hears its orders and answers `ready`. At the next line it switches on and answers `on`. It ends when its
input does, and its guard then switches off.
"""

import contextlib
import json
import os
import sys
import time
from pathlib import Path
from typing import Any

from drivers import create
from rig.commission.bench import RISE_S, low_current_a
from rig.commission.guarding import OwnGuard
from rig.core.folder import RunFolder
from rig.daemon.host import Host
from rig.plan.load import parse_plan


def main() -> None:
    orders = json.loads(sys.stdin.readline())
    try:
        with contextlib.ExitStack() as stack:
            _serve(orders, stack)
    except Exception as error:
        _answer(str(error) or repr(error))
    os._exit(0)


def _serve(orders: dict[str, Any], stack: contextlib.ExitStack) -> None:
    plan, folder = parse_plan(orders["plan"], "the plan", checked=False), RunFolder(Path(orders["dir"]))
    Host.lock(plan, plan.supplies, folder, stack)
    supplies: dict[str, Any] = {
        name: create(plan.instruments[name].driver, plan.connection(name)) for name in plan.supplies
    }
    for each in supplies.values():
        each.connect()
    supply = supplies[orders["supply"]]
    supply.configure(low_current_a(plan), orders["limit_v"])
    OwnGuard(plan, folder)
    _answer("ready")
    if sys.stdin.readline():
        supply.switch(True)
        time.sleep(RISE_S)
        _answer("on" if supply.is_on() else "the supply did not switch on")
        sys.stdin.read()


def _answer(text: str) -> None:
    print(" ".join(text.split()), flush=True)


if __name__ == "__main__":
    main()
