"""The report as a document: its sections, and the one HTML file that holds them and their figures."""

import base64
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from rig.report.figure import PAGE_WIDTH_IN, mark_simulated, render, save, set_width
from rig.report.findings import SIMULATED, Findings, text


@dataclass(frozen=True)
class Picture:
    """A figure that is drawn only when its turn comes. A `narrow` one shares its row with another."""

    name: str
    caption: str
    draw: Callable[[], Figure]
    narrow: bool = False


@dataclass(frozen=True)
class Section:
    """One analysis in the report, with its figures."""

    findings: Findings
    pictures: Sequence[Picture] = ()
    listing: str = ""  # shown as it is typed


def no_estimate(title: str, reason: object) -> Section:
    return Section(Findings(title, [f"No estimate: {reason}."]))


@dataclass(frozen=True)
class Chapter:
    """The sections on one run or one group."""

    title: str
    sections: Sequence[Section]
    simulated: bool


@dataclass(frozen=True)
class Document:
    """The whole report, before its figures are drawn."""

    title: str
    byline: str
    summary: Findings
    chapters: Sequence[Chapter]

    @property
    def simulated(self) -> bool:
        return any(chapter.simulated for chapter in self.chapters)


@dataclass(frozen=True)
class Drawn:
    """A figure that has been drawn, and the files in which it was saved."""

    number: int
    address: str  # a data: URL
    saved: Sequence[Path]


def draw_pictures(
    document: Document,
    folder: Path | None,
    kinds: Sequence[str],
    progress: Callable[[float], None],
    width_in: float | None = None,
) -> dict[Picture, Drawn]:
    """Draw each figure as SVG for the page and, with a `folder`, as a file of each kind, `width_in` wide."""
    pictures = [(c, picture) for c in document.chapters for s in c.sections for picture in s.pictures]
    drawn = {}
    for number, (chapter, picture) in enumerate(pictures, 1):
        figure = picture.draw()
        if not picture.narrow:  # as wide as the page, so that its letters print as large as the rest
            ratio = PAGE_WIDTH_IN / figure.get_figwidth()
            figure.set_size_inches(PAGE_WIDTH_IN, figure.get_figheight() * min(ratio**0.5, 1 / ratio))
        if chapter.simulated:
            mark_simulated(figure)
        svg = render(figure, "svg", quickly=True)
        # A group's name is the user's text: it must not choose the folder, or be a name that Windows refuses.
        stem = re.sub(r"\W+", "-", picture.name).strip("-")[-60:]
        paths = [folder / f"{number:02}-{stem}.{kind}" for kind in kinds] if folder else []
        if width_in and paths:
            figure = set_width(picture.draw(), width_in)
            figure = mark_simulated(figure) if chapter.simulated else figure
        for path in paths:
            save(figure, path)
        drawn[picture] = Drawn(number, f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}", paths)
        progress(number / len(pictures))
    return drawn


def as_html(document: Document, drawn: dict[Picture, Drawn]) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(files("rig.report").joinpath("report.html").read_text("utf-8"))
    everything = all(chapter.simulated for chapter in document.chapters)
    mark = SIMULATED if everything else "SIMULATED DATA in part: the chapters so marked are of no real LED."
    return template.render(document=document, drawn=drawn, text=text, mark=mark)
