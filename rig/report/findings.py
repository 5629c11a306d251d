"""What an analysis has to say, as plain data that the terminal and the report both render."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

Cell = str | int | float | None

SIMULATED = "SIMULATED DATA: no real LED was tested."

_FIGURES = re.compile(r"(up to |from |at least |[<>] )?[-+–∞\d](?!.*(°C|%RH),).{0,30}|no bounds|", re.DOTALL)


@dataclass(frozen=True)
class Table:
    """A titled table. Cells are plain text or numbers, never markup; `text` gives each one's printed form."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()

    def holds_figures(self, column: int) -> bool:
        """Say whether a column holds figures, and so is set flush right."""
        return column > 0 and all(_FIGURES.fullmatch(text(row[column])) for row in self.rows)


@dataclass(frozen=True)
class Findings:
    """One analysis: a few sentences that sum it up, its tables, and what the reader must not overlook."""

    title: str
    summary: Sequence[str] = ()
    tables: Sequence[Table] = ()
    warnings: Sequence[str] = ()

    def warned(self, first: Sequence[str]) -> "Findings":
        return replace(self, warnings=[*first, *self.warnings])

    def with_serials(self, serials: Mapping[str, str]) -> "Findings":
        """Put each LED's serial number beside its channel, in the tables that have a row for each LED."""

        def named(row: Sequence[Cell]) -> Sequence[Cell]:
            return [f"{row[0]} ({serial})", *row[1:]] if (serial := serials.get(str(row[0]))) else row

        tables = [
            replace(table, rows=[named(row) for row in table.rows])
            if table.header[0] in ("LED", "Unit")
            else table
            for table in self.tables
        ]
        return replace(self, tables=tables)


def number(value: float | None, digits: int = 5) -> str:
    """A number to so many significant digits, with thousands marked; a dash where there is none."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{min(digits, 5) - 1}e}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}"


def rounded(value: float, digits: int = 5) -> str:
    """Write a figure that is often whole without padding zeros, since 16.000 would read as thousands."""
    return exact(float(f"{value:.{digits}g}"))


def exact(value: float) -> str:
    """A number that the user gave, without padding zeros."""
    return f"{value:,.10g}"


def span(lower: float | None, upper: float | None, digits: int = 4) -> str:
    """Confidence bounds. None stands for a side on which the data set no limit."""
    if lower is None:
        return "no bounds" if upper is None else f"up to {number(upper, digits)}"
    if upper is None:
        return f"from {number(lower, digits)}"
    return f"{number(lower, digits)} to {number(upper, digits)}"


def amount(value: float | None, unit: str | None, digits: int = 5) -> str:
    return f"{number(value, digits)} {unit}" if unit else number(value, digits)


def chance(p_value: float | None) -> str:
    if p_value is None:
        return "–"
    return "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(fraction: float) -> str:
    return f"{100 * fraction:.6g} %"


def shown_share(fraction: float) -> str:
    """Write a lower bound as a percentage. It is rounded down, so that it claims no more than was shown."""
    decimals = 1 if fraction < 0.999 else 3
    return f"{math.floor(fraction * 10 ** (decimals + 2) + 1e-9) / 10**decimals:.{decimals}f} %"


def about(value: float | None, digits: int = 3) -> str:
    """Write an estimate to few digits, for a figure that rests on an assumption."""
    return number(value and float(f"{value:.{digits}g}"), digits)


def with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({unit})" if unit else label


def text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, int):
        return f"{cell:,}"
    return number(cell)
