"""The record of every call to a driver, with its duration and the lines that it sent and received."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")


@dataclass
class Call:
    """One call to a driver. Each of its `lines` has a time, `>` for sent or `<` for received, and the text."""

    instrument: str
    kind: str
    began_s: float
    took_s: float | None = None  # None while it lasts
    error: str | None = None
    lines: list[tuple[float, str, str]] = field(default_factory=list)


class Exchanges(logging.Handler):
    """Times calls, which must not overlap, and hears their bytes through the logger `drivers.wire`."""

    def __init__(self, now: Callable[[], float]) -> None:
        super().__init__()
        self.calls: list[Call] = []
        self._now, self._zero = now, now()
        self._current: Call | None = None

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        """Hear the links that are opened from now on."""
        wire = logging.getLogger("drivers.wire")
        level, propagate = wire.level, wire.propagate
        wire.setLevel(logging.DEBUG)
        wire.propagate = False
        wire.addHandler(self)
        try:
            yield
        finally:
            wire.removeHandler(self)
            wire.setLevel(level)
            wire.propagate = propagate

    def emit(self, record: logging.LogRecord) -> None:
        if self._current is not None:
            _, direction, text = record.getMessage().partition(" > " if " > " in record.msg else " < ")
            self._current.lines.append((self._elapsed_s(), direction.strip(), text))

    def timed(self, instrument: str, kind: str, job: Callable[..., T], *arguments: object) -> T:
        """Run a job as one call. The calls that it makes itself are part of it."""
        if self._current is not None:
            return job(*arguments)
        call = Call(instrument, kind, self._elapsed_s())
        self.calls.append(call)
        try:
            self._current = call
            return job(*arguments)
        except BaseException as error:
            call.error = str(error) or type(error).__name__
            raise
        finally:
            self._current, call.took_s = None, self._elapsed_s() - call.began_s

    def busy_s(self) -> float:
        """Return for how long the present call has lasted. Any thread may ask."""
        call = self._current
        return self._elapsed_s() - call.began_s if call else 0.0

    def durations_s(self) -> dict[tuple[str, str], list[float]]:
        """Return the times of the calls that succeeded, by instrument and kind."""
        found: dict[tuple[str, str], list[float]] = {}
        for call in self.calls:
            if call.error is None and call.took_s is not None:
                found.setdefault((call.instrument, call.kind), []).append(call.took_s)
        return found

    def _elapsed_s(self) -> float:
        return self._now() - self._zero


class TimedDriver:
    """Stands for a driver of any role, and has each call of a method recorded under the method's name."""

    def __init__(self, name: str, driver: object, exchanges: Exchanges) -> None:
        self._name, self._driver, self._exchanges = name, driver, exchanges

    def __getattr__(self, method: str) -> Any:
        return partial(self._exchanges.timed, self._name, method, getattr(self._driver, method))
