"""What the readers are told, and what they give back.

Throughout, `unit` is the unit of the times ("s", "min", "h" or "d", a key of `HOURS`), or None where
the file names none. Times stay in the file's unit. The unit of the values is `value_unit`.
`simulated` is true where a column of that name says so, as in the export of a simulated run.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from types import MappingProxyType

import numpy as np
from numpy.typing import NDArray

from analysis.files._account import Account

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]

HOURS: Mapping[str, float] = MappingProxyType({"s": 1 / 3600, "min": 1 / 60, "h": 1.0, "d": 24.0})
_NO_CURRENT = 0.01  # of the usual one
_ABOVE_LIT = 1.2  # of its last lit reading, which a sound LED repeats if its string opens in mid-scan


@dataclass(frozen=True, kw_only=True)
class Columns:
    """What a file leaves open. A column is named by its header, in any case, or by its position from 1."""

    time: str | None = None  # "none" for one round of measurement, which is put at 0 h
    value: str | None = None
    unit: str | None = None  # the column that names the unit under test
    failed: str | None = None
    count: str | None = None
    lower: str | None = None
    upper: str | None = None
    temperature: str | None = None
    group: str | None = None
    date_order: str | None = None  # dmy, mdy or ymd
    decimal: str | None = None  # "." or ","
    encoding: str | None = None
    sheet: str | None = None
    time_unit: str | None = None  # of times whose header names none
    censored: str | None = None  # like `failed`, with the opposite sense
    timezone: str | None = None  # of dates that carry no offset, such as Europe/Prague
    where: tuple[str, ...] = ()  # "column=text": only the rows that match all of these
    strict_dates: bool = False  # refuse unreadable dates beside elapsed times, instead of leaving them aside
    current: str | None = None
    humidity: str | None = None
    light: bool = False  # where a file has both light and voltages, read the light
    quantity: str | None = None  # such as "cct": read the columns that name this other quantity


DEFAULT = Columns()


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Each row is `count` units that failed between `lower` and `upper`.

    An exact time has `lower == upper`, a survivor has `upper` inf, and a unit found failed at its
    first inspection has `lower` 0.
    """

    lower: Floats
    upper: Floats
    count: NDArray[np.int64]
    unit: str | None = None
    names: tuple[str, ...] = ()
    temperature_c: Floats | None = None
    group: NDArray[np.str_] | None = None
    simulated: bool = False
    current_a: Floats | None = None  # each row's level, where every row has one
    humidity_pct: Floats | None = None  # likewise
    history: tuple[str, ...] = ()  # each row's text under `history`; with it, a stress may be nan
    account: Account | None = None


@dataclass(frozen=True, eq=False)
class UnitPath:
    """One unit's readings, in order of time: nan for an empty cell, ±inf for an overload."""

    name: str
    time: Floats
    value: Floats
    temperature_c: float | None = None
    group: str | None = None
    count: int = 1  # where the values are a mean, as in LM-80 data: its units, less those that failed
    temperatures_c: Floats | None = None  # at each reading, where logged; `temperature_c` is their mean
    starved: Floats | None = None  # the readings taken short of current, which are nan in `value`
    calendar_h: Floats | None = None  # since `Paths.start`, where a file has dates beside its elapsed times
    blocking: Bools | None = None  # it read above its lit voltage while no current flowed, so it was open

    def with_qualities(self, has: Callable[[str], Bools], current_a: Floats | None) -> "UnitPath":
        """Return the path with its unusable voltages set aside. `has(quality)` marks the readings of a quality."""
        unlit, starved = has("dark"), has("off-current")
        unusable = unlit | starved | has("out-of-phase") | has("missing")
        lit = ~unusable & np.isfinite(self.value)
        blocking = np.zeros(len(lit), bool)
        if lit.any():
            if current_a is not None and (flowing := np.abs(current_a[lit & np.isfinite(current_a)])).size:
                unlit = unlit | (starved & (np.abs(current_a) < _NO_CURRENT * np.median(flowing)))
            last_lit = np.maximum.accumulate(np.where(lit, np.arange(len(lit)), lit.argmax()))
            blocking = unlit & (np.abs(self.value) > _ABOVE_LIT * np.abs(self.value[last_lit]))
        value = np.where(unusable & ~blocking, np.nan, self.value)
        value[has("overload") & np.isnan(value)] = np.inf
        starved = starved & ~blocking
        return replace(
            self,
            value=value,
            starved=np.where(starved, self.value, np.nan) if starved.any() else None,
            blocking=blocking if blocking.any() else None,
        )


@dataclass(frozen=True, eq=False)
class Paths:
    """The readings of every unit in a file.

    Where the file has only dates, times are hours since `start`, which is naive if its zone is unknown.
    """

    paths: tuple[UnitPath, ...]
    unit: str | None = None
    start: datetime | None = None
    value_unit: str | None = None  # as the header has it, in its usual spelling: V, mV, %, lm
    simulated: bool = False
    account: Account | None = None


@dataclass(frozen=True, eq=False)
class Series:
    """One column of numbers: nan for an empty cell, ±inf for an overload."""

    name: str
    value: Floats
    time: Floats | None = None
    unit: str | None = None
    value_unit: str | None = None
    simulated: bool = False
    account: Account | None = None
