"""The one place that works out what follows from a change of the run's state."""

import math
from collections.abc import Iterable, Mapping

from rig.engine.state import readouts
from rig.engine.state.chamber_states import ChamberEvent, ChamberState
from rig.engine.state.chamber_watch import ChamberWatch, Notice
from rig.engine.state.run_state import LiveString, RunState
from rig.engine.state.stop_rules import NO_LED_LEFT, SLACK_S, Standing, standings
from rig.engine.state.string_states import StringEvent, StringState


def review(run: RunState) -> None:
    """Give every string and chamber the events that are due, and have the tasks at the bench follow."""
    now, saved = run.clock.now(), run.saved
    for chamber in run.chambers.values():
        _advance_step(run, chamber, now)
    found = standings(run, now)
    if saved.end is None and all(each.done for each in found.values()):
        reasons = dict.fromkeys(str(each.done) for each in found.values())
        saved.end = "; ".join([reason for reason in reasons if reason != NO_LED_LEFT] or reasons)
    readout_s = readouts.advance(run, now)
    for name, string in run.strings.items():
        chamber = run.chambers[string.plan.chamber]
        if not _keeps_the_shelf_still(run, string, found):
            _follow(run, string, chamber, found[name].done or saved.end)
        step_end_s = string.saved.step_starts_s[-1] + (chamber.step.hold_s or math.inf)
        string.review_at_s = min(found[name].duration_s or math.inf, step_end_s, readout_s) - SLACK_S
    for name, chamber in run.chambers.items():
        states = {string.saved.state for string in run.strings_in(name)}
        if saved.readouts.phase or states <= {StringState.FINISHED}:
            chamber.apply(ChamberEvent.REST, now)
        elif StringState.WAITING in states:
            chamber.apply(ChamberEvent.WAKE, now)
    run.journal.touch()
    for listener in run.on_review:
        listener()


def notify(run: RunState, source: str, notices: Iterable[Notice]) -> None:
    """Enter a chamber's notices as events, and act on them."""
    for notice in notices:
        run.event(*notice, source=source)
        review(run)


def halt_of(run: RunState, string: LiveString) -> str | None:
    """Return the cause, beyond the string itself, that keeps it off until `rigd resume`."""
    saved, chamber = run.saved, run.chambers[string.plan.chamber]
    if saved.trip:
        return saved.trip
    if chamber.state is ChamberState.TRIPPED:
        return f"{chamber.name}: {chamber.saved.reason}"
    if saved.readouts.phase:
        return f"read-out {saved.readouts.begun}"
    return "the run is paused" if saved.paused else None


def _keeps_the_shelf_still(run: RunState, string: LiveString, found: Mapping[str, Standing]) -> bool:
    """Say whether a string that is done must still wait for the person who was called to it.

    The shelf rests while a string is dark or tripped. If that string finished by itself, the shelf would
    turn for the others, perhaps under that person's hands.
    """
    light, called = run.plan.light, string.saved.state in (StringState.DARK, StringState.TRIPPED)
    if not (light and light.shelf and called and found[string.name].done) or run.saved.end:
        return False
    measured = {run.saved.devices[str(channel)].string for channel in light.shelf_positions}
    return any(led.alive for led in string.devices.values()) and any(
        each.name in measured and not found[each.name].done for each in run.strings_in(string.plan.chamber)
    )


def _follow(run: RunState, string: LiveString, chamber: ChamberWatch, done: str | None) -> None:
    if done:
        run.apply(string, StringEvent.DONE, done)
        string.saved.reason = string.saved.reason or done
        return
    run.apply(string, StringEvent.NOT_DONE, "it had finished, but its stop rule is no longer met")
    if string.unbridged_opens:
        run.apply(string, StringEvent.WENT_DARK, "it has an open LED")
    if halt := halt_of(run, string):
        run.apply(string, StringEvent.HALTED, halt)
    ready = chamber.ready and not run.interrupted
    run.apply(string, StringEvent.CHAMBER_READY if ready else StringEvent.CHAMBER_NOT_READY)


def _advance_step(run: RunState, chamber: ChamberWatch, now: float) -> None:
    """Go on to the next step once the chamber's most advanced string has had this one's hold."""
    steps, hold_s = run.plan.chambers[chamber.name].steps, chamber.step.hold_s
    if hold_s is None or not chamber.ready or chamber.saved.step >= len(steps):
        return
    inside = run.strings_in(chamber.name)
    had_s = [string.exposure.seconds(now) - string.saved.step_starts_s[-1] for string in inside]
    if max(had_s, default=0.0) < hold_s - SLACK_S:
        return
    chamber.saved.step += 1
    if chamber.saved.step == len(steps):
        return
    for string in inside:
        string.saved.step_starts_s.append(string.exposure.if_cut_off(now).exposure_s)
    run.forget_levels(inside)
    chamber.apply(ChamberEvent.UNSETTLED, now)
    number, temperature_c = chamber.saved.step + 1, chamber.step.temperature_c
    run.event(
        "step",
        "info",
        f"{chamber.name} goes to step {number} of {len(steps)}, {temperature_c:g} °C.",
        source=chamber.name,
        detail={"step": number, "temperature_c": temperature_c},
    )
