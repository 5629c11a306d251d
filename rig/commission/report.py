"""The commissioning's report: one file with the verdicts, the measurements, the plan and every exchange."""

import platform
from collections.abc import Iterator
from importlib.metadata import version

from rig.commission.bench import Bench
from rig.commission.exchanges import Call
from rig.commission.results import Results
from rig.core.wording import aligned
from rig.report.conditions import moment
from rig.report.document import Chapter, Document, Section, as_html
from rig.report.findings import SIMULATED, Findings, Table, counted, text

TITLE = "Commissioning of"
_LONGEST_LINE = 2000  # a spectrum, or a scan of very many channels, is cut here


def outcome(results: Results) -> str:
    """Sum the checks up in a sentence."""
    failed, warned, skipped = (len(results.having(each)) for each in ("FAILED", "warning", "skipped"))
    rest = [counted(warned, "warning")] * bool(warned) + [f"{counted(skipped, 'step')} skipped"] * bool(
        skipped
    )
    verdict = f"The bench FAILED {counted(failed, 'check')}" if failed else "The bench passed"
    return f"{verdict}, with {' and '.join(rest)}." if rest else f"{verdict}."


def compose(bench: Bench, began: float) -> Document:
    """Put the document together. What needs attention comes first."""
    results, simulated = bench.results, bench.simulated
    notable = [*results.having("FAILED"), *results.having("warning"), *results.having("skipped")]
    rows = [(check.verdict, check.step, check.text) for check in notable]
    summary = Findings(
        "Summary",
        [
            outcome(results),
            f"Strings are tried one at a time, at {1e3 * bench.current_a:g} mA and room temperature.",
        ],
        [Table("What needs attention", ("Verdict", "Step", "Finding"), rows)] * bool(rows),
    )
    steps = [_step(results, title) for title in dict.fromkeys(check.step for check in results.checks)]
    key = (
        "Each call to a driver is followed by the lines that it sent (>) and received (<). Times are seconds from "
        f"the start. A line is cut after {_LONGEST_LINE:,} characters. The guard and its daemon are other "
        "processes, whose exchanges are not listed."
    )
    exchanges = "\n".join(line for call in bench.exchanges.calls for line in _lines(call))
    record = [
        Section(Findings("The plan"), listing=bench.plan.text),
        Section(Findings("Every exchange", [key]), listing=exchanges),
    ]
    machine = f"{platform.system()} with Python {platform.python_version()}"
    return Document(
        f"{TITLE} {bench.plan.name}",
        f"{moment(began)} UTC, by rigd {version('rigd')} on {machine}",
        summary,
        [Chapter("Checks", steps, simulated), Chapter("Record", record, simulated)],
    )


def render(document: Document, html: bool) -> str:
    """Return the document as a web page, or else as plain text."""
    if html:
        return as_html(document, {})
    lines = [document.title, document.byline, *[SIMULATED] * document.simulated]
    for section in [
        Section(document.summary),
        *(each for part in document.chapters for each in part.sections),
    ]:
        findings = section.findings
        lines += ["", findings.title, "=" * len(findings.title), *findings.summary]
        for table in findings.tables:
            rows = [[text(cell) for cell in row] for row in (table.header, *table.rows)]
            lines += ["", *aligned(rows), *table.notes]
        lines += section.listing.splitlines()
    return "\n".join(lines) + "\n"


def _step(results: Results, title: str) -> Section:
    rows = [(check.verdict, check.text) for check in results.checks if check.step == title]
    measured = [table for step, table in results.tables if step == title]
    return Section(Findings(title, tables=[Table("Verdicts", ("Verdict", "Finding"), rows), *measured]))


def _lines(call: Call) -> Iterator[str]:
    if call.kind == "close" and not call.lines:
        return
    failure = f", FAILED: {call.error}" if call.error else ""
    yield f"{call.began_s:8.3f}  {call.instrument}: {call.kind}, {1e3 * (call.took_s or 0):.1f} ms{failure}"
    for time_s, direction, line in call.lines:
        cut = f"... ({len(line):,} characters)" * (len(line) > _LONGEST_LINE)
        yield f"{time_s:8.3f}    {direction} {line.removeprefix('b')[:_LONGEST_LINE]}{cut}"
