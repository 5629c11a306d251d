"""The bench that is being commissioned: its drivers, its clock, and the one way to light a string."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from drivers import Connection, InstrumentError, create
from rig.commission.exchanges import Exchanges, TimedDriver
from rig.commission.results import Results
from rig.engine.bench.instruments import is_simulator
from rig.engine.bench.off import confirm_off
from rig.plan.model import Group, Plan

RISE_S = 1.0  # after which a supply's output is read, as in a run
_LEAST_CURRENT_A = 0.06  # an E3634A sets its current only to 10 mA, and is slower to read below this
_LOOK_UP_EVERY_S = 0.25


class Stopped(BaseException):
    """The commissioning must end now. Like KeyboardInterrupt, it passes through the drivers' own handlers."""


@dataclass(frozen=True)
class Surroundings:
    """The clock, the way to the instruments, and a function that raises `Stopped` when all must stay off."""

    now: Callable[[], float] = time.monotonic
    sleep: Callable[[float], None] = time.sleep
    route: Callable[[str], Connection] | None = None
    mind_stop: Callable[[], None] = lambda: None


def low_current_a(plan: Plan) -> float:
    """Return the current for every string. It suits the weakest, since any two supplies may be swapped."""
    weakest_a = min(group.current_a for group in plan.groups.values())
    return round(min(weakest_a, max(weakest_a / 10, _LEAST_CURRENT_A)), 6)


class Bench:
    """The plan's instruments during a commissioning.

    It makes one call at a time, and contacts nothing until a driver connects.
    """

    def __init__(self, plan: Plan, results: Results, surroundings: Surroundings) -> None:
        self.plan, self.results, self._surroundings = plan, results, surroundings
        self.now, self.mind_stop = surroundings.now, surroundings.mind_stop
        self.exchanges = Exchanges(self.now)
        self.current_a = low_current_a(plan)
        route = surroundings.route or plan.connection
        self.drivers: dict[str, Any] = {
            name: TimedDriver(name, create(plan.instruments[name].driver, route(name)), self.exchanges)
            for name in plan.used_instruments
        }
        self.identities: dict[str, str] = {}
        self.conducting: list[str] = []  # the supplies that were seen to drive their current
        self.maybe_on: set[str] = set()
        self._own_supplies = plan.supplies
        self.switched_off: list[str] = []  # those that `all_off` has confirmed
        self.hindrance: str | None = None  # why no string may be lit

    @property
    def meter(self) -> Any:
        """The driver of the plan's meter."""
        return self.drivers[self.plan.scan.meter]

    @property
    def simulated(self) -> bool:
        """Whether any instrument is a simulator."""
        return any(map(is_simulator, self.identities.values()))

    def group_of(self, supply: str) -> Group:
        """Return the group that the plan has this supply feed."""
        return next(group for group in self.plan.groups.values() if supply in group.strings)

    def wait(self, seconds: float) -> None:
        """Let time pass, unless the commissioning is stopped."""
        until = self.now() + seconds
        self.mind_stop()
        while (left_s := until - self.now()) > 1e-6:
            self._surroundings.sleep(min(left_s, _LOOK_UP_EVERY_S))
            self.mind_stop()

    def scan(self, channels: tuple[int, ...]) -> dict[int, float]:
        """Read these channels of the meter."""
        kind = f"scan of {len(channels)}"
        values = self.exchanges.timed(self.plan.scan.meter, kind, self.meter.scan, channels)
        return dict(zip(channels, values, strict=True))

    def configure(self, supply: str) -> None:
        """Set a supply to the low current and the plan's voltage limit. That also switches it off."""
        self.drivers[supply].configure(self.current_a, self.group_of(supply).voltage_limit_v)

    def mind_doors(self) -> None:
        """Stop if a chamber says that its door is open, since hands may then be inside."""
        for name in self.plan.chambers:
            if self.drivers[name].read().door_open:
                raise Stopped(f"the door of {name} is open")

    @contextlib.contextmanager
    def lit(self, supply: str) -> Iterator[float]:
        """Have one string on at the low current, and give the time of its edge."""
        driver = self.drivers[supply]
        self.mind_doors()
        if difference := driver.verify():
            raise InstrumentError(f"{supply} has lost its settings: {difference}")
        self.mind_stop()
        self.maybe_on.add(supply)
        try:
            driver.switch(True)
            yield self.now()
        except BaseException:
            with contextlib.suppress(Exception):  # `all_off` confirms it, over a fresh link
                driver.switch(False)
            raise
        self.switch_off(supply)

    def switch_off(self, supply: str, *, connected: bool = True) -> None:
        """Raise unless the supply says that it is off."""
        job = partial(confirm_off, self.drivers[supply], connected=connected)
        self.exchanges.timed(supply, "switch off and confirm" if connected else "reopen and switch off", job)
        self.maybe_on.discard(supply)

    def all_off(self) -> dict[str, str]:
        """Switch off each supply that has answered or may be on. Return those not confirmed off, with the cause."""
        unknown = {}
        supplies = [name for name in self._own_supplies if name in self.identities or name in self.maybe_on]
        for supply in sorted(supplies, key=lambda name: name not in self.maybe_on):
            try:
                self.switch_off(supply, connected=False)  # an interrupted exchange may have left a reply
                self.switched_off.append(supply)
            except Exception as error:
                unknown[supply] = str(error) or repr(error)
        return unknown

    def disown_supplies(self) -> None:
        """Leave the supplies alone from now on, because another process has taken them."""
        self._own_supplies = ()

    def close(self) -> None:
        """Release every link."""
        for driver in self.drivers.values():
            driver.close()
