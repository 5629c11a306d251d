"""What the readings leave possible: random draws of the Wiener model's parameters and each unit's state.

They come from the posterior under vague priors, which gives Student's t for the mean drift and stays sound
when a variance is near zero, where intervals from the likelihood's curvature fail. The mix of diffusion and
error and the drift's spread are on grids, the power is normal in its logarithm, and the rest has closed
forms. The seed is fixed, so the same readings give the same answer.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

from analysis import DataError
from analysis.degradation._estimate import Floats
from analysis.degradation._wiener_likelihood import Increments, Sums, pool

POWERS = (0.1, 5.0)
_MOST_MIX = 16.0
_NEGLIGIBLE = 5.0  # a fall in log density beyond which the grid need not reach
_ROWS = 9
_SPREADS = np.linspace(-7, 7, 57)


@dataclass(frozen=True)
class Peak:
    """Where the posterior is highest, and about how wide it is there."""

    log_power: float
    log_power_sd: float  # 0 for a given power
    mix: float
    least_mix: float
    most_mix: float


@dataclass(frozen=True)
class Draws:
    """Draws of the parameters and of each unit's state, a row for each, in the scaled units of `Increments`."""

    power: Floats
    mean_drift: Floats
    drift_sd: Floats
    sigma: Floats
    error_sd: Floats
    drift: Floats
    wear: Floats


def mix_limits(data: Increments) -> tuple[float, float]:
    return -2 * float(np.log(data.steps)) - 12, _MOST_MIX


def spread_grid(sums: Sums) -> Floats:
    """Variances of the drift between units, from far below what the readings can tell to far above."""
    if len(sums.drift) == 1:
        return np.zeros(1)
    middle: float = np.median(1 / sums.precision) + np.var(sums.drift) / _scale(sums)
    return middle * np.exp(_SPREADS)


def _scale(sums: Sums) -> float:
    return max(sums.residual / sums.count, 1e-300)


def _spread_density(sums: Sums) -> tuple[Floats, Floats]:
    spreads = spread_grid(sums)
    pooled = pool(sums, spreads)
    density = -0.5 * (
        (sums.count - 1) * np.log(pooled.squares) + pooled.log_determinant + np.log(pooled.mean_precision)
    )
    if len(spreads) > 1:
        # Flat in the SD while the readings hide it, and flat in its logarithm once they show it.
        density += 0.5 * np.log(spreads / (spreads + np.mean(1 / sums.precision)))
    return spreads, density


def _log_density(sums: Sums, mix: float) -> float:
    density = _spread_density(sums)[1]
    top = density.max()
    # The prior is flat in the smaller of the two SDs.
    return float(top + np.log(np.exp(density - top).sum()) - np.logaddexp(mix / 2, -mix / 2))


def _parabola(below: float, at: float, above: float, step: float) -> tuple[float, float, float]:
    """The offset, SD and height of the normal curve through three log densities."""
    curvature = max((2 * at - below - above) / step**2, 1.0)
    slope = (above - below) / (2 * step)
    offset = float(np.clip(slope / curvature, -2 * step, 2 * step))
    return offset, curvature**-0.5, at + slope * offset - curvature * offset**2 / 2


def find_peak(data: Increments, power: float | None) -> Peak:
    """Find the most likely mix, and the most likely power unless it is given."""
    limits = mix_limits(data)
    log_power, sd = float(np.log(power or 1.0)), 0.0
    mix, top = _highest(partial(_density, data, log_power), limits, 0.01)
    if power is None:
        log_power, mix, top = _climb(data, mix)
        below, above = (_density(data, log_power + by, mix) for by in (-0.02, 0.02))
        sd = _parabola(below, top, above, 0.02)[1]
    least, most = (_edge(data, log_power, mix, top, limit) for limit in limits)
    return Peak(log_power, sd, mix, least, most)


def _density(data: Increments, log_power: float, mix: float) -> float:
    return _log_density(data.sums(float(np.exp(log_power)), mix), mix)


def _highest(
    density: Callable[[float], float], bounds: tuple[float, float], tolerance: float
) -> tuple[float, float]:
    """Return where a log density is highest, and its height there."""
    found = minimize_scalar(lambda x: -density(x), bounds=bounds, options={"xatol": tolerance})
    return float(found.x), -float(found.fun)


def _climb(data: Increments, mix: float) -> tuple[float, float, float]:
    """Improve the power and the mix in turn. Return the power's logarithm, the mix and their log density."""
    least, most = mix_limits(data)
    log_powers = np.log(POWERS)
    for _ in range(10):
        log_power, before = _highest(partial(_density, data, mix=mix), tuple(log_powers), 1e-3)
        near = max(least, mix - 4), min(most, mix + 4)
        mix, top = _highest(partial(_density, data, log_power), near, 0.01)
        if top - before < 0.5:
            break
    if np.abs(log_power - log_powers).min() < 0.01:
        raise DataError(
            f"the readings fit no time scale t^r with r from {POWERS[0]:g} to {POWERS[1]:g}: they may "
            "show no wear yet. If r is known, give it as the power"
        )
    return log_power, mix, top


def _edge(data: Increments, log_power: float, mix: float, top: float, limit: float) -> float:
    """Go from the peak's mix towards a limit, and return a mix at which the density is negligible."""
    reach = min(0.5, 16 / np.sqrt(data.count))
    while reach < abs(limit - mix):
        trial = mix + float(np.copysign(reach, limit - mix))
        fall = top - _density(data, log_power, trial)
        if fall > _NEGLIGIBLE:
            return trial
        reach *= float(np.clip(1.1 * np.sqrt(_NEGLIGIBLE / max(fall, 1e-9)), 1.3, 3))
    return limit


def draw(data: Increments, peak: Peak, count: int, random: np.random.Generator) -> Draws:
    edges = np.linspace(peak.least_mix, peak.most_mix, _ROWS + 1)
    mixes = (edges[1:] + edges[:-1]) / 2
    step = min(1.5 * peak.log_power_sd, 0.3)
    offsets = (-step, 0.0, step) if step else (0.0,)
    widening = _ripple_widening(data, peak) if step else 1.0
    rows, weights = [], []
    for mix in mixes:
        sums = [data.sums(float(np.exp(peak.log_power + by)), mix, with_wear=True) for by in offsets]
        heights = [_log_density(one, mix) for one in sums]
        offset, sd, height = (
            _parabola(heights[0], heights[1], heights[2], step) if step else (0, 0, heights[0])
        )
        rows.append((sums, offset, sd * widening))
        weights.append(height + np.log(sd or 1.0))
    parts = []
    for (sums, offset, sd), size in zip(rows, _shares(np.array(weights), count), strict=True):
        by = offset + sd * random.standard_normal(size)
        by = np.clip(peak.log_power + by, *np.log(POWERS)) - peak.log_power if step else by
        parts.append(_draw_row(sums, np.exp(peak.log_power + by), by / (step or 1.0), random))
    order = random.permutation(count)
    return Draws(*(np.concatenate(columns)[order] for columns in zip(*parts, strict=True)))


def _shares(log_weights: Floats, count: int) -> list[int]:
    total = np.cumsum(np.exp(log_weights - log_weights.max()))
    return [int(size) for size in np.diff(np.round(count * total / total[-1]), prepend=0)]


def _draw_row(sums: list[Sums], power: Floats, by: Floats, random: np.random.Generator) -> tuple[Floats, ...]:
    """Draws at one mix. `sums` are at the middle power, and a step to each side if it is unknown."""
    size, middle = len(power), sums[len(sums) // 2]

    def at_power(values: list[Floats]) -> Floats:
        if len(values) == 1:
            return np.broadcast_to(values[0], (size, len(values[0])))
        below, at, above = values
        return at + by[:, None] * (above - below) / 2 + by[:, None] ** 2 * (above + below - 2 * at) / 2

    own = at_power([one.drift for one in sums])
    spreads, density = _spread_density(middle)
    chances = np.cumsum(np.exp(density - density.max()))
    chosen = np.searchsorted(chances, random.random(size) * chances[-1])
    scale = pool(middle, spreads).squares[chosen] / random.chisquare(middle.count - 1, size)
    spread = spreads[chosen] * np.exp((_SPREADS[1] - _SPREADS[0]) * (random.random(size) - 0.5))
    trust = 1 / (1 + spread[:, None] * middle.precision)  # in the mean, against a unit's own drift
    weights = middle.precision * trust
    total = weights.sum(axis=1)
    mean = (weights * own).sum(axis=1) / total + np.sqrt(scale / total) * random.standard_normal(size)
    drift = trust * mean[:, None] + (1 - trust) * own
    drift += np.sqrt((scale * spread)[:, None] * trust) * random.standard_normal(own.shape)
    wear = at_power([one.wear for one in sums]) + at_power([one.wear_per_drift for one in sums]) * drift
    wear += np.sqrt(scale[:, None] * np.maximum(middle.wear_variance, 0)) * random.standard_normal(own.shape)
    sds = [np.sqrt(scale * variance) for variance in (spread, middle.diffusion, middle.error)]
    return power, mean, *sds, drift, wear


def _ripple_widening(data: Increments, peak: Peak) -> float:
    """By how much the power's SD grows because units read at one time share some of their error.

    The estimate is a weighted sum of the readings. Shared error does not average out over units, so the
    variance gains the ripple's variance times the products of different units' weights at one time.
    """
    power = float(np.exp(peak.log_power))
    sums = data.sums(power, peak.mix)
    instants = [np.round(block.time * 4 * data.steps).astype(int) for block in data.blocks]
    residuals, weights, information = zip(
        *(block.ripple_terms(power, peak.mix) for block in data.blocks), strict=True
    )

    def across_units(blocks: Sequence[Floats]) -> float:
        at_once = np.bincount(np.concatenate(instants), np.concatenate([rows.sum(axis=0) for rows in blocks]))
        return float(np.sum(at_once**2) - sum(np.einsum("rn,rn->", rows, rows) for rows in blocks))

    pairs = across_units([np.broadcast_to(1.0, rows.shape) for rows in residuals])
    if pairs == 0:
        return 1.0
    ripple = across_units(residuals) / pairs / 2 / (sums.residual / data.count)
    gain = ripple * across_units(weights) / max(sum(information), 1e-300)
    return float(np.sqrt(1 + max(gain, 0.0)))
