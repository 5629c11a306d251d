"""Read-outs: the planned breaks in which the LEDs are taken out and measured."""

import math

from rig.engine.state.run_state import RunState
from rig.engine.state.stop_rules import SLACK_S
from rig.engine.state.string_states import StringState

_NOTICE_S = 24 * 3600.0


def advance(run: RunState, now: float) -> float:
    """Announce, begin or open a read-out if it is time. Return the exposure at which to look again."""
    saved = run.saved.readouts
    if run.saved.end:
        saved.phase = None
        return math.inf
    if saved.phase == "cooling":
        _open_once_safe(run, now)
    due_s = run.plan.readouts.next_s(saved.last_s) if run.plan.readouts else None
    if due_s is None or saved.phase or _ends_by(run, due_s):
        return math.inf
    exposure_s = max(string.exposure.seconds(now) for string in run.strings.values()) + SLACK_S
    if exposure_s >= due_s:
        _begin(run, exposure_s, now)
        return math.inf
    if saved.announced_s < due_s:
        if exposure_s < due_s - _NOTICE_S:
            return due_s - _NOTICE_S
        saved.announced_s = due_s
        left_h = (due_s - exposure_s) / 3600
        message = f"Read-out {saved.begun + 1}, at {due_s / 3600:g} h of exposure, is due in {left_h:.3g} h."
        run.event("readout_notice", "alert", message, detail={"number": saved.begun + 1, "in_h": left_h})
    return due_s


def close(run: RunState) -> str:
    """End an open read-out, since the operator has put the LEDs back. Return that in words."""
    saved = run.saved.readouts
    saved.phase = None
    remounted(run)
    run.event("readout_over", "info", f"Read-out {saved.begun} is over.", detail={"number": saved.begun})
    return f"read-out {saved.begun} is over, and each string is checked after a new soak"


def remounted(run: RunState) -> None:
    """Expect small new offsets, because the LEDs may have been out of their holders."""
    for string in run.strings.values():
        string.saved.lead_drop_v = None
    for detector in run.detectors.values():
        detector.remount()


def _ends_by(run: RunState, due_s: float) -> bool:
    durations_s = [run.plan.stop_of(group).duration_s for group in run.plan.groups]
    return all(duration_s is not None and duration_s <= due_s for duration_s in durations_s)


def _begin(run: RunState, exposure_s: float, now: float) -> None:
    saved = run.saved.readouts
    # Read-outs that were added to the plan after their time had passed make one between them.
    saved.begun, saved.last_s, saved.phase = saved.begun + 1, exposure_s, "cooling"
    exposures_h = {
        name: each.exposure.if_cut_off(now).exposure_s / 3600 for name, each in run.strings.items()
    }
    saved.exposures_h.append(exposures_h)
    run.event(
        "readout",
        "info",
        f"Read-out {saved.begun} is due. The strings go off and the chambers come to rest; keep them shut.",
        exposure_h=max(exposures_h.values()),
        detail={"number": saved.begun, "exposure_h": exposures_h},
    )


def _open_once_safe(run: RunState, now: float) -> None:
    """Open the read-out. A finished string does not hold that up, since its supply may have been taken away."""
    off = all(
        each.output == "off" or each.saved.state is StringState.FINISHED for each in run.strings.values()
    )
    if run.shelf_moving or not (off and all(chamber.at_rest(now) for chamber in run.chambers.values())):
        return
    run.saved.readouts.phase = "open"
    run.event("readout_ready", "alert", instruction(run), detail={"number": run.saved.readouts.begun})


def instruction(run: RunState) -> str:
    """Say what the operator is to do in an open read-out."""
    temperatures = ", ".join(
        f"{name} is at {chamber.reading.temperature_c:.0f} °C"
        for name, chamber in run.chambers.items()
        if chamber.reading
    )
    off = "Every string is off"
    if unknown := [name for name, string in run.strings.items() if string.output != "off"]:
        off = (
            f"First switch off at the panel what is NOT confirmed off: {', '.join(unknown)}. All else is off"
        )
    return (
        f"Read-out {run.saved.readouts.begun}: the LEDs may be taken out. {off}"
        f"{' and ' if temperatures else ''}{temperatures}. When each is back in its place, run {run.command('resume')}."
    )
