"""`rigd report`: one printable HTML file about a run, or several."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.analysis.accelerated import UseOption
from rig.cli.formatting import printable
from rig.cli.options import DbOption, JsonOption, flag_quantity, print_json
from rig.cli.results import FIGURE_KINDS, ConfidenceOption, WidthOption
from rig.cli.sources import progress
from rig.core.errors import InputError
from rig.core.events import CRITERIA
from rig.core.folder import write_whole
from rig.core.garbage import without_collecting
from rig.core.system import give_way


def _volts(typed: str) -> float:
    level_v = flag_quantity("--critical-level", typed, "voltage")
    if level_v <= 0:
        raise InputError(f"--critical-level {typed}: give the size of the fall, such as 7.4mV")
    return level_v


def report(
    folders: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FOLDER]...", help="The same as --dir.", show_default=False),
    ] = None,
    dirs: Annotated[
        list[Path] | None,
        typer.Option("--dir", help="A run's folder; may be repeated. Default: the run under runs/."),
    ] = None,
    db: DbOption = None,
    runs: Annotated[
        list[str] | None, typer.Option("--run", help="With --db: a run's name or id; may be repeated.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="The HTML file. Default: report.html, in the run's folder if there is just one."),
    ] = None,
    figures: Annotated[Path | None, typer.Option(help="Also save each figure in this folder.")] = None,
    kinds: Annotated[
        list[str] | None,
        typer.Option(
            "--format", metavar="png|svg|pdf", help="Of those figures; may be repeated. Default: png."
        ),
    ] = None,
    width: WidthOption = None,
    group: Annotated[str | None, typer.Option(help="Only this group.")] = None,
    criterion: Annotated[
        str | None,
        typer.Option(metavar="|".join(CRITERIA), help="What counts as failure. Default: the plan's."),
    ] = None,
    critical_level: Annotated[
        float | None,
        typer.Option(parser=_volts, metavar="7.4mV", help="For the remaining life. Default: the plan's."),
    ] = None,
    use: UseOption = None,
    confidence: ConfidenceOption = 0.9,
    as_json: JsonOption = False,
) -> None:
    """Write a report to print or pass on: conditions, paths, failures, fits and remaining life."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small, and idle threads spin
    give_way()  # a test may be running on this PC
    kinds = list(dict.fromkeys(kind.lower().lstrip(".") for kind in kinds or ()))
    _check_outputs(out, figures, kinds, width)
    dirs = [*(folders or ()), *(dirs or ())]
    if runs and db is None:
        raise InputError("--run names a run in the database that --db gives; a folder is named with --dir")

    with without_collecting(for_good=True), ExitStack() as stack:
        from rig.store.reader import open_run

        readers = [stack.enter_context(open_run(folder, db)) for folder in dirs]
        readers += [stack.enter_context(open_run(None, db, run)) for run in runs or ()]
        readers = readers or [stack.enter_context(open_run(None, db))]
        if len({reader.info.id for reader in readers}) < len(readers):
            raise InputError("one run is given twice, and its LEDs would count double")
        if out is None:
            beside = readers[0].path if db is None and len(readers) == 1 else None
            out = beside.with_name("report.html") if beside else Path("report.html")
        with progress("Analysing") as analysed:
            from rig.report.compose import Choices, compose
            from rig.report.document import as_html, draw_pictures
            from rig.report.tested import groups_of

            choices = Choices(confidence, use, critical_level)
            document = compose(groups_of(readers, group, criterion), choices, analysed)
    with progress("Drawing") as drawing:
        drawn = draw_pictures(document, figures, kinds or ["png"], drawing, width)
    html = as_html(document, drawn)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        write_whole(out, html)
    except OSError as error:
        raise InputError(f"{out}: cannot write the report: {error.strerror}; choose another --out") from None

    saved = [str(path) for picture in drawn.values() for path in picture.saved]
    if as_json:
        print_json({"report": str(out), "figures": saved, "simulated": document.simulated})
    else:
        print(printable(f"Wrote {out}" + (f", and {len(saved)} figures in {figures}" if figures else "")))


def _check_outputs(out: Path | None, figures: Path | None, kinds: list[str], width: float | None) -> None:
    """Refuse bad outputs before the work begins. Requiring .html also keeps a slip from overwriting a run."""
    if out is not None and (out.suffix.lower() not in (".html", ".htm") or out.is_dir()):
        raise InputError(f"--out {out}: name a file that ends in .html; for a PDF, print that from a browser")
    if unknown := [kind for kind in kinds if kind not in FIGURE_KINDS]:
        raise InputError(f"--format is png, svg or pdf, not {unknown[0]!r}")
    if (kinds or width) and figures is None:
        raise InputError(
            f"--{'format' if kinds else 'width'} is that of the saved figures; give their folder with --figures"
        )
    if figures is not None and figures.is_file():
        raise InputError(f"--figures {figures} is a file; name a folder")
