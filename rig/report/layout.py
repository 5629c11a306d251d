"""A quick layout for the report's figures, which are many and simple.

matplotlib's constrained layout measures every letter twice, which costs as much as drawing the figure. Where
the panels make a plain grid, the room that their labels need can be told from the number of characters.
"""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

_DIGIT_IN, _LINE_IN, _TICK_IN, _EDGE_IN = 0.082, 0.19, 0.1, 0.05


def lay_out(figure: Figure) -> bool:
    """Set the margins of a plain grid of panels, and say whether the figure is one."""
    panels, grids = figure.axes, {axes.get_gridspec() for axes in figure.axes}
    if len(grids) != 1 or (grid := grids.pop()) is None or len(panels) != grid.nrows * grid.ncols:
        return False
    width_in, height_in = figure.get_size_inches()
    legends = [legend.get_window_extent() for legend in figure.legends]
    if any(box.y0 > 0.1 * figure.bbox.height for box in legends) or figure.get_suptitle():
        return False
    beside, under = list(map(_beside_in, panels)), list(map(_under_in, panels))
    title_in = _LINE_IN + _EDGE_IN if any(axes.get_title("left") for axes in panels) else _EDGE_IN
    left_in, right_in = _EDGE_IN + max(beside[:: grid.ncols]), 3 * _DIGIT_IN
    top_in = _EDGE_IN + title_in + 0.12 * bool(figure.texts)  # such a text marks simulated data
    bottom_in = (
        _EDGE_IN + max(under[-grid.ncols :]) + max((box.y1 / figure.dpi for box in legends), default=0)
    )
    across_in = right_in + max(beside)
    down_in = _EDGE_IN + title_in + max(under[: -grid.ncols], default=0)
    panel_width_in = (width_in - left_in - right_in - across_in * (grid.ncols - 1)) / grid.ncols
    panel_height_in = (height_in - top_in - bottom_in - down_in * (grid.nrows - 1)) / grid.nrows
    if min(panel_width_in, panel_height_in) < 0.5:
        return False
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left_in / width_in,
        bottom_in / height_in,
        1 - right_in / width_in,
        1 - top_in / height_in,
        across_in / panel_width_in,
        down_in / panel_height_in,
    )
    return True


def _beside_in(axes: Axes) -> float:
    """Return the room that a panel needs on its left, for its numbers and label or for names set there."""
    axis = axes.yaxis
    numbers = axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))
    names = [text.get_text() for text in axes.texts if text.get_position()[0] < 0]
    longest = max(map(len, [*numbers, *names]), default=0)
    return _TICK_IN + _DIGIT_IN * longest + _LINE_IN * len(axes.get_ylabel().splitlines())


def _under_in(axes: Axes) -> float:
    numbered = axes.xaxis.majorTicks[0].label1.get_visible()
    return _TICK_IN / 2 + _LINE_IN * (numbered + len(axes.get_xlabel().splitlines()))
