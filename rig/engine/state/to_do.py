"""What the operator must do, and what else is wrong, in words."""

from rig.engine.state import readouts
from rig.engine.state.chamber_states import ChamberState
from rig.engine.state.diagnosis import claims, dark_remedy
from rig.engine.state.review import halt_of
from rig.engine.state.run_state import LiveString, RunState
from rig.engine.state.sense import DOUBTS_TO_WARN, sense_problem
from rig.engine.state.string_states import StringState


def actions(run: RunState) -> list[str]:
    """List what only a person can do, the most urgent first, each with its command."""
    saved, resume = run.saved, run.command("resume")
    found = [
        f"{name} may be on: switch it off at its panel, or mend its link and run {run.command('safe')}."
        for name in run.strings
        if name in run.lost
    ]
    if saved.end:
        return found
    trips = {"The rig": saved.trip} | {
        name: chamber.saved.reason
        for name, chamber in run.chambers.items()
        if chamber.state is ChamberState.TRIPPED
    }
    found += [f"{name} tripped: {why}. Mend that, then run {resume}." for name, why in trips.items() if why]
    found += [action for string in run.strings.values() if (action := _for_string(run, string))]
    if saved.readouts.phase == "open":
        found.append(readouts.instruction(run))
    elif saved.paused and run.long_pause:
        found.append(long_pause(run))
    return found


def long_pause(run: RunState) -> str:
    return f"The run has been paused for over an hour. When all hands are out, run {run.command('resume')}."


def problems(run: RunState) -> list[str]:
    """List what is wrong but needs no command."""
    found = list(run.problems.values())
    for name, chamber in run.chambers.items():
        if chamber.state is ChamberState.EXCURSION or chamber.overdue:
            found.append(f"{name} is outside its tolerance: {chamber.saved.reason or 'it keeps straying'}.")
        found += [f"Probe {probe} disagrees with {name}." for probe in chamber.doubtful_probes]
    for string in run.strings.values():
        if string.saved.state is StringState.FINISHED:
            continue
        leds = string.devices.items()
        found += [
            sense_problem(run, name) for name, led in leds if led.doubts >= DOUBTS_TO_WARN and led.alive
        ]
        if string.output == "on" and run.plan.scan.meter in run.lost:
            found += [
                f"The bridge over {run.label(name)} waits for the meter to check it."
                for name in claims(string)
            ]
    return found


def _for_string(run: RunState, string: LiveString) -> str | None:
    state, reason, resume = string.saved.state, string.saved.reason, run.command("resume")
    if state is StringState.TRIPPED:
        return f"{string.name} tripped: {reason}. Mend that, then run {resume}."
    if state is StringState.DARK and string.output != "on":  # it stays on for the scan that finds the cause
        return f"{string.name} is dark. {dark_remedy(run, string)}"
    if state is StringState.PAUSED and not halt_of(run, string):
        return f"{string.name} stays off: {reason}. To switch it on again, run {resume}."
    return None
