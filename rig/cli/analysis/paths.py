"""`rigd analyze changepoint` and `wiener`: the methods that work on an LED's voltage over time."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

import typer

from analysis import DataError
from rig.cli.options import JsonOption
from rig.cli.results import ConfidenceOption, PlotOption, WidthOption, plain, show
from rig.cli.sources import Source, progress, with_source
from rig.core.errors import InputError

if TYPE_CHECKING:
    from analysis.degradation import WienerFit
    from analysis.files import Series, UnitPath

T = TypeVar("T")
R = TypeVar("R")

_MANY_READINGS = 200_000  # from here on a fit takes seconds
_PER_VOLT = {"V": 1.0, "mV": 1e3, "µV": 1e6}


def each(things: dict[str, T], analyse: Callable[[T], R]) -> tuple[dict[str, R], list[str]]:
    """Analyse each thing, and return the results by name with a warning for each that has none.

    If none has a result, raise `DataError`.
    """
    results, refusals = {}, []
    for name, thing in things.items():
        try:
            results[name] = analyse(thing)
        except DataError as error:
            if len(things) == 1:
                raise
            refusals.append(f"{name}: {error}")
    if not results:
        raise DataError(refusals[0] if refusals else "there are no readings")
    return results, [f"No result for {refusal}." for refusal in refusals]


def named(results: dict[str, R]) -> list[dict[str, object]]:
    return [
        {"name": name, **fields} for name, one in results.items() if isinstance(fields := plain(one), dict)
    ]


@with_source
def changepoint(
    source: Source,
    remove_outliers: Annotated[
        bool,
        typer.Option("--remove-outliers", help="First drop spikes and drop-outs of up to three readings."),
    ] = False,
    window: Annotated[
        int, typer.Option("--window", min=1, help="Search on a moving average over this many readings.")
    ] = 1,
    fill: Annotated[bool, typer.Option("--fill", help="Fill gaps by modified Akima interpolation.")] = False,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """At most one change in mean and variance (AMOC), in a series or in each LED's."""
    from analysis.degradation import find_changepoint
    from rig.report.changepoint import changepoint_figure, changepoint_findings

    every = _series(source)
    found, warnings = each(
        {series.name: series for series in every},
        lambda one: find_changepoint(
            one.value, one.time, remove_outliers=remove_outliers, window=window, fill=fill
        ),
    )
    first = every[0]
    show(
        {"unit": first.unit, "value_unit": first.value_unit, "series": named(found), "warnings": warnings},
        changepoint_findings(found, first).warned(warnings),
        as_json=as_json,
        plot=plot,
        width=width,
        draw=lambda: changepoint_figure(found, first),
        simulated=source.simulated(),
    )


def _series(source: Source) -> "list[Series]":
    from analysis.files import Series

    if source.file is None:
        table = source.paths()
    else:
        try:
            return [source.series()]
        except DataError as error:  # it may hold several
            try:
                table = source.paths()
            except DataError:
                raise error from None
    return [Series(path.name, path.value, path.time, table.unit, table.value_unit) for path in table.paths]


@with_source
def wiener(
    source: Source,
    threshold: Annotated[
        str | None,
        typer.Option(
            "--threshold",
            metavar="D",
            help="The rise or fall that is a failure: in the readings' unit, or such as 7.4mV. "
            "Default: the plan's critical level.",
        ),
    ] = None,
    power: Annotated[
        float | None, typer.Option("--power", help="r of the time scale t^r. Default: estimated.")
    ] = None,
    start: Annotated[
        str,
        typer.Option(
            "--start",
            metavar="LEVEL|free|auto",
            help="The level of all paths at time 0, or free for each its own.",
        ),
    ] = "auto",
    quantity: Annotated[
        str, typer.Option("--quantity", help="Of a run: wear, voltage, or an imported one such as light.")
    ] = "wear",
    confidence: ConfidenceOption = 0.9,
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """Fit the Wiener model: when the wear reaches a threshold, for the group and for each unit."""
    from analysis.degradation import conditions, fit_wiener
    from rig.report.life import joined
    from rig.report.wiener import wiener_figure, wiener_findings

    level = _start(start)
    critical_v, ended, notes = (None, [], []) if source.file else _of_run(source, quantity)
    if threshold is None and critical_v is None:
        raise InputError("give --threshold: the rise or fall from the start that counts as a failure")
    table = source.paths(quantity)
    size = _threshold(str(critical_v) if threshold is None else threshold, table.value_unit)
    groups = conditions(table.paths)
    large = sum(len(path.time) for path in table.paths) > _MANY_READINGS
    with progress("Fitting", shown=large) as report:
        done = iter(range(1, len(groups) + 1))

        def fit(paths: "Sequence[UnitPath]") -> "WienerFit":
            found = fit_wiener(paths, size, power=power, start=level, confidence=confidence, ended=ended)
            report(next(done) / len(groups))
            return found

        fits, warnings = each(groups, fit)
    warnings += notes
    units = (table.unit, table.value_unit)
    parts = {name: wiener_findings(one, *units) for name, one in fits.items()}
    show(
        {"unit": table.unit, "value_unit": table.value_unit, "groups": named(fits), "warnings": warnings},
        joined("Wiener model", parts).warned(warnings).with_serials(source.serials()),
        as_json=as_json,
        plot=plot,
        width=width,
        draw=lambda: wiener_figure(fits, *units),
        simulated=source.simulated(),
    )


def _of_run(source: Source, quantity: str) -> tuple[float | None, list[str], list[str]]:
    """Return a run's critical level, the LEDs whose wear has ended, and warnings."""

    with source.open_run() as reader:
        plan, standing = reader.info.plan, reader.standing_events()
    electrical = quantity in ("wear", "voltage")
    harmless = {"soft_failure"} if electrical else {"soft_failure", "jump"}
    ended = [led for led, events in standing.items() if {event.kind for event in events} - harmless]
    notes = []
    if plan and any(len(chamber.steps) > 1 for chamber in plan.chambers.values()):
        notes.append("The plan has steps of stress, but the model takes the stress as constant.")
    return plan.failure.critical_level_v if plan and electrical else None, ended, notes


def _number(typed: str) -> float | None:
    try:
        return float(typed)
    except ValueError:
        return None


def _threshold(typed: str, value_unit: str | None) -> float:
    from rig.plan.quantities import parse_quantity

    if (bare := _number(typed.removesuffix(value_unit or ""))) is not None:
        return bare
    try:
        return parse_quantity(typed, "voltage") * _PER_VOLT[value_unit or ""]
    except (ValueError, KeyError):
        unit = (
            f"in {value_unit}"
            if value_unit
            else "in the unit of the readings, which their header does not name"
        )
        raise InputError(f"--threshold {typed}: give a plain number, {unit}") from None


def _start(typed: str) -> float | Literal["auto", "free"]:
    if typed in ("auto", "free"):
        return "auto" if typed == "auto" else "free"
    if (level := _number(typed)) is None or not math.isfinite(level):
        raise InputError(f"--start is a number, free or auto, not {typed!r}")
    return level
