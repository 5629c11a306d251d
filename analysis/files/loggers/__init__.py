"""The formats of data loggers. Each module knows one by its preamble or its header, and says what is in it.

A module has a `HEADER` pattern for the start of its header line, whose first group is the separator, and a
function `layout(rows, at)`, which describes the table under that line or returns None if it is not its own.
"""

from collections.abc import Sequence

from analysis.files._layout import Layout, Row
from analysis.files.loggers import _benchlink, _benchvue, _graphtec, _keithley, _labview

_LOGGERS = (_labview, _graphtec, _keithley, _benchvue, _benchlink)
_MOST_CELLS = 40  # of a header, by which a logger is known


def logger_delimiter(lines: Sequence[str]) -> str | None:
    """Return the separator in a logger's header line, which a long preamble would hide."""
    found = (logger.HEADER.match(line.replace('"', "")) for line in lines for logger in _LOGGERS)
    return next((match[1] for match in found if match), None)


def logger_layout(rows: Sequence[Row]) -> Layout | None:
    """Describe the table if one of the known loggers saved it."""
    for at, row in enumerate(rows):
        line = "\t".join(row[:_MOST_CELLS])
        for logger in _LOGGERS:
            layout: Layout | None = logger.layout(rows, at) if logger.HEADER.match(line) else None
            if layout:
                return layout
    return None
