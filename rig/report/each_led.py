"""The report's section that lists what became of each LED of a group."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from analysis.files import UnitPath
from rig.core.events import HARD
from rig.datasets.stored import measured_paths, measured_units
from rig.report.document import Section
from rig.report.findings import Cell, Findings, Table, about, counted, number, with_unit
from rig.report.led_tables import life_columns, table_of
from rig.report.tested import TestedGroup
from rig.store.curves import VoltageCurve
from rig.store.records import Life

MOST_ROUNDS = 9  # of measurement, which is as many columns as a page takes
_FIRSTS = {
    "Soft failure (h)": ("soft_failure",),
    "First jump (h)": ("jump",),
    "Drifted (h)": ("drift",),
    "Dim (h)": ("dim",),
}


def each_led(group: TestedGroup) -> Section:
    """List each LED's end, its milder verdicts, its changes and its time in use."""
    run = group.run
    lives = sorted(group.lives, key=lambda life: (not life.failed, life.time_h if life.failed else 0))
    columns = life_columns(lives, "State", "survived" if run.info.finished else "surviving")
    firsts = _FIRSTS if run.criterion == "hard" else {**_FIRSTS, "Open or short (h)": HARD[:2]}
    columns |= {name: [_first_h(group, life, kinds) for life in lives] for name, kinds in firsts.items()}
    notes = [
        "Failures come first, in their order. A survivor or a withdrawn LED is censored at its exposure."
    ]
    if not any(life.kind for life in lives):
        notes = []
    if any(life.failed and life.kind not in HARD for life in lives):
        notes.append("An LED that failed but still conducted stayed under test, so it may have later events.")
    if not all(life.kind in HARD for life in lives):
        columns |= _voltage_columns(lives, group.voltages)
        notes.append("The voltage is that under test at the start, and its change is up to the last reading.")
        notes += ["The change includes that which the new stress itself caused."] * group.stepped
    left = [run.light_left.get(life.device) for life in lives]
    columns["Light left (%)"] = [None if share is None else f"{100 * share:.1f}" for share in left]
    if group.cycle:
        columns["ON time (h)"] = [None if life.on_h is None else f"{life.on_h:,.1f}" for life in lives]
        columns["Cycles"] = [life.cycles for life in lives]
    stuck_h = [run.stuck_on_h(life.device) for life in lives]
    columns["Stuck on (h)"] = [f"{hours:,.2f}" if hours else None for hours in stuck_h]
    if any(stuck_h):
        notes.append(
            "Stuck on: the supply could not be switched off, so the LED was lit outside its exposure."
        )
    if group.use:
        columns["Equivalent use (h)"] = [
            None if life.use_h is None else about(life.use_h, 4) for life in lives
        ]
        factors = "; ".join(
            f"1 h at {stress} stands for {about(group.factor(stress))} h"
            for stress in dict.fromkeys(group.stresses)
        )
        notes.append(f"By the plan's assumed acceleration, {factors} of use at {group.use_stress}.")
    tables = [table_of("Each LED", columns, [" ".join(notes + soft_notes(group))])]
    if group.stepped:
        tables.append(_stress_table(group, lives))
    return Section(Findings("Failures and survivors", tables=tables))


def measured_sections(group: TestedGroup) -> list[Section]:
    """Return the section on what was measured away from the rig, if anything was."""
    tables = _measured_tables(group)
    return [Section(Findings("Measurements away from the rig", tables=tables))] if tables else []


def soft_notes(group: TestedGroup) -> list[str]:
    """Explain why the soft criterion counts more LEDs than reached the critical level, if it does."""
    soft = [life for life in group.own(group.run.soft_lives) if life.failed]
    reached = sum(_first_h(group, life, ("soft_failure",)) is not None for life in soft)
    if not reached or reached == len(soft):
        return []
    early = [
        group.run.label(life.device) for life in soft if _first_h(group, life, ("soft_failure",)) is None
    ]
    return [
        f"{counted(reached, 'LED')} reached the critical level. The soft criterion counts {len(soft)}, because it "
        f"also counts those that jumped or failed before they got there: {', '.join(early)}."
    ]


def _first_h(group: TestedGroup, life: Life, kinds: Sequence[str]) -> Cell:
    events = group.run.verdicts.get(life.device, ())
    hours = [event.exposure_h for event in events if event.kind in kinds and event.exposure_h is not None]
    return f"{min(hours):,.2f}" if hours else None


def _voltage_columns(lives: Sequence[Life], curves: Mapping[str, VoltageCurve]) -> dict[str, list[Cell]]:
    first: list[Cell] = []
    change: list[Cell] = []
    for life in lives:
        volts = curves[life.device].mean_v
        known = volts[np.isfinite(volts) & (volts != 0)]
        first.append(f"{known[0]:.3f}" if len(known) else None)
        change.append(
            f"{100 * (known[-1] / known[0] - 1):+z.2f}" if len(known) and life.kind not in HARD else None
        )
    return {"First voltage (V)": first, "Its change (%)": change}


def _measured_tables(group: TestedGroup) -> list[Table]:
    """Give each quantity that was measured off the rig."""
    reader, tables = group.run.reader, []
    for quantity in dict.fromkeys(one.quantity for one in reader.measurements()):
        if paths := [path for path in measured_paths(reader, quantity) if path.group == group.part.group]:
            title = with_unit(f"Measured {quantity}", measured_units(reader).get(quantity))
            tables.append(table_of(title, *by_round(group, paths, lambda value: number(value, 4))))
    return tables


def by_round(
    group: TestedGroup, paths: Sequence[UnitPath], write: Callable[[float], str]
) -> tuple[dict[str, list[Cell]], list[str]]:
    """Return a column for each round of measurement, and a note if a page cannot take them all."""
    values = [dict(zip(np.round(p.time, 1).tolist(), p.value.tolist(), strict=True)) for p in paths]
    rounds = sorted({hours for own in values for hours in own})
    shown = [rounds[at] for at in np.unique(np.linspace(0, len(rounds) - 1, MOST_ROUNDS).astype(int))]
    columns: dict[str, list[Cell]] = {"LED": [group.run.label(path.name) for path in paths]}
    columns |= {f"{h:,g} h": [write(own[h]) if h in own else None for own in values] for h in shown}
    return columns, [f"{len(shown)} of {len(rounds):,} rounds of measurement."] * (len(shown) < len(rounds))


def _stress_table(group: TestedGroup, lives: Sequence[Life]) -> Table:
    stresses = group.stresses
    columns: dict[str, list[Cell]] = {"LED": [group.run.label(life.device) for life in lives]}
    for step, stress in enumerate(stresses):
        hours = [life.stresses[step].hours if step < len(life.stresses) else 0.0 for life in lives]
        columns[f"{step + 1}: {stress}"] = [f"{spent:,.1f}" for spent in hours]
    if group.use:
        equivalent = [float(group.equivalent_h(life.device, life.time_h)) for life in lives]
        columns[f"As if at {group.stress}"] = [f"{spent:,.1f}" for spent in equivalent]
    return table_of("Exposure at each stress (h)", columns)
