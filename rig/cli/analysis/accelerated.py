"""`rigd analyze arrhenius` and `accelerated`: life in use, from lives under higher stress."""

from dataclasses import replace
from typing import Annotated

import typer

from rig.cli.analysis.life_data import AtOption, BoundsOption, LifeData, QuantilesOption, lives_of
from rig.cli.analysis.lives import celsius, level_parser
from rig.cli.options import JsonOption
from rig.cli.results import ConfidenceOption, PlotOption, WidthOption, show
from rig.cli.sources import Source, with_source
from rig.core.errors import InputError

UseOption = Annotated[
    float | None,
    typer.Option("--use", parser=celsius, metavar="°C", help="The temperature of use. Default: the plan's."),
]
_humidity, _current = (
    level_parser("--use-humidity", "humidity", "%"),
    level_parser("--use-current", "current", ""),
)
_UseHumidity = Annotated[
    float | None,
    typer.Option(parser=_humidity, metavar="50%", help="The humidity in use. Default: the plan's."),
]
_UseCurrent = Annotated[
    float | None,
    typer.Option(parser=_current, metavar="350mA", help="The current in use. Default: the plan's."),
]


@with_source
def arrhenius(
    source: Source,
    use: UseOption = None,
    quantile: QuantilesOption = None,
    at: AtOption = None,
    confidence: ConfidenceOption = 0.9,
    bounds: BoundsOption = "auto",
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """Life at the temperature of use, from lives at higher temperatures, constant or stepped."""
    from analysis.life import FRACTIONS, LAWS
    from rig.report.accelerated import accelerated_figure
    from rig.report.arrhenius import arrhenius_findings, arrhenius_of
    from rig.report.cohort import levels_of, varied

    data = lives_of(source, by_history=True)
    if not levels_of(data.cohorts, LAWS["temperature"]):
        raise InputError(
            f"{source.file} gives no temperature for each row; name the column with --temperature, or fill "
            "in or delete the rows that have none"
            if source.file
            else "no group was tested at a known temperature; an Arrhenius fit needs two"
        )
    if (others := varied(data.cohorts)) and "temperature" not in others:
        raise InputError(
            "an Arrhenius fit needs lives at two temperatures or more; these differ in "
            f"{' and '.join(others)}, which `rigd analyze accelerated` fits"
        )
    if (use_c := data.use.temperature_c if use is None else use) is None:
        raise InputError("give the temperature of use in °C, as in --use 35")
    fractions = sorted(set(quantile or FRACTIONS))
    analysis = arrhenius_of(
        data.cohorts, use_c, confidence=confidence, fractions=fractions, at=at or (), bounds=bounds
    )
    analysis = replace(analysis, warnings=(*data.notes, *_kind_notes(data), *analysis.warnings))
    fields = vars(analysis).copy()
    general = fields.pop("general")
    show(
        {"unit": data.unit, **fields},
        arrhenius_findings(analysis, data.unit),
        as_json=as_json,
        plot=plot,
        width=width,
        draw=lambda: accelerated_figure(general, data.unit),
        simulated=data.simulated,
    )


@with_source
def accelerated(
    source: Source,
    use: UseOption = None,
    use_humidity: _UseHumidity = None,
    use_current: _UseCurrent = None,
    stress: Annotated[
        list[str] | None,
        typer.Option(help="temperature, humidity or current; may be repeated. Default: all that vary."),
    ] = None,
    quantile: QuantilesOption = None,
    at: AtOption = None,
    confidence: ConfidenceOption = 0.9,
    bounds: BoundsOption = "auto",
    as_json: JsonOption = False,
    plot: PlotOption = None,
    width: WidthOption = None,
) -> None:
    """Life in use, from lives at several temperatures, humidities or currents, constant or stepped."""
    from analysis import life as methods
    from rig.report.accelerated import accelerated_figure, accelerated_findings

    data = _of_one_kind(lives_of(source, by_history=True))
    given = {"temperature_c": use, "humidity_pct": use_humidity, "current_a": use_current}
    analysis = methods.accelerated(
        [part for cohort in data.cohorts for part in cohort.parts],
        replace(data.use, **{field: level for field, level in given.items() if level is not None}),
        stresses=[name.lower() for name in stress or ()],
        confidence=confidence,
        fractions=sorted(set(quantile or methods.FRACTIONS)),
        at=at or (),
        bounds=bounds,
    )
    analysis = replace(analysis, warnings=(*data.notes, *_kind_notes(data), *analysis.warnings))
    show(
        {"unit": data.unit, **vars(analysis)},
        accelerated_findings(analysis, data.unit),
        as_json=as_json,
        plot=plot,
        width=width,
        draw=lambda: accelerated_figure(analysis, data.unit),
        simulated=data.simulated,
    )


def _of_one_kind(data: LifeData) -> LifeData:
    """Keep the largest set of groups that share a part and a cycle, if their stresses vary."""
    from rig.report.cohort import alike, varied

    sets = [own for own in alike(data.cohorts) if varied(own)]
    kept = max(sets, key=lambda own: sum(cohort.sample.units for cohort in own), default=data.cohorts)
    if left_out := [cohort.name for cohort in data.cohorts if not any(cohort is one for one in kept)]:
        note = f"Left out, with another part or cycle: {', '.join(left_out)}."
        return replace(data, cohorts=kept, notes=(*data.notes, note))
    return data


def _kind_notes(data: LifeData) -> list[str]:
    from rig.report.cohort import kind_notes

    return kind_notes(data.cohorts)
