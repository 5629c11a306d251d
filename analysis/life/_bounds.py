"""Confidence bounds on any function of a model's parameters.

The likelihood-ratio bounds of a quantity are its least and greatest value over the region where the
log-likelihood is within a cut-off of its maximum. The region's edge is found along rays from the maximum, and
the rays are then gathered about each extreme, so one search serves parameters, quantiles and curves alike.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from analysis._errors import DataError
from analysis.life._model import Maximum, Model, Quantity
from analysis.life._sample import Floats, Mask, Sample, check_fractions

Bounds = Literal["auto", "adjusted", "likelihood", "wald"]

_MANY_FAILURES = 500  # from here on Wald bounds are as good
_MANY_ROWS = 5000  # and from here on the search would take many seconds


@dataclass(frozen=True)
class Estimate:
    """A value with two-sided confidence bounds. A bound is None where the data set no limit."""

    value: float
    lower: float | None
    upper: float | None


class Region:
    """The confidence region about a maximum."""

    def __init__(
        self, model: Model, best: Maximum, sample: Sample, confidence: float, method: Bounds
    ) -> None:
        check_fractions("the confidence", confidence)
        if method not in ("auto", "adjusted", "likelihood", "wald"):
            raise DataError(f"bounds must be auto, adjusted, likelihood or wald, not {method!r}")
        failures = sample.failures
        if method == "auto":
            method = "wald" if failures > _MANY_FAILURES or len(sample.count) > _MANY_ROWS else "adjusted"
        if method == "adjusted" and len(best.point) == 1:
            method = "likelihood"  # the widening allows for an estimated spread, and the exponential has none
        self.best, self.confidence, self.method = best, confidence, method
        self._model, self._size = model, len(best.point)
        self._reach = float(special.ndtri((1 + confidence) / 2))
        if method == "adjusted":
            # The cut-off that is exact for a coefficient of a normal regression on as many values as there
            # are failures. The χ² cut-off is its limit, and covers too seldom when failures are few.
            freedom = max(failures - self._size + 1, 1)
            student = special.stdtrit(freedom, (1 + confidence) / 2)
            self._reach = math.sqrt(failures * math.log1p(student**2 / freedom))

    def value(self, quantity: Quantity) -> float:
        with np.errstate(all="ignore"):
            return float(quantity.back(quantity.at(self.best.point)))

    def standard_error(self, quantity: Quantity) -> float:
        """By the delta method, from the observed information."""
        return self._deviation(Quantity(lambda points: quantity.back(quantity.at(points))))

    def estimates(self, quantities: Sequence[Quantity]) -> list[Estimate]:
        if not quantities:
            return []
        with np.errstate(all="ignore"):
            ends = self._wald(quantities) if self.method == "wald" else self._extremes(quantities)
            results = []
            for quantity, pair in zip(quantities, ends, strict=True):
                first, last = quantity.back(np.array([-np.inf, np.inf]))
                limits = quantity.back(pair) if first < last else quantity.back(pair)[::-1]
                lower, upper = (float(limit) if np.isfinite(limit) else None for limit in limits)
                results.append(Estimate(self.value(quantity), lower, upper))
        return results

    def _deviation(self, quantity: Quantity) -> float:
        nudges = 1e-4 * self.best.axes.T
        with np.errstate(all="ignore"):
            values = quantity.at(self.best.point + np.concatenate([nudges, -nudges]))
            return math.hypot(*(values[: self._size] - values[self._size :])) / 2e-4

    def _wald(self, quantities: Sequence[Quantity]) -> Floats:
        sides = np.array([-self._reach, self._reach])
        return np.array([q.at(self.best.point) + sides * self._deviation(q) for q in quantities])

    def _extremes(self, quantities: Sequence[Quantity]) -> Floats:
        """Each quantity's least and greatest value in the region; NaN where the region is open that way."""
        signs = np.array([-1.0, 1.0])[:, None]
        rays, points, closed = (
            np.broadcast_to(part, (len(quantities), 2, *part.shape)) for part in self._first_edge
        )
        width, rounds, shrink = {1: (0.0, 0, 1), 2: (0.1, 4, 4)}.get(self._size, (0.5, 20, 1.35))
        for remaining in range(rounds, -1, -1):
            scores = signs * np.array([q.at(p) for q, p in zip(quantities, points, strict=True)])
            winner = np.where(np.isnan(scores), -np.inf, scores).argmax(axis=-1)[..., None]
            if remaining:
                rays = _rays_about(np.take_along_axis(np.asarray(rays, float), winner[..., None], 2), width)
                points, closed = self._edge(rays)
                width /= shrink
        extremes = np.take_along_axis(np.where(closed, signs * scores, np.nan), winner, axis=-1)
        return np.asarray(extremes[..., 0])

    @functools.cached_property
    def _first_edge(self) -> tuple[Floats, Floats, Mask]:
        rays = _rays_all_round(self._size)
        return rays, *self._edge(rays)

    def _edge(self, rays: Floats) -> tuple[Floats, Mask]:
        """Where each ray leaves the region, and whether it is the likelihood that ends it there.

        The root of twice the drop in log-likelihood is nearly linear along a ray, so secants converge in a
        few steps. A secant that leaves the bracket gives way to bisection.
        """
        strides = (rays @ self.best.axes.T).reshape(-1, self._size)
        inside, outside = np.zeros(len(strides)), np.full(len(strides), np.inf)
        radius, previous, previous_miss = inside + self._reach, inside.copy(), inside - self._reach
        todo = np.arange(len(strides))
        for _ in range(60):
            here = radius[todo]
            values = self._model.log_likelihood(self.best.point + here[:, None] * strides[todo])
            miss = np.sqrt(np.maximum(2 * (self.best.log_likelihood - values), 0)) - self._reach
            inside[todo] = low = np.where(miss <= 0, here, inside[todo])
            outside[todo] = high = np.where(miss <= 0, outside[todo], here)
            secant = here - miss * (here - previous[todo]) / (miss - previous_miss[todo])
            fallback = np.where(high < np.inf, (low + high) / 2, 2 * here)
            usable = (secant > low) & (secant < high) & (np.abs(miss) < 0.7 * np.abs(previous_miss[todo]))
            previous[todo], previous_miss[todo] = here, miss
            searching = ~(np.abs(miss) < 1e-6)
            radius[todo] = np.where(searching, np.where(usable, secant, fallback), here)
            todo = todo[searching]
            if not len(todo):
                break
        closed = np.ones(len(strides), dtype=bool)
        closed[todo], radius[todo] = False, inside[todo]
        points = self.best.point + radius[:, None] * strides
        return points.reshape(rays.shape), closed.reshape(rays.shape[:-1])


def _rays_all_round(size: int) -> Floats:
    if size == 1:
        return np.array([[-1.0], [1.0]])
    if size == 2:
        angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    rays = np.random.default_rng(0).standard_normal((250 * size, size))
    return np.asarray(rays / np.linalg.norm(rays, axis=1, keepdims=True))


def _rays_about(rays: Floats, width: float) -> Floats:
    """A small fan about each ray. The rays come with an axis of length 1 before their coordinates."""
    if rays.shape[-1] == 2:
        offsets = np.linspace(-1, 1, 9)[:, None] * (rays[..., ::-1] * [-1, 1])
    else:
        grid = np.array(list(itertools.product((0, -1, 1), repeat=rays.shape[-1] - 1)))
        offsets = grid[np.abs(grid).sum(axis=1) <= 2] @ np.linalg.svd(rays)[2][..., 1:, :]
    fan: Floats = rays + width * offsets
    return np.asarray(fan / np.sqrt((fan**2).sum(axis=-1, keepdims=True)))
