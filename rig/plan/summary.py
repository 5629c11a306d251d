"""A plan's explanation, laid out for a terminal."""

import sys
from collections import Counter
from collections.abc import Iterator, Mapping

from rich.console import Console
from rich.padding import Padding
from rich.table import Table

from rig.plan.explanation import (
    SAMPLE_BYTES,
    SPECTRUM_BYTES,
    Cost,
    Explanation,
    GroupFacts,
    LightFacts,
    ReadoutFacts,
    StepFacts,
)
from rig.plan.fields import show_channels
from rig.plan.model import Plan
from rig.plan.quantities import show_time

Rows = Iterator[tuple[str, ...]]


def print_summary(plan: Plan, facts: Explanation) -> None:
    """Print the explanation of a valid plan, with its warnings last."""
    parts: Counter[str] = Counter()
    for group in facts.groups:
        parts[group.part or "LED"] += group.leds
    _console().print(f"{plan.name}: {', '.join(f'{leds} × {part}' for part, leds in parts.items())}")
    if facts.about:
        _section("About", iter(facts.about.items()))
    _section("Instruments", _instruments(facts))
    _section("Time on each bus, at the slowest that the manuals allow", _buses(facts))
    _section("Chambers", _chambers(plan))
    for group in facts.groups:
        _section(f"Group {group.name}", _group(plan, group))
    _section("Measurement", _measurement(plan, facts))
    if facts.light:
        _section("Light", _light(facts.light))
    _section("Expected", _expected(facts))
    _section("Outputs", _outputs(plan))
    print()
    for warning in facts.warnings:
        _console().print(f"Warning: {warning}", soft_wrap=True)
    print("The plan is valid.")


def print_identities(identities: Mapping[str, str]) -> None:
    """Print what each instrument said that it is."""
    _section("Every instrument answered, and nothing was switched on", iter(identities.items()))


def _console() -> Console:
    # A pipe has no width, and lines that are whole are easier to search.
    width = None if sys.stdout.isatty() else 200
    return Console(markup=False, highlight=False, emoji=False, width=width)


def _section(title: str, rows: Rows) -> None:
    table, console = Table.grid(padding=(0, 2)), _console()
    for row in rows:
        table.add_row(*row)
    for column in table.columns:
        column.overflow = "fold"
    console.print(f"\n{title}", style="bold")
    with console.capture() as drawn:
        console.print(Padding(table, (0, 0, 0, 2), expand=False))
    print("\n".join(line.rstrip() for line in drawn.get().splitlines()))


def _instruments(facts: Explanation) -> Rows:
    for one in facts.instruments:
        due = one.calibration_due and f"calibration due {one.calibration_due}"
        yield one.name, one.model, one.address
        if one.asset or due:
            yield "", ", ".join(filter(None, (one.asset, due)))


def _buses(facts: Explanation) -> Rows:
    for bus in facts.buses:
        if not bus.load:
            continue  # its drivers state no timing
        busy = f"{100 * bus.load:.1f} %" if bus.load >= 0.001 else "under 0.1 %"
        lines = [f"busy {busy} of the time"]
        for needs in bus.cycles:
            spread = f"; the edges spread over {needs.edge_spread_s:.2f} s" if needs.edge_spread_s else ""
            lines.append(
                f"needs {needs.on_needs_s:.2f} s of {show_time(needs.on_s)} on and "
                f"{needs.off_needs_s:.2f} s of {show_time(needs.off_s)} off{spread}"
            )
        yield ", ".join(bus.instruments), "; ".join(lines)


def _chambers(plan: Plan) -> Rows:
    for name, chamber in plan.chambers.items():
        probes = f"PT-100 on {show_channels(chamber.probes)}" if chamber.probes else "no probe"
        yield name, f"±{chamber.tolerance_k:g} K, trips above {chamber.trip_above_c:g} °C, {probes}"


def _group(plan: Plan, group: GroupFacts) -> Rows:
    yield (
        "Drive",
        f"{group.leds} LEDs in {group.chamber}, {group.current_a:g} A, at most {group.voltage_limit_v:g} V",
    )
    if plan.groups[group.name].device and group.part:
        yield "Part", group.part
    if group.serials:
        yield "Serials", ", ".join(f"{serial} on {channel}" for channel, serial in group.serials.items())
    for number, string in enumerate(group.strings):
        yield (
            "" if number else "Wiring",
            f"{string.supply} feeds {show_channels(string.channels)}: about {string.voltage_v:g} V, "
            f"with {string.headroom_v:.3g} V of headroom",
        )
    every = f"every {show_time(plan.scan.every_s)}"
    takes = f"takes {show_time(group.scan_time_s)}"
    if group.on_s is None or group.off_s is None:
        yield "Cycle", "continuous"
        yield "Scan", f"{every}, {takes}"
    else:
        yield "Cycle", f"{show_time(group.on_s)} on, {show_time(group.off_s)} off"
        yield "Scan", f"{every}, from {show_time(group.scan_offset_s)} after the ON edge, {takes}"
    for number, line in enumerate(_timeline(plan, group)):
        yield "" if number else "Timeline", line
    for number, step in enumerate(group.steps):
        yield "" if number else "Acceleration", _acceleration(plan, group, step)


def _timeline(plan: Plan, group: GroupFacts) -> Iterator[str]:
    for step in group.steps:
        damp = f" and {step.humidity_pct:g} %RH" if step.humidity_pct else ""
        hold = f" for {show_time(step.hold_s)}" if step.hold_s else ""
        yield f"reach {step.temperature_c:g} °C{damp}, soak {show_time(group.soak_s)}, run{hold}"
    ends = []
    if group.stop_failures:
        among = "" if plan.groups[group.name].stop or len(plan.groups) == 1 else " of the run"
        count = "all LEDs" if group.stop_failures == "all" else f"{group.stop_failures} of the LEDs"
        ends.append(f"when {count}{among} have failed")
    if group.stop_cutoff:
        ends.append(f"when the cut-off rule allows it, at ρ under {100 * group.stop_cutoff:g} %")
    if group.longest_s:
        ends.append(f"after {show_time(group.longest_s)} of exposure")
    yield f"stop {' or '.join(ends)}"
    yield f"switch off, and return to {plan.chambers[group.chamber].rest_c:g} °C"


def _acceleration(plan: Plan, group: GroupFacts, step: StepFacts) -> str:
    if plan.use is None or step.acceleration_factor is None:
        return "not known: the plan has no `use` section"
    use = plan.use
    factor = f"factor {step.acceleration_factor:.5g} from {use.temperature_c:g} to {step.temperature_c:g} °C"
    if use.humidity_pct and step.humidity_pct:
        factor += f", {use.humidity_pct:g} to {step.humidity_pct:g} %RH"
    if use.current_a:
        factor += f", {use.current_a:g} to {group.current_a:g} A"
    if not (group.on_s and step.use_time_per_on_s and step.use_time_per_cycle_s):
        return f"{factor}: 1 h stands for {step.acceleration_factor:.1f} h of use"
    return (
        f"{factor}: {show_time(group.on_s)} on stands for {show_time(step.use_time_per_on_s, 1)} of use, "
        f"a whole cycle for {show_time(step.use_time_per_cycle_s, 1)}"
    )


def _measurement(plan: Plan, facts: Explanation) -> Rows:
    failure = plan.failure
    yield "Failure", f"{failure.criterion}: {failure.in_words(failure.criterion)}"
    soft = f"; critical level {1e3 * failure.critical_level_v:g} mV" if failure.critical_level_v else ""
    yield "Levels", f"jumps from {1e3 * failure.jump_v:g} mV{soft}"
    yield "Meter", f"{plan.scan.meter}, integrating over {plan.scan.nplc:g} PLC"
    stated = ", ".join(f"{1e3 * one.uncertainty_v:.3f} mV at {one.reading_v:g} V" for one in facts.type_b)
    yield "Type B uncertainty", stated or "not stated by the meter's driver"
    if facts.readouts:
        yield "Read-outs", _readouts(facts.readouts)


def _readouts(readouts: ReadoutFacts) -> str:
    when = f"every {show_time(readouts.every_s)}" if readouts.every_s else "at "
    when += ", ".join(map(show_time, readouts.at_s))
    count = "" if readouts.count is None else f", {readouts.count} before the end"
    return f"{when} of exposure{count}; each waits for `rigd resume`"


def _light(light: LightFacts) -> Rows:
    laps = f"{light.laps} readings" if light.laps > 1 else "one reading"
    yield "Rounds", f"every {show_time(light.every_s)}, {laps} of each LED by {light.spectrometer}"
    yield "Settling", f"an LED is read when it has been on for {show_time(light.settle_s)}"
    if light.shelf:
        places = show_channels(light.positions.values())
        yield "Shelf", f"{light.shelf} holds {show_channels(light.positions)} in positions {places}"
        lamp = f"an unstressed lamp in position {light.reference}"
        yield "Reference", lamp if light.reference else "none, so the sphere's own drift is not corrected"
    else:
        yield "LED", f"{show_channels(light.positions)}, with no shelf"
    yield "Flux", f"absolute, by {light.calibration}" if light.calibration else "relative"


def _expected(facts: Explanation) -> Rows:
    def cost(one: Cost) -> str:
        probes = f", {one.probe_relay_operations:,} on a probe's" if one.probe_relay_operations else ""
        disk = (
            f"{one.disk_bytes / 1e6:,.2f} MB" if one.disk_bytes >= 1e5 else f"{one.disk_bytes / 1e3:.1f} kB"
        )
        spectra = f"{one.spectra:,} {'spectrum' if one.spectra == 1 else 'spectra'}, " if one.spectra else ""
        return (
            f"{one.samples:,} samples, {spectra}{disk} of disk, "
            f"{one.led_relay_operations:,} relay operations on an LED's channel{probes}"
        )

    yield "Each day", cost(facts.per_day)
    yield "In all", f"at most {cost(facts.at_most)}" if facts.at_most else "depends on when the LEDs fail"
    spectrum = f" and {SPECTRUM_BYTES / 1e3:g} kB a spectrum" if facts.light else ""
    yield "", f"(at about {SAMPLE_BYTES} B a sample{spectrum})"


def _outputs(plan: Plan) -> Rows:
    email = plan.email
    yield "Store", "SQLite in the run folder" + (f", copied to {plan.storage.url}" if plan.storage else "")
    yield "MQTT", plan.mqtt.url if plan.mqtt else "a broker of rigd's own, on loopback"
    where = f"to {', '.join(email.to)} through {email.url}" if email.url else "saved in the run folder"
    yield "Mail", f"at {email.at:%H:%M} {email.timezone or 'local time'}, {where}"
    yield "Page", f"{plan.web.host}, port {plan.web.port}"
