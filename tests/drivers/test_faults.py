"""Whatever befalls a reply, a driver gives the right value or an error, and recovers by reconnecting."""

import random

import pytest

from drivers import InstrumentError, LinkError
from simulators import SETTINGS
from tests.drivers.wired import LEDS, PROBE, Wired, cycle

REPLY_FAULTS = ["late_reply", "half_reply", "garbage", "empty_line", "close"]
KEITHLEY = {"supply": "keithley-2600", "led": (3.0, 0.5)}
CASES = {
    "supply": ("psu", {}),
    "serial supply": ("psu", {"link": "serial"}),
    "keithley": ("psu", KEITHLEY),
    "meter": ("daq", {}),
    "simserv": ("oven", {}),
    "ascii": ("oven", {"chamber": "votsch-ascii"}),
}


def started(wiring, settings=()):
    rig = Wired(settings, **wiring)
    rig.limit_v = 20 if "supply" in wiring else 50
    return rig.start(0.5, rig.limit_v).light()


def observe(rig, name):
    if name == "daq":
        return [round(value, 3) for value in rig.daq.scan([*LEDS, PROBE])]
    reading = getattr(rig, name).read()
    return (reading.mode, reading.current_a) if name == "psu" else reading


def recover(rig, name):
    getattr(rig, name).connect()
    if name == "daq":
        rig.daq.configure(LEDS, [PROBE], 8.7)
    elif name == "oven":
        rig.oven.configure(90, None)
    else:
        rig.psu.configure(0.5, rig.limit_v)
        rig.light()


@pytest.mark.parametrize("fault", [*REPLY_FAULTS, "mute", "away", "drop_idle"])
@pytest.mark.parametrize("case", CASES)
def test_a_spoilt_reply_closes_the_link_until_it_is_reopened(case, fault):
    name, wiring = CASES[case]
    if fault == "drop_idle" and "link" in wiring:
        fault = "mute"  # a cable has no connection to drop
    rig = started(wiring)
    before = observe(rig, name)
    rig.fault(fault, name, duration_s=40 if fault in ("mute", "away") else None)
    with pytest.raises(LinkError):
        observe(rig, name)
    rig.t += 60  # by now a late reply is there to be misread
    with pytest.raises(LinkError, match="not connected"):
        observe(rig, name)
    recover(rig, name)
    assert observe(rig, name) == before


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("case", [case for case in CASES if case != "meter"])
def test_an_overload_is_no_current_and_no_temperature(case, sign):
    name, wiring = CASES[case]
    rig = started(wiring)
    rig.fault("overload", name, value=sign)
    with pytest.raises(LinkError, match="makes no sense"):
        observe(rig, name)


@pytest.mark.parametrize("case", CASES)
def test_under_random_faults_no_wrong_value_ever_gets_through(case):
    name, wiring = CASES[case]
    rig, rng = started(wiring, {"wear_rate": 0, "wear_diffusion": 0}), random.Random(case)
    right, good, failed, up = observe(rig, name), 0, 0, True
    for _ in range(400):
        if rng.random() < 0.3:
            kind = rng.choice(REPLY_FAULTS)
            rig.fault(kind, name, value=rng.uniform(0, 6) if kind == "late_reply" else None)
        rig.t += rng.uniform(0, 5)
        try:
            if not up:
                recover(rig, name)
            assert observe(rig, name) == right
            good, up = good + 1, True
        except LinkError:
            failed, up = failed + 1, False
    assert min(good, failed) > 50


UNCONFIRMED = {name: 1 - each.default for name, each in SETTINGS.items() if each.dimension == "switch"} | {
    "simserv_version": 40,
    "simserv_humidity_channel": 7,
    "supply_gap": 0.05,
    "supply_latency": 0.3,
    "supply_slew": 0.1,
    "ascii_gap": 5,
    "mains_period": 1 / 60,
}
# With these two no driver can work. That it says so is tested with each driver.
WORKABLE = {
    name: value for name, value in UNCONFIRMED.items() if name not in ("supply_dsr", "ascii_ignores_writes")
}


@pytest.mark.parametrize("flipped", [*WORKABLE, "all"])
def test_no_driver_depends_on_an_unconfirmed_fact(flipped):
    settings = WORKABLE if flipped == "all" else {flipped: WORKABLE[flipped]}
    for link, chamber in (("serial", "votsch-ascii"), ("gpib", "votsch-simserv")):
        paced = {"oven": {"pacing_s": 5}} if "ascii_gap" in settings else {}
        rig = Wired(settings, paced, link=link, chamber=chamber).start().light()
        for _ in range(2):
            assert (rig.oven.read().temperature_c, rig.oven.read().running) == (90, True)
            assert rig.daq.scan([1001, PROBE]) == pytest.approx([8.675, 90], abs=0.03)
            assert (rig.psu.read().mode, rig.psu.read().current_a) == ("cc", 1.05)
            rig.fault("ocp", "psu")
            assert rig.psu.read().tripped == "ocp"
            rig.fault("power_cut")
            rig.t += 100
            rig.start().light()
        rig.fault("open", "1001")
        assert rig.daq.scan([1001, 1002]) == [50, 0]
        rig.psu.switch(False)
        assert not rig.psu.is_on()
        assert rig.string()["overdriven_s"] == 0


def test_a_serial_supply_that_never_answers_names_the_cable():
    with pytest.raises(InstrumentError, match="null-modem cable with DTR and DSR"):
        Wired({"supply_dsr": 0}, link="serial").psu.connect()


@pytest.mark.parametrize("case", CASES)
def test_every_simulator_is_known_by_its_identity(case):
    name, wiring = CASES[case]
    assert "RIGDSIM" in getattr(Wired(**wiring), name).connect()


def test_connections_dropped_whenever_idle_cost_one_call_each():
    rig = started({})
    rig.fault("drop_idle", "psu", value=10)
    for _ in range(3):
        rig.t += 20
        with pytest.raises(LinkError, match="closed the connection"):
            rig.psu.read()
        rig.psu.connect()
        cycle(rig.psu)


@pytest.mark.parametrize(
    ("wiring", "query", "words"),
    [
        ({}, "NONSENSE?", '-113,"Undefined header"$'),
        ({"link": "serial"}, "NONSENSE?", '-113,"Undefined header"$'),
        (KEITHLEY, "print(nonsense())", "TSP Runtime error$"),
    ],
)
def test_a_failed_query_comes_with_the_instruments_own_error(wiring, query, words):
    with pytest.raises(LinkError, match=f"no reply .*; the instrument reports .*{words}"):
        started(wiring).psu._link.ask(query)


@pytest.mark.parametrize("case", ["supply", "keithley"])
def test_a_supply_can_fall_mute_with_its_output_on(case):
    rig = started(CASES[case][1])
    rig.psu.switch(False)
    rig.fault("mute_on", "psu", duration_s=600)
    assert not rig.psu.is_on()
    rig.light().psu.switch(False)
    with pytest.raises(LinkError, match="no reply"):
        rig.psu.is_on()
    assert rig.string()["output_on"]
    rig.t += 600
    rig.psu.connect()
    assert not rig.string()["output_on"]
