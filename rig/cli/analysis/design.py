"""`rigd design`: how long a test will take and how well it will answer, before it is begun."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli.options import DbOption, JsonOption, RunOption, flag_quantity
from rig.cli.results import ConfidenceOption, PlotOption, WidthOption, show
from rig.cli.sources import progress
from rig.core.errors import InputError

if TYPE_CHECKING:
    from rig.report.design import AssumedLife, Designer


def _hours(flag: str, words: str) -> Any:
    """Make an option for a time, which is in hours unless it has a unit."""

    def parse(typed: str) -> float:
        has_unit = re.search(r"[^\d\s.,eE+-]", typed)
        hours = flag_quantity(flag, typed if has_unit else f"{typed} h", "time") / 3600
        if hours <= 0:
            raise InputError(f"{flag} {typed}: give a time above 0, such as 1000h")
        return hours

    return typer.Option(flag, parser=parse, metavar="TIME", help=words)


def _between(flag: str, least: float, most: float, example: str) -> Callable[[float | None], float | None]:
    def check(value: float | None) -> float | None:
        if value is not None and not least < value < most:
            limits = f"above {least:g}" + (f" and below {most:g}" if math.isfinite(most) else "")
            raise InputError(f"{flag} {value:g}: give a number {limits}, such as {example}")
        return value

    return check


def _number(flag: str, least: float, most: float, example: str, words: str) -> Any:
    return typer.Option(flag, metavar=example, callback=_between(flag, least, most, example), help=words)


def design(
    plan_name: Annotated[
        str | None, typer.Option("--plan", help="The plan whose groups and stop rules count.")
    ] = None,
    shape: Annotated[float | None, _number("--shape", 0.1, 1000, "9.6", "The assumed Weibull shape.")] = None,
    scale: Annotated[
        float | None, _hours("--scale", "The assumed Weibull scale, in the first group.")
    ] = None,
    at_use: Annotated[bool, typer.Option("--at-use", help="The scale is that in use.")] = False,
    earlier: Annotated[
        Path | None, typer.Option("--dir", help="Take the life from this earlier run.")
    ] = None,
    db: DbOption = None,
    run: RunOption = None,
    group: Annotated[str | None, typer.Option(help="The earlier run's group.")] = None,
    leds: Annotated[
        list[int] | None,
        typer.Option(min=1, help="LEDs in a group; may be repeated. Default: around the plan's."),
    ] = None,
    duration: Annotated[float | None, _hours("--duration", "Stop then, whatever the plan says.")] = None,
    reliability: Annotated[
        float | None, _number("--reliability", 0, 1, "0.9", "Plan a demonstration that this share lasts.")
    ] = None,
    life: Annotated[float | None, _hours("--life", "The life in use to show. Default: the duration.")] = None,
    switchings: Annotated[
        float | None, _number("--switchings", 0, math.inf, "15", "A day in use; gives the test's cycle.")
    ] = None,
    lit: Annotated[float | None, _hours("--lit", "The time lit in a day of use. Default: 12 h.")] = None,
    factor: Annotated[
        float | None, _number("--factor", 0, 1e12, "97", "The acceleration factor. Default: the plan's.")
    ] = None,
    confidence: ConfidenceOption = 0.9,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """Plan a test: its likely duration, failures and bounds; a demonstration without failures; its cycle."""
    from rig.plan.load import load_plan
    from rig.report.design import Designer
    from rig.report.design_findings import design_figure, design_findings

    from_run = earlier is not None or db is not None
    _refuse(
        (not (scale or from_run or reliability or switchings), _NOTHING_ASKED),
        (from_run and (shape or scale), "give an earlier run or --shape and --scale, not both"),
        (scale and not shape, "--scale needs --shape, such as --shape 9.6"),
        (shape and not (scale or reliability), "--shape needs --scale, or --reliability for a demonstration"),
        (at_use and not scale, "--at-use says where --scale holds; give that too"),
        (
            (group or run) and not from_run,
            "--group and --run choose in an earlier run; give it with --dir or --db",
        ),
        (life and not reliability, "--life is what a demonstration shows; give --reliability too"),
        (lit and not switchings, "--lit goes with --switchings"),
        (lit and lit >= 24, "--lit is the time lit in one day, so less than 24 h"),
        (
            plot and not (scale or from_run or shape),
            "--plot needs an assumed life, or --shape for a demonstration",
        ),
    )
    plan = load_plan(plan_name) if plan_name else None
    designer = Designer(plan, factor, duration)
    lives: dict[str, AssumedLife] = {}
    notes, simulated = list[str](), False
    if from_run:
        lives, notes, simulated = _of_run(designer, earlier, db, run, group)
    elif shape and scale:
        lives = _assumed(designer, shape, scale, at_use)
    with progress("Simulating", shown=bool(lives) and not as_json) as report:
        designs = designer.outlooks(lives, leds or (), confidence, report) if lives else []
    demonstrations = [
        designer.demonstration(name, (reliability, confidence), life, shape, lives.get(name), leds or ())
        for name in designer.names
        if reliability
    ]
    cycles = [designer.cycle(name, switchings, lit or 12.0) for name in designer.names if switchings]
    notes += designer.unconverted(lives)
    if life and designer.factor(designer.names[0]) is None:
        notes.append("There is no --factor and no plan with `use`, so --life is taken as hours on test.")
    findings = design_findings(designer, designs, demonstrations, cycles, confidence).warned(notes)
    result = {"unit": "h", "confidence": confidence, "groups": designs, "demonstrations": demonstrations}
    show(
        result | {"cycles": cycles, "warnings": findings.warnings},
        findings,
        as_json=as_json,
        plot=plot,
        width=width,
        draw=lambda: design_figure(designs, demonstrations),
        simulated=simulated,
    )


_NOTHING_ASKED = (
    "say what to work out: an assumed life (--shape 9.6 --scale 2834h, or an earlier run with --dir), "
    "a demonstration (--reliability 0.9), or a cycle (--switchings 15)"
)


def _refuse(*faults: tuple[object, str]) -> None:
    for wrong, words in faults:
        if wrong:
            raise InputError(words)


def _assumed(designer: "Designer", shape: float, scale_h: float, at_use: bool) -> "dict[str, AssumedLife]":
    from rig.report.design import AssumedLife

    first = designer.names[0]
    if not at_use:
        return dict.fromkeys(
            designer.names, AssumedLife(shape, scale_h, designer.stresses(first)[-1], "Assumed")
        )
    if (factor := designer.factor(first)) is None:
        raise InputError("--at-use needs the acceleration factor: give --factor, or a plan with `use`")
    return _assumed(designer, shape, scale_h / factor, at_use=False)


def _of_run(
    designer: "Designer", folder: Path | None, db: str | None, run: str | None, group: str | None
) -> "tuple[dict[str, AssumedLife], list[str], bool]":
    """Give each group the life of the earlier run's only group, or of the one with its name."""
    from analysis.life import estimate_life
    from rig.report.design import AssumedLife
    from rig.report.life import bounded
    from rig.report.tested import groups_of
    from rig.store.reader import open_run

    with open_run(folder, db, run) as reader:
        tested = {one.name: one for one in groups_of([reader], group)}
        lives, notes = {}, []
        for name in designer.names:
            if len(tested) > 1 and name not in tested:
                raise InputError(
                    f"the earlier run has the groups {', '.join(tested)}; choose one with --group"
                )
            own = tested.get(name) or next(iter(tested.values()))
            found = estimate_life(own.cohort().sample)
            if found.shape is None or found.scale is None:
                raise InputError(
                    f"the earlier run's group {own.name}: {found.note} Assume --shape and --scale."
                )
            source = f"From {own.run.info.name}, group {own.name}"
            lives[name] = AssumedLife(found.shape.value, found.scale.value, own.stress, source)
            notes.append(
                f"The life in {own.name} is taken as exact, but its {found.failures} failures give a shape of "
                f"{bounded(found.shape, digits=3)} and a scale of {bounded(found.scale, 'h', 4)}. Try those bounds "
                "with --shape and --scale."
            )
        return lives, list(dict.fromkeys(notes)), reader.info.simulated
