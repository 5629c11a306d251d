"""The steps in which a person causes a fault, to show that rigd would notice it. All is off while they work."""

from collections.abc import Callable

from drivers import InstrumentError
from rig.commission.bench import RISE_S, Bench
from rig.commission.climate import room_c
from rig.engine.state.condition import Condition, condition

# Gives the operator an instruction, and says whether it was carried out or skipped.
Ask = Callable[[str], bool]

_LOOSE = 0.2  # of its usual voltage: a run takes a channel that reads less for a loose lead
_BOOT_S = 60.0
_THEN_ON = "Take your hands away, since the string is switched on next."


def lead_operator(bench: Bench, ask: Ask) -> None:
    """Lead through each step once for each kind of supply and link, and once for each chamber."""
    kinds: dict[object, str] = {}
    for supply in bench.conducting:
        instrument = bench.plan.instruments[supply]
        kinds.setdefault((instrument.driver, instrument.gateway, instrument.address[:4].upper()), supply)
    for supply in kinds.values():
        _pull_power_lead(bench, ask, supply)
        _cycle_power(bench, ask, supply)
    if bench.conducting and not bench.plan.instruments[bench.plan.scan.meter].info.output_read:
        _pull_sense_lead(bench, ask, bench.conducting[0])
    for chamber in bench.plan.chambers:
        _trip_chamber(bench, ask, chamber)


def _look(bench: Bench, supply: str) -> tuple[Condition, dict[int, float]]:
    with bench.lit(supply):
        bench.wait(RISE_S)
        found = condition(bench.drivers[supply].read(), bench.current_a, bench.plan.interlocks)
        return found, bench.scan(bench.group_of(supply).strings[supply])


def _pull_power_lead(bench: Bench, ask: Ask, supply: str) -> None:
    if not ask(f"Disconnect one power lead of the string on {supply}. {_THEN_ON}"):
        bench.results.add("skipped", f"Pulling a power lead of {supply}.")
        return
    found, _ = _look(bench, supply)
    bench.results.judge(
        [f"With a lead pulled, {supply} did not show an open string. Do not run unattended."]
        * (found != "dark"),
        f"{supply} shows an open string when a lead is pulled.",
    )
    if not ask(f"Connect that power lead of {supply} again. {_THEN_ON}"):
        bench.results.add("FAILED", f"The power lead of {supply} was left disconnected.")
    elif _look(bench, supply)[0] != "good":
        bench.results.add("FAILED", f"{supply} drives no current now. Check the lead that was pulled.")


def _pull_sense_lead(bench: Bench, ask: Ask, supply: str) -> None:
    """The last channel is taken, because a floating input may keep the voltage of the one before it."""
    led = max(bench.group_of(supply).strings[supply])
    loose_v = _LOOSE * (bench.group_of(supply).device or bench.plan.device).typical_voltage_v
    if not ask(f"Disconnect one sense lead of channel {led}. {_THEN_ON}"):
        bench.results.add("skipped", f"Pulling a sense lead of channel {led}.")
        return
    voltage_v = _look(bench, supply)[1][led]
    text = f"With a sense lead pulled, channel {led} reads {voltage_v:.2f} V"
    bench.results.judge(
        [f"{text}, so a broken lead could pass for a sound LED. Raise `nplc`."] * (abs(voltage_v) > loose_v),
        f"{text}.",
    )
    if not ask(f"Connect that sense lead of channel {led} again. {_THEN_ON}"):
        bench.results.add("FAILED", f"The sense lead of channel {led} was left disconnected.")
    elif _look(bench, supply)[1][led] < loose_v:
        bench.results.add(
            "FAILED", f"Channel {led} does not read its LED now. Check the lead that was pulled."
        )


def _cycle_power(bench: Bench, ask: Ask, supply: str) -> None:
    driver = bench.drivers[supply]
    if not ask(f"Switch {supply} off at its mains switch, and on again."):
        bench.results.add("skipped", f"Power-cycling {supply}.")
        return
    try:
        noticed = driver.verify() is not None
    except InstrumentError:
        noticed = True
    _reconnect(bench, supply)
    faults = [f"rigd did not notice that {supply} had been switched off. Do not run unattended."] * (
        not noticed
    )
    faults += [f"{supply} comes back with its output on. Change its power-on state."] * driver.is_on()
    address = bench.plan.instruments[supply].address
    for name in bench.plan.supplies:  # a unit with two outputs has lost the settings of both
        if bench.plan.instruments[name].address == address:
            _reconnect(bench, name)
            bench.configure(name)
    bench.results.judge(faults, f"rigd notices a power cycle of {supply}, and sets it up again.")


def _trip_chamber(bench: Bench, ask: Ask, name: str) -> None:
    chamber = bench.drivers[name]
    if not ask(f"Turn the specimen protection of {name} down until it trips."):
        bench.results.add("skipped", f"Tripping the specimen protection of {name}.")
        return
    _reconnect(bench, name)
    reading = chamber.read()
    unseen = reading.running and not reading.alarm
    bench.results.judge(
        [f"{name} shows neither an alarm nor a stop, so rigd would see only its temperature."] * unseen,
        f"{name} shows the trip: {reading.alarm or 'it has stopped'}.",
    )
    if ask(
        f"Set the specimen protection of {name} back, and clear the alarm at its panel. It is started next."
    ):
        _reconnect(bench, name)
        chamber.configure(room_c(bench.plan.chambers[name]), None)
    else:
        bench.results.add("FAILED", f"The specimen protection of {name} was left tripped.")


def _reconnect(bench: Bench, name: str) -> None:
    deadline = bench.now() + _BOOT_S
    while True:
        try:
            bench.drivers[name].connect()
            return
        except InstrumentError:
            if bench.now() > deadline:
                raise
        bench.wait(2.0)
