"""The one look of rigd's figures, and the saving of them.

Figures are made without pyplot, so they need no display and leave nothing open. Series differ by line and
marker as well as by colour, so that they survive a greyscale print.
"""

import functools
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from rig.core.errors import InputError
from rig.report.layout import lay_out

Floats = NDArray[np.float64]
_P = ParamSpec("_P")
_T = TypeVar("_T")

INK = "#1a1a1a"
GREY = "#777777"
ALARM = "#b3261e"
BAND_ALPHA = 0.16
PAGE_WIDTH_IN = 7.4

_NARROWEST_PANEL_IN = 2.9
# Without a date, the same data give the same file.
_METADATA: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # which spares the search for room above the panel
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 7),
    "grid.color": "#e2e2e2",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "legend.fontsize": 8,
    "legend.framealpha": 0.9,
    "legend.edgecolor": "none",
    "legend.handlelength": 2.8,
    "text.parse_math": False,  # a $ in a user's name is a dollar
    "savefig.dpi": 200,
    "svg.hashsalt": "rigd",
    # Text stays text, so that it can be searched, and edited in a drawing program.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}


@dataclass(frozen=True)
class Pen:
    """The colour, line and marker of one curve, so that it can be told apart in grey too."""

    color: str
    linestyle: Any
    marker: str


# The colours are Okabe and Ito's, which stay apart for colour-blind readers.
_COLORS = ("#0072b2", "#d55e00", "#009e73", "#1a1a1a", "#cc79a7", "#e69f00", "#56b4e9")
_LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
_MARKERS = "os^DvPX<"


def pen(index: int) -> Pen:
    """The colour, line and marker of a figure's nth series."""
    return Pen(_COLORS[index % len(_COLORS)], _LINES[index % len(_LINES)], _MARKERS[index % len(_MARKERS)])


@contextmanager
def _style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes; that is no reason to alarm anyone.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


def styled(draw: Callable[_P, _T]) -> Callable[_P, _T]:
    """Decorate each function that draws: artists take their style when they are made."""

    @functools.wraps(draw)
    def in_style(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        with _style():
            return draw(*args, **kwargs)

    return in_style


def new_figure(
    rows: int = 1, columns: int = 1, *, sharex: bool = False, narrow: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure as wide as a page's text, or `narrow` for half that, and its panels in reading order."""
    size = (6.4, 1.4 + 2.6 * rows) if columns == 1 else (4.8 * columns, 3.6 * rows)
    if narrow:
        size = (PAGE_WIDTH_IN / 2 * columns, 3.2 * rows)
    figure = Figure(figsize=size, layout="constrained")
    return figure, list(figure.subplots(rows, columns, sharex=sharex, squeeze=False).flat)


def block_means(time: Floats, values: Floats, most: int) -> tuple[Floats, Floats]:
    """Thin a path for drawing, to the means of at most so many blocks of its readings."""
    starts = np.unique(np.linspace(0, len(time), most, endpoint=False).astype(int))
    sizes = np.diff(starts, append=len(time))
    return np.add.reduceat(time, starts) / sizes, np.add.reduceat(values, starts) / sizes


def mark_numbers(axis: Axis) -> None:
    """Mark the thousands, and leave room for long numbers. The axis has its limits by now."""
    low, high = axis.get_view_interval()
    if axis.get_scale() != "log" or high < 7 * low:
        room = axis.get_tick_space() * (
            0.75 if high >= 1e5 or (high >= 1e3 and isinstance(axis, XAxis)) else 1
        )
        axis.set_major_locator(MaxNLocator(int(min(max(room, 4), 8)), steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,), numticks=6))
    digits = 7 if high < 1e7 else 5  # past that, every large number has an exponent
    axis.set_major_formatter(lambda value, _: f"{value:,.{digits}g}".replace("e+0", "e").replace("e+", "e"))
    axis.set_minor_formatter(NullFormatter())


@styled
def mark_simulated(figure: Figure) -> Figure:
    """Mark a figure as simulated in a strip of its own, so that the words go wherever it is copied."""
    if isinstance(layout := figure.get_layout_engine(), ConstrainedLayoutEngine):
        layout.set(rect=(0, 0, 1, 1 - 0.15 / figure.get_figheight()))
    figure.text(0.99, 0.995, "SIMULATED DATA", ha="right", va="top", color=ALARM, size=8, weight="bold")
    return figure


def render(figure: Figure, kind: str, *, quickly: bool = False) -> bytes:
    """Return the figure as "png", "svg" or "pdf". `quickly` estimates its margins instead of measuring them."""
    buffer = io.BytesIO()
    with _style():
        if layout := figure.get_layout_engine():
            # Left to savefig, the layout would cost a whole drawing more, and again for each format.
            FigureCanvasSVG(figure)
            figure.set_dpi(72)  # that of an SVG, whose measures of text the drawing then finds at hand
            if not (quickly and lay_out(figure)):
                layout.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(buffer, format=kind, metadata=_METADATA[kind])
    return buffer.getvalue()


@styled
def set_width(figure: Figure, width_in: float) -> Figure:
    """Give the figure this width. Letters keep their size, so panels that do not fit side by side are stacked."""
    old_width_in, height_in = figure.get_size_inches()
    panels = [axes for axes in figure.axes if axes.get_subplotspec()]
    columns = max((grid.ncols for axes in panels if (grid := axes.get_gridspec())), default=1)
    if columns > 1 and width_in / columns < _NARROWEST_PANEL_IN:
        stack = figure.add_gridspec(len(panels), 1)
        for row, axes in enumerate(panels):
            axes.set_subplotspec(stack[row])
        old_width_in, height_in = old_width_in / columns, height_in * columns
    figure.set_size_inches(width_in, height_in * max(width_in / old_width_in, 0.5) ** 0.5)
    for legend in list(figure.legends):
        _narrow_legend(figure, legend)
    return figure


def _narrow_legend(figure: Figure, legend: Legend) -> None:
    """Set a legend that is wider than its figure again, in fewer columns."""
    handles = [handle for handle in legend.legend_handles if handle]
    labels = [text.get_text() for text in legend.get_texts()]
    for columns in (3, 2, 1):
        if legend.get_window_extent().width <= figure.bbox.width:
            return
        legend.remove()
        legend = figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def save(figure: Figure, path: Path) -> None:
    """Write PNG, SVG or PDF, as the file's name says."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in _METADATA:
        raise InputError(f"{path}: a figure is saved as .png, .svg or .pdf")
    image = render(figure, kind)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(image)
    except OSError as error:
        raise InputError(f"{path}: cannot write the figure: {error.strerror}") from error
