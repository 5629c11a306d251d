"""Lives as a test records them: exact, or known only to lie in an interval."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis._errors import DataError

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows of `count` units that failed between `lower` and `upper`. Make one with `of` or `between`.

    An exact failure has lower == upper, a survivor upper == inf, and a unit found failed at its first
    inspection lower == 0. Units that failed at time 0 had no life to fit: they are only counted.
    """

    lower: Floats
    upper: Floats
    count: Floats
    dead_at_start: int = field(default=0, kw_only=True)

    @classmethod
    def of(
        cls, times: ArrayLike, failed: ArrayLike | None = None, count: ArrayLike | None = None
    ) -> "Sample":
        """Times of failure or, where `failed` is false, times that a unit has survived."""
        lower = _column(times, "times")
        if failed is None:
            return cls.between(lower, lower, count)
        flags = _column(failed, "failed", len(lower))
        _insist((flags == 0) | (flags == 1), "failed must be 1 or 0")
        return cls.between(lower, np.where(flags == 1, lower, np.inf), count)

    @classmethod
    def between(cls, lower: ArrayLike, upper: ArrayLike, count: ArrayLike | None = None) -> "Sample":
        """Failures between two times; 0 and inf leave an end open."""
        low = _column(lower, "lower")
        high = _column(upper, "upper", len(low))
        _insist((low >= 0) & (low < np.inf), "the value must be a finite number, 0 or more")
        _insist(high >= low, "the upper end must be a number, and not below the lower end")
        if count is None:
            units = np.ones(len(low))
        else:
            units = _column(count, "count", len(low))
            _insist(
                (units >= 0) & (units < 1e15) & (units == np.floor(units)), "a count must be 0, 1, 2, ..."
            )
        telling = (units > 0) & (high > 0) & ((low > 0) | (high < np.inf))
        if telling.all():
            return cls(low, high, units)
        return cls(low[telling], high[telling], units[telling], dead_at_start=int(units[high == 0].sum()))

    @property
    def exact(self) -> Mask:
        return np.equal(self.lower, self.upper)

    @property
    def failed(self) -> Mask:
        return self.upper < np.inf

    @property
    def units(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int((self.count * self.failed).sum())

    @property
    def complete(self) -> bool:
        """Every unit has failed, each at a known time."""
        return bool(self.exact.all())

    @property
    def has_intervals(self) -> bool:
        """Some failure is left- or interval-censored."""
        return bool((self.failed & ~self.exact).any())

    @property
    def longest(self) -> float:
        """The last time at which anything was observed."""
        return float(np.where(self.failed, self.upper, self.lower).max(initial=0))

    def midpoints(self) -> Floats:
        """One time for each row: the middle of its interval, or the time survived."""
        return np.where(self.failed, self.lower + (self.upper - self.lower) / 2, self.lower)


def merged(sample: Sample) -> Sample:
    """The same sample with equal rows made one, in order: the rows' order then changes no result."""
    rows, index = np.unique(np.column_stack([sample.lower, sample.upper]), axis=0, return_inverse=True)
    count = np.bincount(index.ravel(), sample.count, len(rows)).astype(float)
    return Sample(rows[:, 0], rows[:, 1], count, dead_at_start=sample.dead_at_start)


def pooled(samples: Iterable[Sample]) -> Sample:
    parts = list(samples)
    return Sample(
        np.concatenate([part.lower for part in parts]),
        np.concatenate([part.upper for part in parts]),
        np.concatenate([part.count for part in parts]),
        dead_at_start=sum(part.dead_at_start for part in parts),
    )


def check_fractions(name: str, *values: float) -> None:
    for value in values:
        if not 0 < value < 1:
            raise DataError(f"{name} must lie between 0 and 1, not {value:g}")


def check_times(name: str, *values: float) -> None:
    for value in values:
        if not 0 < value < np.inf:
            raise DataError(f"{name} must be a finite number above 0, not {value:g}")


def _column(values: Any, name: str, length: int | None = None) -> Floats:
    try:
        column = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers: {error}") from error
    if column.ndim != 1:
        raise DataError(f"{name} must be a flat list of numbers")
    if length is not None and len(column) != length:
        raise DataError(f"{name} has {len(column)} values for {length} rows")
    return column


def _insist(holds: Mask, rule: str) -> None:
    if not holds.all():
        raise DataError(f"row {int(holds.argmin()) + 1}: {rule}")
