"""Hours, their bounds and life estimates, as people read them. This module is light to import."""

from collections.abc import Mapping

from rig.forecast.result import LifeEstimate


def life_sentences(estimates: Mapping[str, LifeEstimate]) -> list[str]:
    """Give each group's life estimate in one line."""
    lines = [
        f"Life of {name}: {each['headline']} ({each['bounds']}). {each.get('light', '')}"
        for name, each in estimates.items()
    ]
    return [line.rstrip().replace("≥", "at least") for line in lines]


def hours(value: float) -> str:
    """Write a number of hours, with a decimal only where it is small."""
    return f"{value:,.{1 if value < 100 else 0}f}"


def span_h(lower: float | None, upper: float | None) -> str:
    """Write an interval of hours, of which either bound may be missing."""
    if upper is None:
        return "no bounds" if lower is None else f"over {hours(lower)}"
    return f"up to {hours(upper)}" if lower is None else f"{hours(lower)} to {hours(upper)}"
