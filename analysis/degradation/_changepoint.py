"""At most one change in a series' mean and variance (AMOC), and the smoothing of La, Vališ and Kohl 2026."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import Akima1DInterpolator
from scipy.ndimage import median_filter, uniform_filter1d

from analysis import DataError
from analysis.degradation._estimate import Floats
from analysis.degradation._readings import OVERLOAD, robust_sd

_LEAST_SEGMENT = 2  # one reading has no variance, and so would always look like a change
_OUTLIER_WINDOW = 7  # so runs of up to three readings are outliers, and longer ones are real
_OUTLIER_SDS = 6.0
_LEAST_PENALTY = 17.0  # white noise passes it once in a hundred; 4 ln n alone, a third of the time at n = 5
_CORRELATED = 0.3
_PLAIN = 2.0  # SDs of shift, or a ratio of SDs, that slow wander does not explain


@dataclass(frozen=True)
class Segment:
    """The readings on one side of a change."""

    readings: int
    mean: float
    sd: float


@dataclass(frozen=True)
class Changepoint:
    """The one change that best explains a series, and the test of whether it is real.

    `index` is the place, from 0, of the first reading after the change, and None if there is no change.
    `before` and `after` describe the best split either way. `after` is None if the change is to overload.
    """

    index: int | None
    time: float | None
    reason: str
    before: Segment
    after: Segment | None
    statistic: float
    penalty: float
    autocorrelation: float
    outliers: int
    warnings: tuple[str, ...]
    times: Floats = field(repr=False)
    raw: Floats = field(repr=False)
    smoothed: Floats = field(repr=False)


def smooth(
    values: ArrayLike,
    time: ArrayLike | None = None,
    *,
    remove_outliers: bool = True,
    window: int = 1,
    fill: bool = True,
) -> Floats:
    """Remove outliers, take a centred moving average, and fill the gaps by modified Akima interpolation.

    The result has one value for each given. Gaps at the ends, or all gaps without `fill`, are nan.
    """
    raw, times = _series(values, time)
    if window < 1:
        raise DataError(f"the moving average's window must be 1 reading or more, not {window}")
    result = np.where(np.abs(raw) < OVERLOAD, raw, np.nan)
    if remove_outliers:
        result[_outliers(result)] = np.nan
    known = np.isfinite(result)
    if window > 1 and known.any():
        size = min(window, len(raw))
        result[known] = (
            uniform_filter1d(np.where(known, result, 0.0), size, mode="constant")[known]
            / uniform_filter1d(known.astype(float), size, mode="constant")[known]
        )
    if fill and not known.all():
        distinct, first = np.unique(times[known], return_index=True)
        if len(distinct) > 2:
            result[~known] = Akima1DInterpolator(distinct, result[known][first], method="makima")(
                times[~known]
            )
    return result


def find_changepoint(
    values: ArrayLike,
    time: ArrayLike | None = None,
    *,
    remove_outliers: bool = False,
    window: int = 1,
    fill: bool = False,
) -> Changepoint:
    """Split the series where two normal segments fit it best, and test the split against a penalty.

    The options prepare the series as `smooth` does. Empty cells and overloads are left out of the test.
    """
    raw, times = _series(values, time)
    cleaned = smooth(raw, times, remove_outliers=remove_outliers, fill=fill)
    smoothed = smooth(raw, times, remove_outliers=remove_outliers, window=window, fill=fill)
    places = np.flatnonzero(np.isfinite(cleaned))
    series, count = cleaned[places], len(places)
    if count < 2 * _LEAST_SEGMENT + 1:
        raise DataError(f"{count} usable readings are too few to show a change: it takes five or more")
    gains = _gains(series)
    split = int(np.argmax(gains if window == 1 else _gains(smoothed[places])))
    # A moving average smears a step over its window, so the unsmoothed readings place and test it.
    nearest = max(split - window + 1, 0)
    split = nearest + int(np.argmax(gains[nearest : split + window]))
    before, after = (Segment(len(s), float(s.mean()), float(s.std())) for s in np.split(series, [split]))

    # Correlated readings are worth fewer independent ones. A trend or a second change also correlates the
    # residuals, but not the robust sizes of the steps, so the lesser of the two estimates counts.
    correlation = _residual_correlation(series, split)
    memory = float(np.clip(min(correlation, _step_correlation(series)), 0, 0.9))
    statistic = max(float(gains[split]), 0.0) * (1 - memory) / (1 + memory)
    penalty = max(4 * float(np.log(count)), _LEAST_PENALTY)
    quiet, loud = sorted((before.sd, after.sd))
    plain = abs(after.mean - before.mean) >= _PLAIN * quiet or loud >= _PLAIN * quiet
    wanders = correlation > max(_CORRELATED, 3 / np.sqrt(count))

    index: int | None = None
    if statistic <= penalty:
        reason = "no split fits better than chance would"
    elif wanders and not plain:
        reason = "the readings are autocorrelated, and the best split is a wander within their scatter"
    else:
        index, reason = int(places[split]), "two segments fit better than one"
    overloads = np.flatnonzero(np.abs(raw) >= OVERLOAD)
    final = overloads[overloads > places[-1]]
    warnings = []
    last: Segment | None = after
    if len(final) >= _LEAST_SEGMENT and index is None:
        index, reason, last = int(final[0]), "the readings go to overload and stay there", None
        before = Segment(count, float(series.mean()), float(series.std()))
    elif len(overloads):
        warnings.append(f"Overloads left out: {len(overloads):,}, the first at {times[overloads[0]]:g}.")
    if index is not None and last and wanders:
        warnings.append("The segments are not steady: there may be a trend, or more than this one change.")
    outliers = int(_outliers(np.where(np.abs(raw) < OVERLOAD, raw, np.nan)).sum()) if remove_outliers else 0
    return Changepoint(
        index=index,
        time=None if index is None or time is None else float(times[index]),
        reason=reason,
        before=before,
        after=last,
        statistic=statistic,
        penalty=penalty,
        autocorrelation=correlation,
        outliers=outliers,
        warnings=tuple(warnings),
        times=times,
        raw=raw,
        smoothed=smoothed,
    )


def _series(values: ArrayLike, time: ArrayLike | None) -> tuple[Floats, Floats]:
    raw = np.asarray(values, float)
    times = np.arange(raw.size, dtype=float) if time is None else np.asarray(time, float)
    if raw.ndim != 1 or times.shape != raw.shape:
        raise DataError("a series is one flat list of values, with one time for each")
    if not np.all(np.isfinite(times)) or np.any(np.diff(times) < 0):
        raise DataError("a series' times must be numbers that never go back")
    return raw, times


def _resolution(series: Floats) -> float:
    return float(np.diff(np.unique(series)).min(initial=np.ptp(series)))


def _outliers(series: Floats) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
    found = np.zeros(len(series), bool)
    known = np.isfinite(series)
    values = series[known]
    if len(values) >= _OUTLIER_WINDOW:
        steps = np.abs(np.diff(values))
        # Readings that mostly repeat still flicker by one digit.
        noise = robust_sd(steps) / np.sqrt(2) or min(_resolution(values), 1e-3 * np.abs(values).max())
        level = median_filter(values, _OUTLIER_WINDOW, mode="mirror")
        found[known] = np.abs(values - level) > _OUTLIER_SDS * noise
    return found


def _gains(series: Floats) -> Floats:
    """Twice the gain in log-likelihood from a split before each reading."""
    # Without a floor, two readings that happen to be alike would have all the likelihood in the world.
    floor = max(_resolution(series) ** 2 / 12, robust_sd(np.diff(series)) ** 2 / 100) or 1.0
    sizes = np.arange(1, len(series) + 1)

    def costs(values: Floats) -> Floats:
        centred = values - values[0]
        variance = np.cumsum(centred**2) / sizes - (np.cumsum(centred) / sizes) ** 2
        floored = np.maximum(variance, floor)
        cost: Floats = sizes * (np.log(floored) + variance / floored)
        return cost

    heads, tails = costs(series), costs(series[::-1])[::-1]
    gains = np.full(len(series), -np.inf)
    splits = np.arange(_LEAST_SEGMENT, len(series) - _LEAST_SEGMENT + 1)
    gains[splits] = heads[-1] - heads[splits - 1] - tails[splits]
    return gains


def _residual_correlation(series: Floats, split: int) -> float:
    scores = np.concatenate(
        [(s - s.mean()) / (s.std() or 1.0) * (np.ptp(s) > 0) for s in np.split(series, [split])]
    )
    return float(np.mean(scores[1:] * scores[:-1]))


def _step_correlation(series: Floats) -> float:
    """Estimate the lag-one correlation ρ: in AR(1) noise, double steps have 1 + ρ times the variance of single."""
    single, double = (series[lag:] - series[:-lag] for lag in (1, 2))
    size = robust_sd(single - np.median(single))
    return (robust_sd(double - np.median(double)) / size) ** 2 - 1 if size else 0.0
