"""What the figures of lives share: probability paper, a fit's band, and a survival curve's steps."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray
from scipy import special

from analysis.life import Fit, Sample, SurvivalCurve
from rig.report.figure import BAND_ALPHA, GREY, Floats, Pen, mark_numbers

_MOST_MARKERS = 300
_PERCENTS = (1e-4, 1e-3, 0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 90, 99, 99.9)


def thinned(count: int) -> NDArray[np.int64]:
    """Which of so many sorted points to mark: all in both tails, where they stand apart."""
    if count <= _MOST_MARKERS:
        return np.arange(count)
    ranks = count * special.expit(np.linspace(-1, 1, _MOST_MARKERS) * np.log(2 * count))
    return np.unique(ranks.astype(np.int64).clip(0, count - 1))


class Paper:
    """Axes on which a Weibull, or a lognormal, is a straight line. They span the curves' failures."""

    def __init__(self, curves: Sequence[SurvivalCurve], *, lognormal: bool = False) -> None:
        self._lognormal = lognormal
        times, failed = map(np.concatenate, zip(*map(_plottable, curves), strict=True))
        self._times = times
        most = failed.max(initial=0)
        last = max(0.995, (1 + most) / 2) if not 0 < most < 0.1 else 5 * most
        self.fractions = _evenly(min(0.008, failed.min(initial=1) / 2), last, 100)

    def height(self, failed: Floats) -> Floats:
        return np.asarray(special.ndtri(failed) if self._lognormal else np.log(-np.log1p(-failed)))

    def points(self, axes: Axes, curve: SurvivalCurve, style: Pen, label: str | None = None) -> None:
        times, failed = _plottable(curve)
        kept = thinned(len(times))
        heights = self.height(failed[kept])
        axes.plot(times[kept], heights, style.marker, color=style.color, mfc="none", label=label, zorder=3)

    def line(self, axes: Axes, fit: Fit, style: Pen, label: str | None = None) -> None:
        times = fit.quantile(self.fractions)
        times[~(times > 0) | (times > 1e100)] = np.nan
        axes.plot(
            times, self.height(self.fractions), color=style.color, linestyle=style.linestyle, label=label
        )

    def finish(self, axes: Axes, fits: Sequence[Fit], label: str, also: Sequence[float] = ()) -> None:
        """Label the axes. Time follows the fits, but only so far beyond the failures and the times in `also`."""
        times = np.array([*self._times, *also])
        ends = np.array([fit.quantile(self.fractions[[0, -1]]) for fit in fits])
        first = np.clip(ends[:, 0].min(), times.min() / 5, times.min())
        last = np.clip(ends[:, 1].max(), times.max(), times.max() * 5)
        margin = max(last / first, 1.001) ** 0.06
        low, high = self.fractions[[0, -1]]
        ticks = np.array([tick for tick in _PERCENTS if low <= tick / 100 <= high])
        if len(ticks) > 10:
            ticks = ticks[~np.isin(ticks, (0.2, 0.5, 2, 5, 20))]
        axes.set_xscale("log")
        axes.set_yticks(self.height(ticks / 100), [f"{tick:g}" for tick in ticks])
        scale = "lognormal" if self._lognormal else "Weibull"
        axes.set(xlim=(first / margin, last * margin), xlabel=label)
        axes.set(ylim=self.height(self.fractions[[0, -1]]), ylabel=f"Failed (%), {scale} scale")
        mark_numbers(axes.xaxis)


class Band:
    """Pointwise bounds of a fitted distribution, as the earliest and latest time of each fraction failed."""

    def __init__(self, fit: Fit, first: float, points: int = 48) -> None:
        self._failed = _evenly(first, 1 - min(1e-4, 0.1 / fit.sample.units), points)
        if first < (seen := fit.sample.failures / fit.sample.units) < 0.05:  # the figures show only this end
            self._failed = np.union1d(self._failed[::2], _evenly(seen / 5, 2 * seen, 40))
        quantiles = fit.quantiles(self._failed.tolist())
        # An open end, or a normal's negative time, goes far off the axis, yet a log axis can take it.
        least, most = fit.sample.longest * 1e-12, fit.sample.longest * 1e12
        self._earliest = np.clip([q.lower or least for q in quantiles], least, most)
        self._latest = np.clip([q.upper or most for q in quantiles], least, most)

    def fill(
        self,
        axes: Axes,
        height: Callable[[Floats], Floats],
        color: str,
        label: str | None = None,
        alpha: float = BAND_ALPHA,
    ) -> None:
        axes.fill_betweenx(
            height(self._failed), self._earliest, self._latest, color=color, alpha=alpha, lw=0, label=label
        )


def curve_name(curve: SurvivalCurve) -> str:
    return "Turnbull" if curve.method == "turnbull" else "Kaplan-Meier"


def staircase(curve: SurvivalCurve, values: ArrayLike, start: float, end: float) -> tuple[Floats, Floats]:
    """The line through a curve's steps, from time 0 to `end`. It slopes across an interval."""
    times = np.concatenate([[0], np.column_stack([curve.since, curve.time]).ravel(), [end]])
    levels = np.concatenate([[start], np.asarray(values, float)]).repeat(2)
    return times, np.where(np.isfinite(levels), levels, np.nan)


def draw_survival(
    axes: Axes, curve: SurvivalCurve, sample: Sample, style: Pen, *, bounds: bool = True
) -> None:
    times, levels = staircase(curve, curve.survival, 1, sample.longest)
    axes.plot(times, levels, color=style.color, linestyle=style.linestyle, label=curve_name(curve))
    if bounds and len(curve.time):
        for values, label in ((curve.lower, "Its bounds"), (curve.upper, None)):
            axes.plot(*staircase(curve, values, np.nan, sample.longest), ":", color=GREY, lw=1, label=label)
    if len(alive := np.unique(sample.lower[~sample.failed])):
        alive = alive[thinned(len(alive))]
        height = np.concatenate([[1], curve.survival])[np.searchsorted(curve.time, alive, side="right")]
        axes.plot(alive, height, "|", color=style.color, markersize=7, label="Survivors")


def _plottable(curve: SurvivalCurve) -> tuple[Floats, Floats]:
    times, failed = curve.positions()
    return times[failed < 1], failed[failed < 1]


def _evenly(first: float, last: float, count: int) -> Floats:
    return np.asarray(special.expit(np.linspace(special.logit(first), special.logit(last), count)))
