"""How a run was done: its conditions, its instruments and their uncertainty, and where it left its plan."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

import numpy as np
from matplotlib.figure import Figure

from rig.core.events import KINDS, VERDICTS
from rig.plan.fields import show_channels
from rig.plan.model import Plan, Step
from rig.plan.quantities import show_time
from rig.report.document import Picture, Section
from rig.report.figure import BAND_ALPHA, PAGE_WIDTH_IN, new_figure, pen, styled
from rig.report.findings import Cell, Findings, Table, counted, number
from rig.report.tested import CRITERIA_IN_WORDS, StoredRun, TestedGroup
from rig.store.curves import ClimateCurve
from rig.store.records import Event

_PLANNED = (*VERDICTS, "started", "finished", "soaking", "ready", "step")
_ROUTINE = ("dark", "bridged")  # every open LED brings one of each: they are counted, but not listed
_MOST_OF_A_KIND = 30
_SCANS_FOR_NOISE = 300


def moment(time: float) -> str:
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M}"


def last_heard(run: StoredRun) -> float:
    return datetime.fromisoformat(run.status["time"]).timestamp() if run.status else run.info.started


def conditions(run: StoredRun, groups: Sequence[TestedGroup]) -> Section:
    plan, info = run.plan, run.info
    facts: list[tuple[str, Cell]] = [
        ("Run", f"{info.name} (id {info.id})"),
        ("Began", f"{moment(info.started)} UTC"),
    ]
    facts.append(("Ended" if info.finished else "Last record", f"{moment(last_heard(run))} UTC"))
    facts.append(("A failure is", CRITERIA_IN_WORDS[run.criterion]))
    if plan is None:
        summary = [event.message for event in run.reader.events(kinds=("started",), limit=1)]
        summary.append("The run has no plan, so only what its log shows is known.")
        rows = [
            (g.name, len(g.lives), None if g.temperature_c is None else f"{g.temperature_c:g} °C")
            for g in groups
        ]
        table = Table("Groups", ("Group", "LEDs", "Temperature"), rows)
    else:
        summary = [
            "Life is counted in exposure: hours under the planned stress, with the OFF halves of a cycle."
        ]
        facts += _planned(plan)
        header = ("Group", "LEDs", "Chamber", "Climate", "Current", "Cycle", "Strings")
        table = Table("Groups", header, [_group_row(plan, group) for group in groups])
    pictures = []
    curves = run.reader.climate(points=800)
    if climate := {key: curves[key] for key in sorted(curves, key=lambda key: (key[0], key[1] != "chamber"))}:
        caption = "The climate as measured: the mean, and the range of the readings about it."
        pictures.append(
            Picture(f"{info.name} climate", caption, lambda: _climate_figure(climate, info.started))
        )
    return Section(
        Findings("Conditions", summary, [Table("The test", ("Item", "Value"), facts), table]), pictures
    )


def instruments(run: StoredRun, groups: Sequence[TestedGroup]) -> Section:
    summary, tables = [], []
    rows: list[tuple[str, Cell, Cell]] = []
    if (plan := run.plan) is None:
        summary.append("The log does not say which instruments were used, so it has no Type B uncertainty.")
    else:
        identities: dict[str, dict[str, None]] = defaultdict(dict)
        for session in run.reader.sessions():
            for name, identity in session.identities.items():
                identities[name][identity] = None
        listed = [
            (name, one.driver, "; later ".join(identities[name]) or None)
            for name, one in plan.instruments.items()
        ]
        tables.append(Table("Instruments", ("Name", "Driver", "Identified itself as"), listed))
        typical_v = plan.device.typical_voltage_v
        if (type_b_v := _type_b_v(plan)) is None:
            summary.append("The meter's driver states no Type B uncertainty, or is not installed here.")
        else:
            rows.append((f"Type B, from the meter's specification, at {typical_v:g} V", *_in_mv(type_b_v)))
    noise_v = _noise_v(run, groups)
    rows += [(f"Type A, scatter of one reading in {name}", *_in_mv(v)) for name, v in noise_v.items()]
    if rows:
        note = (
            "Type A is the median LED's standard deviation from one scan to the next, over √2, early in the "
            "run. It holds the ripple of the chamber and the supply as well as the meter's noise."
        )
        header = ("Source", "Standard (mV)", "Expanded, k = 2 (mV)")
        tables.append(Table("Uncertainty of a voltage", header, rows, [note] if noise_v else []))
    return Section(Findings("Instruments and uncertainty", summary, tables))


def deviations(run: StoredRun) -> Section:
    by_kind: dict[str, list[Event]] = defaultdict(list)
    for event in run.reader.events(kinds=[kind for kind in KINDS if kind not in _PLANNED]):
        by_kind[event.kind].append(event)
    summary = []
    if run.status and (hours := [string["exposure_h"] for string in run.status["strings"].values()]):
        reached = " to ".join(dict.fromkeys(f"{h:,.1f}" for h in (min(hours), max(hours))))
        summary.append(
            f"In {(last_heard(run) - run.info.started) / 3600:,.1f} h on the calendar the strings had "
            f"{reached} h of exposure, and {counted(run.status['scans'], 'scan')} were taken."
        )
    if gaps_s := [float(event.detail.get("duration_s", 0)) for event in by_kind.get("gap", ())]:
        summary.append(
            f"The readings have {counted(len(gaps_s), 'gap')}, {show_time(sum(gaps_s))} in all and "
            f"{show_time(max(gaps_s))} at the longest."
        )
    else:
        summary.append("No gap in the readings is recorded.")
    if not by_kind:
        return Section(Findings("Gaps and deviations", [*summary, "No other deviation is recorded."]))

    counts = [(kind.replace("_", " "), len(events), _meaning(kind)) for kind, events in by_kind.items()]
    tables = [Table("Events by kind", ("Kind", "Count", "Meaning"), counts)]
    # The operator's words and decisions are never cut short.
    shown = {
        kind: events if kind in ("note", "withdrawn", "overruled") else events[:_MOST_OF_A_KIND]
        for kind, events in by_kind.items()
        if kind not in _ROUTINE
    }
    if listed := sorted((event for events in shown.values() for event in events), key=lambda e: e.number):
        rows = [(moment(event.time), event.kind.replace("_", " "), event.message) for event in listed]
        cut = any(len(events) < len(by_kind[kind]) for kind, events in shown.items())
        notes = (
            [f"The first {_MOST_OF_A_KIND} of each kind; rigd export events lists them all."] if cut else []
        )
        tables.append(Table("Log", ("Time (UTC)", "Kind", "What happened"), rows, notes))
    return Section(Findings("Gaps and deviations", summary, tables))


def _meaning(kind: str) -> str:
    """`KINDS` also tells of an event's stored fields, which mean nothing on paper."""
    own = {"gap": "a span without readings", "overruled": "the operator struck out a verdict"}
    return own.get(kind, KINDS[kind].replace("`", ""))


def _planned(plan: Plan) -> list[tuple[str, Cell]]:
    scan, level_v = plan.scan, plan.failure.critical_level_v
    facts: list[tuple[str, Cell]] = [
        ("Part", plan.device.part),
        ("Critical level", f"{1e3 * level_v:g} mV" if level_v else "none"),
        (
            "Scans",
            f"every {show_time(scan.every_s)}, {show_time(scan.settle_s)} after the ON edge, "
            f"at {scan.nplc:g} PLC",
        ),
    ]
    if use := plan.use:
        law = (
            f"life doubles for each {use.doubling_k:g} K"
            if use.activation_energy_ev is None
            else f"an activation energy of {use.activation_energy_ev:g} eV"
        )
        facts.append(("Use", f"at {use.temperature_c:g} °C; assumed: {law}"))
    return facts


def _group_row(plan: Plan, tested: TestedGroup) -> Sequence[Cell]:
    group = plan.groups[tested.part.group]
    chamber, cycle = plan.chambers[group.chamber], group.cycle

    def climate(step: Step) -> str:
        damp = f", {step.humidity_pct:g} %RH" if step.humidity_pct else ""
        hold = f" for {show_time(step.hold_s)}" if step.hold_s else ""
        return f"{step.temperature_c:g} ± {chamber.tolerance_k:g} °C{damp}{hold}"

    return (
        tested.name,
        len(group.channels),
        group.chamber,
        ", then ".join(map(climate, chamber.steps)),
        f"{group.current_a:g} A",
        f"{show_time(cycle.on_s)} on, {show_time(cycle.off_s)} off" if cycle else "continuous",
        "; ".join(f"{supply}: {show_channels(leds)}" for supply, leds in group.strings.items()),
    )


def _type_b_v(plan: Plan) -> float | None:
    try:
        uncertainty_v = plan.instruments[plan.scan.meter].info.uncertainty_v
    except LookupError:  # a third party's driver, and the report is made on another computer
        return None
    return uncertainty_v(plan.device.typical_voltage_v) if uncertainty_v else None


def _in_mv(standard_v: float) -> tuple[str, str]:
    return number(1e3 * standard_v, 3), number(2e3 * standard_v, 3)


def _noise_v(run: StoredRun, groups: Sequence[TestedGroup]) -> dict[str, float]:
    """From the first few hundred scans of each group, which the overview gives one by one."""
    if not run.status or not run.status["scans"]:
        return {}
    wanted = _SCANS_FOR_NOISE * len(run.reader.groups())
    end = run.info.started + (last_heard(run) - run.info.started) * min(1, wanted / run.status["scans"])
    curves = run.reader.overview(None, end, points=20 * wanted)
    noise = {}
    for group in groups:
        steps = [np.diff(curves[life.device].mean_v) for life in group.lives]
        # The median of the steps' sizes, unlike their mean square, takes no notice of a jump.
        sizes = [np.median(np.abs(known)) for own in steps if len(known := own[np.isfinite(own)]) >= 10]
        if sizes:
            noise[group.name] = float(np.median(sizes)) * 1.4826 / 2**0.5
    return noise


def _settled_range(curve: ClimateCurve) -> tuple[float, ...]:
    """Without the first heating and the last cooling, which would flatten all that lies between."""
    known = np.isfinite(curve.mean_c)
    if not known.any():
        return ()
    warm = np.flatnonzero(curve.min_c >= np.quantile(curve.min_c[known], 0.1) - 2)
    return float(np.nanmin(curve.min_c[warm[0] : warm[-1] + 1])), float(np.nanmax(curve.max_c))


@styled
def _climate_figure(curves: Mapping[tuple[str, str], ClimateCurve], started: float) -> Figure:
    damp = any(np.isfinite(curve.humidity_pct).any() for curve in curves.values())
    figure, panels = new_figure(2 if damp else 1, sharex=True)
    figure.set_size_inches(PAGE_WIDTH_IN, 3.8 if damp else 2.5)
    lines = []
    for index, curve in enumerate(curves.values()):
        days, style = (curve.time - started) / 86400, pen(index)
        lines += panels[0].plot(days, curve.mean_c, color=style.color, linestyle=style.linestyle, linewidth=1)
        panels[0].fill_between(
            days, curve.min_c, curve.max_c, color=style.color, alpha=BAND_ALPHA, linewidth=0
        )
        if damp:
            panels[1].plot(
                days, curve.humidity_pct, color=style.color, linestyle=style.linestyle, linewidth=1
            )
            panels[1].set_ylabel("Humidity (%RH)")
    if settled := [celsius for curve in curves.values() for celsius in _settled_range(curve)]:
        panels[0].set_ylim(min(settled) - 2, max(settled) + 2)
    panels[0].set_ylabel("Temperature (°C)")
    panels[-1].set(xlabel="Calendar time (d)", xlim=(0, None))
    names = [chamber if sensor == "chamber" else f"{chamber}, probe {sensor}" for chamber, sensor in curves]
    figure.legend(lines, names, loc="outside lower center", ncols=min(len(names), 4))
    return figure
