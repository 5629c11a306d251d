"""Switching supplies off from outside a daemon: for the guard and for `rigd safe`."""

import contextlib
import json
import time
from collections import defaultdict
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import cast

from drivers import Connection, Supply, bus_of, create
from rig.core.folder import RunFolder, write_whole
from rig.daemon.locks import Holder, InUseError, hold, holder_of, instrument_lock
from rig.engine.bench.off import confirm_off

Supplies = Mapping[str, tuple[str, Connection]]  # by name: the driver and the way to it


@dataclass
class Outcome:
    """A supply that is in neither is confirmed off."""

    unknown: dict[str, str] = field(default_factory=dict)  # with the cause
    holders: dict[str, Holder] = field(default_factory=dict)  # left alone, since a daemon has them


def switch_off(supplies: Supplies, dying_pid: int | None = None) -> Outcome:
    """All buses at once, so that a mute supply delays none on another wire."""
    outcome = Outcome()
    buses = defaultdict(list)
    for name, (_, connection) in supplies.items():
        buses[bus_of(connection)].append(name)

    def switch_bus(names: list[str]) -> None:
        for name in names:
            try:
                _switch_one(name, *supplies[name], outcome, dying_pid)
            except Exception as error:
                outcome.unknown[name] = str(error) or repr(error)

    with ThreadPoolExecutor(len(buses)) as pool:
        list(pool.map(switch_bus, buses.values()))
    return outcome


def _switch_one(
    name: str, driver: str, connection: Connection, outcome: Outcome, dying_pid: int | None
) -> None:
    with contextlib.ExitStack() as stack:
        try:
            lock = instrument_lock(connection)
            deadline = time.monotonic() + 1.0
            while (holder := holder_of(lock)) and holder.pid == dying_pid and time.monotonic() < deadline:
                time.sleep(0.02)
            stack.enter_context(hold(lock, name, wait_s=1.0))
        except Exception as error:
            # Only a living daemon is a reason to hold back. No trouble with the lock itself is.
            if isinstance(error, InUseError) and error.holder and error.holder.pid != dying_pid:
                outcome.holders[name] = error.holder
                return
        supply = cast(Supply, create(driver, replace(connection, left_on=True)))
        stack.callback(supply.close)
        confirm_off(supply, connected=False)


def report_off(folder: RunFolder) -> None:
    """Leave word for the next start, which puts it in the record of the gap."""
    with contextlib.suppress(OSError):
        write_whole(folder.guard_report, json.dumps({"off_at": time.time()}))


def reported_off(folder: RunFolder) -> float | None:
    try:
        return float(json.loads(folder.guard_report.read_bytes())["off_at"])
    except (OSError, ValueError, KeyError):
        return None
