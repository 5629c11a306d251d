"""The run's state under any order of events, corrections and restarts, with no instrument and no file."""

import contextlib
import itertools
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

from drivers import ChamberReading
from rig.core.errors import InputError
from rig.core.folder import RunFolder
from rig.engine.state import chamber_states, corrections, halts, string_states
from rig.engine.state.chamber_states import ChamberEvent, ChamberState
from rig.engine.state.diagnosis import diagnose
from rig.engine.state.review import notify, review
from rig.engine.state.run_state import Origin, RunState
from rig.engine.state.saved_state import SavedState
from rig.engine.state.snapshot import snapshot
from rig.engine.state.string_states import PERSONS_EVENTS, RELEASED, StringEvent, StringState
from tests.rig.engine.conftest import edited
from tests.rig.engine.test_staying_off import TWO_CHAMBERS

PLAN = edited(*TWO_CHAMBERS)
CHAMBERS = st.sampled_from(list(PLAN.chambers))
SUPPLIES = st.sampled_from(list(PLAN.supplies))
LEDS = st.sampled_from([str(channel) for channel in PLAN.channels])


def test_no_event_but_a_persons_leads_from_a_stopped_state_to_one_that_may_run():
    for state, event in itertools.product(set(StringState) - set(RELEASED), StringEvent):
        assert string_states.after(state, event) not in RELEASED or event in PERSONS_EVENTS


def test_a_chamber_is_ready_only_by_way_of_a_soak():
    ways = {
        (state, event)
        for state, event in itertools.product(set(ChamberState) - {ChamberState.READY}, ChamberEvent)
        if chamber_states.after(state, event) is ChamberState.READY
    }
    assert ways == {(ChamberState.SOAKING, ChamberEvent.SOAKED)}


@pytest.mark.parametrize("machine", [string_states, chamber_states])
def test_the_manual_draws_every_state(machine):
    page = (Path(__file__).parents[3] / "docs" / "architecture.md").read_text(encoding="utf-8")
    assert [state for state in machine.TRANSITIONS if f"--> {state}" not in page] == []


class Run(RuleBasedStateMachine):
    """`told_off` is the test's own book of the strings that a person believes to be off."""

    def __init__(self):
        super().__init__()
        self.time = 0.0
        self.clock = SimpleNamespace(now=lambda: self.time, wall=lambda: 1e9 + self.time)
        self.origin = Origin(RunFolder(Path("run")), simulated=True)
        self.run = RunState(PLAN, SavedState.new(PLAN, "id", 1e9), self.clock, self.origin)
        self.told_off = set()
        self.soak()

    def read(self, name, off_k=0.0, running=True):
        watch = self.run.chambers[name]
        reading = ChamberReading(PLAN.chambers[name].steps[0].temperature_c + off_k, None, running, None)
        notify(self.run, name, watch.observe(reading, self.time))
        review(self.run)

    @rule()
    def soak(self):
        for _ in range(3):
            self.time += 200
            for name in PLAN.chambers:
                self.read(name)

    @rule(name=CHAMBERS, off_k=st.sampled_from([-10, 5, 50]), running=st.booleans())
    def chamber_strays(self, name, off_k, running):
        for _ in range(2):
            self.time += 400
            self.read(name, off_k, running)

    @rule(name=SUPPLIES, event=st.sampled_from([StringEvent.PASSED, StringEvent.TRIPPED]))
    def look(self, name, event):
        self.run.apply(self.run.strings[name], event, "a look")
        review(self.run)

    @rule(led=LEDS)
    def led_opens(self, led):
        string = self.run.strings[self.run.saved.devices[led].string]
        self.run.apply(string, StringEvent.WENT_DARK, "a look")
        diagnose(self.run, string, "dark", {name: 32.0 * (name == led) for name in string.devices})
        review(self.run)

    @rule(led=LEDS, verb=st.sampled_from(["withdraw", "fail", "overrule", "undo"]))
    def correct(self, led, verb):
        with contextlib.suppress(InputError):
            corrections.VERBS[verb](self.run, **({} if verb == "undo" else {"device": led, "reason": "why"}))
        review(self.run)

    @rule()
    def pause(self):
        halts.pause(self.run, None)
        self.told_off |= set(PLAN.supplies)

    @rule()
    def resume(self):
        self.run.saved.paused = False
        for watch in self.run.chambers.values():
            watch.apply(ChamberEvent.RESET, self.time)
        for name, string in self.run.strings.items():
            if string.saved.state is not StringState.DARK:
                self.told_off.discard(name)
            self.run.apply(string, StringEvent.RESUME)
        review(self.run)

    @rule(name=SUPPLIES)
    def release(self, name):
        self.told_off.discard(name)
        self.run.apply(self.run.strings[name], StringEvent.RELEASE)
        review(self.run)

    @rule()
    def restart(self):
        before = self.run
        origin = Origin(self.origin.folder, True, before.detectors_json(), before.ledger)
        self.run = RunState(PLAN, SavedState.from_json(before.saved.to_json(), PLAN), self.clock, origin)
        assert self.run.saved.devices == before.saved.devices
        review(self.run)

    @invariant()
    def only_a_person_switches_on_what_a_person_was_told_is_off(self):
        status = snapshot(self.run)
        for name, string in self.run.strings.items():
            assert not (string.may_switch_on and name in self.told_off)
            if status["strings"][name]["state"] in ("dark", "tripped", "finished"):
                self.told_off.add(name)

    @invariant()
    def a_string_runs_only_whole_and_in_a_ready_chamber(self):
        for string in self.run.strings.values():
            if string.may_switch_on:
                assert self.run.chambers[string.plan.chamber].state is ChamberState.READY
                assert not any((string.unbridged_opens, self.run.saved.paused, self.run.saved.end))

    @invariant()
    def a_stopped_string_is_never_left_in_silence(self):
        saved, actions = self.run.saved, snapshot(self.run)["actions"]
        stopped = {string.state for string in saved.strings.values()} - {*RELEASED, StringState.FINISHED}
        assert actions or saved.paused or saved.end or not stopped


TestRun = Run.TestCase
TestRun.settings = settings(max_examples=60, stateful_step_count=25)
