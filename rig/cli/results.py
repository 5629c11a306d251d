"""How every `rigd analyze` command hands over its result: tables or JSON, and a figure."""

import dataclasses
import math
import re
import sys
from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.formatting import fitted, printable
from rig.cli.options import print_json
from rig.cli.sources import account_read
from rig.core.errors import InputError
from rig.report.findings import SIMULATED, Findings, Table, text

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from rich.console import Console

FIGURE_KINDS = ("png", "svg", "pdf")
_INCHES = {"mm": 1 / 25.4, "cm": 1 / 2.54, "in": 1.0, "pt": 1 / 72}


def _check_plot(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower().lstrip(".") not in FIGURE_KINDS:
        raise InputError(f"--plot {path}: the name must end in .png, .svg or .pdf")
    return path


def _inches(typed: str) -> float:
    found = re.fullmatch(r"\s*(\d+(?:[.,]\d+)?)\s*(mm|cm|in|pt)\s*", typed.lower())
    if not found:
        raise InputError(f"--width {typed}: give a number with mm, cm, in or pt, such as 85mm")
    width_in = float(found[1].replace(",", ".")) * _INCHES[found[2]]
    if not 69.9 <= 25.4 * width_in <= 1000:
        raise InputError(f"--width {typed}: a figure is from 70 mm to 1,000 mm wide")
    return width_in


def _check_confidence(confidence: float) -> float:
    if not 0.5 <= confidence < 1:
        raise InputError(f"--confidence {confidence:g}: give a fraction from 0.5 to below 1, such as 0.9")
    return confidence


PlotOption = Annotated[
    Path | None, typer.Option("--plot", help="Save a figure as .png, .svg or .pdf.", callback=_check_plot)
]
WidthOption = Annotated[
    float | None, typer.Option("--width", parser=_inches, metavar="85mm", help="The saved figure's width.")
]
ConfidenceOption = Annotated[
    float, typer.Option("--confidence", help="The level of two-sided bounds.", callback=_check_confidence)
]


def show(
    result: object,
    findings: Findings,
    *,
    as_json: bool,
    plot: Path | None = None,
    width: float | None = None,
    draw: "Callable[[], Figure] | None" = None,
    simulated: bool = False,
) -> None:
    """Print `result` as JSON or `findings` as tables; with `plot`, save what `draw` returns, `width` inches wide."""
    if width and plot is None:
        raise InputError("--width is that of the saved figure; name its file with --plot")
    if as_json:
        fields = plain(result)
        print_json(with_account({"simulated": simulated, **fields} if isinstance(fields, dict) else fields))
    else:
        if simulated:
            print(SIMULATED)
        print_findings(findings)
    if plot is not None and draw is not None:
        from rig.report.figure import mark_simulated, save, set_width

        figure = set_width(draw(), width) if width else draw()
        save(mark_simulated(figure) if simulated else figure, plot)
        print(printable(f"Saved {plot}"), file=sys.stderr)


def with_account(result: object) -> object:
    """Add to a JSON result how the command's file was read, if it read one."""
    if (account := account_read()) is None or not isinstance(result, dict):
        return result
    read = plain(account)
    assert isinstance(read, dict)
    warned = {"warnings": [*account.warnings, *result["warnings"]]} if "warnings" in result else {}
    return {"read": {"line": account.line, **read}, **result, **warned}


def plain(value: object) -> object:
    """Turn dataclasses and arrays into JSON's types. Infinities become null; `repr=False` fields stay out."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value) if f.repr}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, date):
        return value.isoformat()
    return value


def print_findings(findings: Findings) -> None:
    from rich.console import Console

    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 1000  # a pipe has no width, and whole lines are easier to search
    if account := account_read():
        console.print(printable(account.line), soft_wrap=True)
        findings = findings.warned(account.warnings)
    console.print(printable(findings.title), style="bold")
    for sentence in findings.summary:
        console.print(fitted(sentence), soft_wrap=True)  # a command in it must be copied whole
    for table in findings.tables:
        console.print()
        _print_table(console, table)
    if findings.warnings:
        console.print()
    for warning in findings.warnings:
        console.print(fitted(f"Warning: {warning}"), style="yellow", soft_wrap=True)


def _print_table(console: "Console", table: Table) -> None:
    from rich import box
    from rich.table import Table as Grid

    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, padding=(0, 1))
    for index, name in enumerate(table.header):
        # Folded, because a number cut short by a narrow terminal would read as another number.
        grid.add_column(
            printable(name), justify="right" if table.holds_figures(index) else "left", overflow="fold"
        )
    for row in table.rows:
        grid.add_row(*(printable(text(cell)) for cell in row))
    console.print(printable(table.title), style="bold")
    console.print(grid)
    for note in table.notes:
        console.print(fitted(note), style="dim", soft_wrap=True)
