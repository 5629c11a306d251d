"""Switching supplies off from outside a daemon: for the guard and for `rigd safe`."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import cast

from drivers import Connection, Supply, bus_of, create
from rig.daemon.locks import Holder, InUseError, hold, holder_of, instrument_locks
from rig.engine.bench.off import confirm_off

Supplies = Mapping[str, tuple[str, Connection]]  # by name: the driver and the way to it
# Keeps other processes off a supply for a while, and gives the daemon that has it instead, if one does.
Claim = Callable[[Connection], AbstractContextManager[Holder | None]]


@dataclass
class Outcome:
    """What came of switching off. A supply that is in neither mapping is confirmed off."""

    unknown: dict[str, str] = field(default_factory=dict)  # with the cause
    holders: dict[str, Holder] = field(default_factory=dict)  # left alone, since a daemon has them


@contextlib.contextmanager
def claim_supply(connection: Connection, dying_pid: int | None = None) -> Iterator[Holder | None]:
    """Lock a supply. Only a living daemon is a reason to hold back; no trouble with the lock itself is."""
    holder = None
    with contextlib.ExitStack() as stack:
        try:
            for lock in instrument_locks(connection):
                deadline = time.monotonic() + 1.0
                while (dying := holder_of(lock)) and dying.pid == dying_pid and time.monotonic() < deadline:
                    time.sleep(0.02)
                stack.enter_context(hold(lock, connection.address, wait_s=1.0))
        except Exception as error:
            if isinstance(error, InUseError) and error.holder and error.holder.pid != dying_pid:
                holder = error.holder
        yield holder


def switch_off(supplies: Supplies, claim: Claim = claim_supply) -> Outcome:
    """Switch off and confirm, on all buses at once, so that a mute supply delays none on another wire."""
    outcome = Outcome()
    buses = defaultdict(list)
    for name, (_, connection) in supplies.items():
        buses[bus_of(connection)].append(name)

    def switch_one(name: str) -> None:
        driver, connection = supplies[name]
        with claim(connection) as holder:
            if holder is not None:
                outcome.holders[name] = holder
                return
            with contextlib.closing(
                cast(Supply, create(driver, replace(connection, left_on=True)))
            ) as supply:
                confirm_off(supply, connected=False)

    def switch_bus(names: list[str]) -> None:
        for name in names:
            try:
                switch_one(name)
            except Exception as error:
                outcome.unknown[name] = str(error) or repr(error)

    with ThreadPoolExecutor(len(buses)) as pool:
        list(pool.map(switch_bus, buses.values()))
    return outcome


class Duty:
    """The supplies that a guard has yet to see off.

    It gives one up only when it is confirmed off, or belongs to a daemon that has a guard of its own.
    A daemon that is still starting may yet fail, so its supplies are waited for.
    """

    def __init__(self, supplies: Supplies, claim: Claim) -> None:
        self.supplies, self._claim = dict(supplies), claim
        self.causes: dict[str, str] = {}
        self.confirmed: set[str] = set()
        self.confirmed_all = True  # none has been left to another

    def try_once(self) -> None:
        outcome = switch_off(self.supplies, self._claim)
        starting = {name for name, holder in outcome.holders.items() if not holder.guarded}
        self.confirmed_all &= starting == outcome.holders.keys()
        self.confirmed |= self.supplies.keys() - outcome.unknown.keys() - outcome.holders.keys()
        self.causes = outcome.unknown
        self.supplies = {name: self.supplies[name] for name in (*outcome.unknown, *starting)}
