"""How a run was done: its conditions, and its instruments with their uncertainty."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from analysis.life import Stress
from rig.plan.fields import show_channels
from rig.plan.light import Light
from rig.plan.model import Plan, Step
from rig.plan.quantities import show_time
from rig.report.document import Section
from rig.report.findings import Cell, Findings, Table, number
from rig.report.led_tables import table_of
from rig.report.tested import StoredRun, TestedGroup

_SCANS_FOR_NOISE = 200


def moment(time: float) -> str:
    """Write a time in UTC, to the minute."""
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M}"


def conditions(run: StoredRun, groups: Sequence[TestedGroup]) -> Section:
    """Say what was tested, how, and what counts as a failure."""
    plan, info = run.plan, run.info
    facts: list[tuple[str, Cell]] = [
        ("Run", f"{info.name} (id {info.id})"),
        ("Began", f"{moment(info.started)} UTC"),
    ]
    facts.append(("Ended" if info.finished else "Last record", f"{moment(run.last_heard)} UTC"))
    facts.append(("A failure is", run.failure_in_words))
    if plan is None:
        summary = [event.message for event in run.reader.events(kinds=("started",), limit=1)]
        summary.append("The run has no plan, so only what its log shows is known.")
        rows = [
            (g.name, len(g.lives), None if g.stress.temperature_c is None else str(g.stress)) for g in groups
        ]
        table = Table("Groups", ("Group", "LEDs", "Temperature"), rows)
    else:
        cycled = ", with the OFF halves of a cycle" * any(group.cycle for group in groups)
        summary = [
            f"Life is counted in exposure: hours under the planned stress{cycled}. Soak and pauses do not count."
        ]
        summary += [
            f"The stress in {group.name} was {'; then '.join(map(str, group.stresses))}."
            for group in groups
            if group.stepped
        ]
        about = [(key[:1].upper() + key[1:].replace("_", " "), value) for key, value in plan.about.items()]
        facts = [*about, *facts, *_planned(plan)]
        header = ("Group", "Part", "LEDs", "Chamber", "Climate", "Current", "Cycle", "Strings")
        rows_by_column = zip(*(_group_row(plan, group) for group in groups), strict=True)
        table = table_of("Groups", dict(zip(header, map(list, rows_by_column), strict=True)))
    return Section(Findings("Conditions", summary, [Table("The test", ("Item", "Value"), facts), table]))


def instruments(run: StoredRun, groups: Sequence[TestedGroup]) -> Section:
    """List the instruments, and give the uncertainty of a voltage."""
    summary, tables = [], []
    rows: list[tuple[str, Cell, Cell]] = []
    if (plan := run.plan) is None:
        summary.append("The log does not say which instruments were used, so it has no Type B uncertainty.")
    else:
        identities: dict[str, dict[str, None]] = defaultdict(dict)
        for session in run.reader.sessions():
            for name, identity in session.identities.items():
                identities[name][identity] = None
        listed = plan.instruments
        columns: dict[str, list[Cell]] = {
            "Name": list(listed),
            "Driver": [one.driver for one in listed.values()],
            "Identified itself as": ["; later ".join(identities[name]) or None for name in listed],
            "Asset": [one.asset for one in listed.values()],
            "Calibration due": [str(one.calibration_due or "") or None for one in listed.values()],
        }
        tables.append(table_of("Instruments", columns))
        summary.append(_commissioned(run))
        for typical_v in dict.fromkeys(
            plan.device_of(group.part.group).typical_voltage_v for group in groups
        ):
            if (type_b_v := _type_b_v(plan, typical_v)) is not None:
                rows.append(
                    (f"Type B, from the meter's specification, at {typical_v:g} V", *_in_mv(type_b_v))
                )
        if not rows:
            summary.append("The meter's driver states no Type B uncertainty, or is not installed here.")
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


def _commissioned(run: StoredRun) -> str:
    for event in run.reader.events(kinds=("started",), limit=1):
        if found := event.detail.get("commissioning"):
            return f"{found['text']} The report of that was written to {found['report']}."
    return "The run holds no record that its bench was commissioned before it began."


def _light_readings(light: Light) -> str:
    laps = f", as the mean of {light.laps} laps" * (light.laps > 1)
    flux = "absolute" if light.calibration else "relative"
    drift = "corrected by a reference lamp" if light.reference else "not corrected"
    return (
        f"read every {show_time(light.every_s)} under the test's own stress{laps}; flux is {flux}, and the "
        f"sphere's own drift is {drift}"
    )


def _planned(plan: Plan) -> list[tuple[str, Cell]]:
    scan, level_v = plan.scan, plan.failure.critical_level_v
    cycled = any(group.cycle for group in plan.groups.values())
    settle = f", {show_time(scan.settle_s)} after the ON edge" * cycled
    facts: list[tuple[str, Cell]] = [
        ("Scans", f"every {show_time(scan.every_s)}{settle}, at {scan.nplc:g} PLC")
    ]
    if level_v:
        facts.append(("Critical level", f"{1e3 * level_v:g} mV"))
    if light := plan.light:
        facts.append(("Light", _light_readings(light)))
    if readouts := plan.readouts:
        listed = f"at {', '.join(map(show_time, readouts.at_s))}"
        facts.append(("Read-outs", f"every {show_time(readouts.every_s)}" if readouts.every_s else listed))
    if use := plan.use:
        laws = [
            f"life doubles for each {use.doubling_k:g} K"
            if use.activation_energy_ev is None
            else f"an activation energy of {use.activation_energy_ev:g} eV (Arrhenius)"
        ]
        if use.humidity_exponent:
            laws.append(f"a humidity exponent of {use.humidity_exponent:g} (Peck)")
        if use.current_exponent:
            laws.append(f"a current exponent of {use.current_exponent:g} (inverse power law)")
        facts.append(("Use", str(Stress(use.temperature_c, use.humidity_pct, use.current_a))))
        facts.append(("Assumed acceleration", "; ".join(laws)))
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
        plan.device_of(tested.part.group).part,
        len(group.channels),
        group.chamber,
        ", then ".join(map(climate, chamber.steps)),
        f"{group.current_a:g} A",
        f"{show_time(cycle.on_s)} on, {show_time(cycle.off_s)} off" if cycle else "continuous",
        "; ".join(f"{supply}: {show_channels(leds)}" for supply, leds in group.strings.items()),
    )


def _type_b_v(plan: Plan, reading_v: float) -> float | None:
    try:
        uncertainty_v = plan.instruments[plan.scan.meter].info.uncertainty_v
    except LookupError:  # a third party's driver, and the report is made on another computer
        return None
    return uncertainty_v(reading_v) if uncertainty_v else None


def _in_mv(standard_v: float) -> tuple[str, str]:
    return number(1e3 * standard_v, 3), number(2e3 * standard_v, 3)


def _noise_v(run: StoredRun, groups: Sequence[TestedGroup]) -> dict[str, float]:
    """From the first few hundred scans of each group, which the overview gives one by one."""
    if not run.status or not run.status["scans"]:
        return {}
    wanted = _SCANS_FOR_NOISE * len(run.reader.groups())
    end = run.info.started + (run.last_heard - run.info.started) * min(1, wanted / run.status["scans"])
    curves = run.reader.overview(None, end, points=20 * wanted)
    noise = {}
    for group in groups:
        steps = [np.diff(curves[life.device].mean_v) for life in group.lives]
        # The median of the steps' sizes, unlike their mean square, takes no notice of a jump.
        sizes = [np.median(np.abs(known)) for own in steps if len(known := own[np.isfinite(own)]) >= 10]
        if sizes:
            noise[group.name] = float(np.median(sizes)) * 1.4826 / 2**0.5
    return noise
