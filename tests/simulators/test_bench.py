"""The bench's books, its seed, its saved state and its schedule of faults."""

import json
from dataclasses import replace

import pytest

from simulators import FAULTS, SETTINGS, Bench, Fault, InstrumentSpec
from tests.conftest import ROOT
from tests.simulators.lab import HOUR, QUIET, Lab, spec

LIVELY = {name: SETTINGS[name].default for name in QUIET} | {"life_scale": 3 * HOUR}


def scans(lab, cycles):
    found = []
    lab.cycle(cycles, lambda: found.append(lab.volts()))
    return found


def test_a_seed_repeats_a_run_and_another_does_not():
    first, again, other = (scans(Lab(LIVELY, seed).prepare(), 30) for seed in (1, 1, 2))
    assert first == again != other


def test_no_fate_depends_on_being_watched():
    watched, alone = Lab(LIVELY).prepare(), Lab(LIVELY).prepare()
    scans(watched, 200)
    alone.cycle(200)
    assert watched.bench.truth() == alone.bench.truth()
    assert watched.string()["dark"]


@pytest.mark.parametrize("wiring", [{}, {"supply": "keithley-2600", "chamber": "votsch-ascii"}])
def test_a_saved_state_restores_to_itself(wiring):
    lab = Lab(LIVELY, **wiring)
    lab.psu.send("VOLT 3", "smua.source.leveli=0.5")
    state = lab.bench.state()
    assert Lab(LIVELY, state=state, **wiring).bench.state() == state


def test_a_restored_bench_carries_on_exactly():
    lab = Lab(LIVELY, faults=[Fault("spike", 3.5 * HOUR, "1001")]).prepare()
    lab.daq.send("CONF:VOLT 10,(@1001:1005);:VOLT:NPLC 10,(@1002)")
    scans(lab, 60)
    lab.light()
    twin = Lab(LIVELY, t=lab.t, state=json.loads(json.dumps(lab.bench.state())))
    assert scans(twin, 150) == scans(lab, 150)
    assert twin.bench.truth() == lab.bench.truth()
    with pytest.raises(ValueError, match="has the seed 1, not 2"):
        Lab(LIVELY, 2, state=lab.bench.state())


def test_exposure_counts_both_halves_of_a_cycle_and_no_pause():
    lab = Lab().prepare()
    lab.cycle(60)
    lab.t += 5 * HOUR
    device = lab.device(1001)
    assert (device["exposure_h"], device["on_h"], device["cycles"], device["events"]) == (1, 0.5, 60, [])
    assert (lab.string()["left_on_s"], lab.string()["overdriven_s"]) == (0, 0)


def test_the_books_show_each_kind_of_mistreatment():
    lab = Lab().prepare(current_a=1.2).light()
    assert (lab.string()["overdriven_s"], lab.string()["left_on_s"]) == (60, 29)
    lab.fault("open", "1001")
    lab.psu.ask("MEAS:CURR?")
    lab.psu.send("OUTP OFF")
    lab.t += 2 * HOUR - 30
    lab.light()
    assert (lab.string()["dark_energisings"], lab.string()["energised_while_bridging"]) == (1, 1)


def seen(lab):
    """All that a client can tell, through connections that were open before the fault."""
    found = []
    asked = ((lab.psu, "MEAS:CURR?"), (lab.oven, "10012¶1"), (lab.oven, "11004¶1¶1"), (lab.daq, "READ?"))
    for client, line in asked:
        try:
            found.append(client.raw(line, 2))
        except OSError as error:
            found.append(type(error))
    return found


@pytest.mark.parametrize(
    "kind", [k for k in FAULTS if FAULTS[k].target not in ("spectrometer", "positioner")]
)
def test_every_fault_shows_on_the_wire_at_its_time_and_not_before(kind):
    targets = {"chamber": "oven", "led": "1001", "probe": "1031", "meter": "daq", None: None}
    fault = Fault(kind, 3 * HOUR, targets.get(FAULTS[kind].target, "psu"))
    sound, faulty = (Lab(faults=faults).prepare().light() for faults in ([], [fault]))
    for lab in (sound, faulty):
        lab.daq.send("CONF:TEMP FRTD,85,(@1031);:ROUT:SCAN (@1001,1031)")
    for t, same in ((3 * HOUR - 10, True), (3 * HOUR + 20, False)):
        sound.t = faulty.t = t
        assert (seen(sound) == seen(faulty)) == same


@pytest.mark.parametrize(
    ("kind", "target"),
    [("mute", "psu"), ("ovp", "psu"), ("current_drift", "psu"), ("front_panel", "psu"), ("overheat", "oven"),
     ("door", "oven"), ("chamber_stop", "oven"), ("garbage", "oven"), ("overload", "psu")],
)  # fmt: skip
def test_a_fault_with_a_duration_ends(kind, target):
    lab = Lab().prepare().light()
    before = seen(lab)
    lab.fault(kind, target, duration_s=600)
    lab.t += 300
    assert seen(lab) != before
    lab.t += 3 * HOUR
    assert seen(lab) == before


@pytest.mark.parametrize(
    ("changes", "faults", "complaint"),
    [
        ({"settings": {"lifescale": 1}}, [], "no simulation setting 'lifescale'"),
        ({"settings": {"short_share": 2}}, [], "must be from 0 to 1"),
        ({"instruments": [InstrumentSpec("x", "acme-1")]}, [], "x: there is no simulator for acme-1"),
        ({"meter": "psu"}, [], "psu is not one of the bench's meters"),
        ({}, [Fault("ovp", 0, "oven")], "'oven' is no supply; there are: psu"),
        ({}, [Fault("open", 0, "1031")], "'1031' is no led"),
        ({}, [Fault("late_reply", 0, "psu", value=-1)], "must not be negative"),
    ],
)
def test_a_bench_that_cannot_be_is_refused_with_the_cause(changes, faults, complaint):
    with pytest.raises(ValueError, match=complaint):
        Bench(replace(spec(), **changes), lambda: 0, 1, faults)


def test_the_manual_lists_every_setting_with_its_meaning():
    manual = (ROOT / "docs" / "simulators.md").read_text(encoding="utf-8")
    rows = {row.split("`")[1]: row for row in manual.splitlines() if row.startswith("| `")}
    assert [name for name, each in SETTINGS.items() if each.meaning not in rows.get(name, "")] == []
