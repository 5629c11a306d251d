"""Hours, their bounds and life estimates, as people read them. This module is light to import."""

from collections.abc import Mapping

from rig.forecast.result import LifeEstimate

_FAR = 1e6


def life_sentences(estimates: Mapping[str, LifeEstimate]) -> list[str]:
    """Give each group's life estimate in one line."""
    lines = [
        f"Life of {name}: {each['headline']} ({each['bounds']}). {each.get('light', '')}"
        for name, each in estimates.items()
    ]
    return [line.rstrip().replace("≥", "at least") for line in lines]


def hours(value: float) -> str:
    """Write a number of hours, with decimals only where it is small."""
    return f"{value:.2g}" if 0.001 <= value < 0.1 else f"{value:,.{1 if value < 100 else 0}f}"


def useful_bounds(
    value: float, lower: float | None, upper: float | None
) -> tuple[float | None, float | None]:
    """Leave out a bound that is a million times larger or smaller than its estimate, since it limits nothing."""
    if value > 0:
        lower = None if lower is not None and 0 < lower < value / _FAR else lower
        upper = None if upper is not None and upper > value * _FAR else upper
    return lower, upper


def span_h(lower: float | None, upper: float | None) -> str:
    """Write an interval of hours, of which either bound may be missing."""
    if upper is None:
        return "no bounds" if lower is None else f"over {hours(lower)}"
    return f"up to {hours(upper)}" if lower is None else f"{hours(lower)} to {hours(upper)}"
