"""Identifying each instrument, whatever its role, and setting up the supplies and the meter."""

from datetime import UTC, datetime

from drivers import InstrumentError
from rig.commission.bench import Bench, Stopped
from rig.engine.bench.instruments import set_up_meter
from rig.report.findings import Table


def identify(bench: Bench) -> None:
    """Ask each instrument who it is, and switch each supply off. Stop unless all answer."""
    plan, results = bench.plan, bench.results
    for name, role in plan.roles.items():
        bench.mind_stop()
        try:
            bench.identities[name] = bench.drivers[name].connect()
        except InstrumentError as error:
            results.add("FAILED", f"{name} does not answer: {error}")
            continue
        results.add("ok", f"{name} is {bench.identities[name]}")
        if role == "supply" and bench.drivers[name].is_on():
            bench.maybe_on.add(name)
            bench.switch_off(name)
            results.add("warning", f"{name} was found on, and has been switched off.")
        if (due := plan.instruments[name].calibration_due) and due < datetime.now(UTC).date():
            results.add("warning", f"The calibration of {name} ran out on {due}.")
    rows = [
        (
            name,
            role,
            plan.instruments[name].driver,
            plan.instruments[name].address,
            bench.identities.get(name),
        )
        for name, role in plan.roles.items()
    ]
    results.show(Table("Instruments", ("Name", "Role", "Driver", "Address", "Identified itself as"), rows))
    if absent := [name for name in plan.roles if name not in bench.identities]:
        raise Stopped(
            f"{', '.join(absent)} did not answer. Check the power, cables and addresses; "
            "to try the plan without hardware, serve it with `rigd sim` in another terminal"
        )


def set_up(bench: Bench) -> None:
    """Have each supply take the plan's settings while it is off, and the meter take a trial scan."""
    for supply in bench.plan.supplies:
        bench.mind_stop()
        group = bench.group_of(supply)
        bench.drivers[supply].configure(group.current_a, group.voltage_limit_v)
        bench.configure(supply)
        bench.results.add("ok", f"{supply} takes {group.current_a:g} A and {group.voltage_limit_v:g} V.")
    set_up_meter(bench.meter, bench.plan)
    bench.scan(bench.plan.channels)
    bench.results.add("ok", f"{bench.plan.scan.meter} takes its settings, and scans every channel.")
