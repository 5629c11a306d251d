"""The run's status at this moment."""

from itertools import pairwise
from typing import cast

from rig.core import status
from rig.core.events import VERDICTS
from rig.core.status import Status, iso_time
from rig.engine.state import to_do
from rig.engine.state.chamber_states import ChamberState
from rig.engine.state.chamber_watch import ChamberWatch
from rig.engine.state.exposure import Totals
from rig.engine.state.review import halt_of
from rig.engine.state.run_state import LiveString, RunState
from rig.engine.state.saved_light import SavedLamp
from rig.engine.state.saved_state import SavedDevice
from rig.engine.state.sense import DOUBTS_TO_WARN
from rig.engine.state.stop_rules import standings
from rig.engine.state.string_states import StringState
from rig.store.records import Event

_GRAVEST_FIRST = ("withdrawn", *reversed(VERDICTS))
_ON_ITS_WAY = (ChamberState.HEATING, ChamberState.SOAKING, ChamberState.READY)
_MOST_UNSTORED = 50
_UNREAD = SavedLamp()


def snapshot(run: RunState) -> Status:
    """Describe the run as plain JSON."""
    saved, now, wall = run.saved, run.clock.now(), run.clock.wall()
    totals = {name: string.exposure.totals(now) for name, string in run.strings.items()}
    strings = {name: _string(run, string, totals[name]) for name, string in run.strings.items()}
    state, reason = _state(run, strings)
    actions, problems = to_do.actions(run), to_do.problems(run)
    devices = {name: _device(run, name, led, totals[led.string]) for name, led in saved.devices.items()}
    worst_s = run.worst_edge_error_s
    return Status(
        name=run.plan.name,
        run=saved.id,
        simulated=run.simulated,
        time=iso_time(wall),
        started=iso_time(saved.started),
        state=state,
        reason=reason,
        healthy=not (actions or problems or run.journal.error or state == "interrupted"),
        actions=actions,
        problems=problems,
        store_error=run.journal.error,
        day=1 + int(max(0.0, wall - saved.started) // 86400),
        cycles=max(each.cycles for each in totals.values()),
        exposure_h=max(each.exposure_s for each in totals.values()) / 3600,
        progress=min(1.0 if each.done else each.progress for each in standings(run, now).values()),
        criterion=run.plan.failure.criterion,
        failures=sum(device["failed"] for device in devices.values()),
        surviving=sum(led.surviving(run.plan.failure) for led in saved.devices.values()),
        scans=saved.scans,
        worst_edge_error_ms=None if worst_s is None else round(1000 * worst_s, 2),
        chambers={name: _chamber(run, chamber) for name, chamber in run.chambers.items()},
        strings=strings,
        devices=devices,
        instruments={
            name: status.InstrumentStatus(role=role, lost=name in run.lost)
            for name, role in run.plan.roles.items()
        },
        readout=saved.readouts.begun if saved.readouts.phase else None,
        restart_command=run.restart_command,
        unstored_alerts=_unstored_alerts(run) if run.journal.error else [],
    )


def _state(run: RunState, strings: dict[str, status.StringStatus]) -> tuple[status.OverallState, str | None]:
    saved = run.saved
    if saved.finished:
        return "finished", saved.end
    if run.interrupted:
        return "interrupted", run.interrupted
    if saved.readouts.phase:
        doing = "the LEDs may be taken out" if saved.readouts.phase == "open" else "the chambers are cooling"
        return "paused", f"read-out {saved.readouts.begun}; {doing}"
    if saved.paused:
        return "paused", f"{run.command('resume')} carries on"
    if saved.end or any(string["state"] in ("running", "checking") for string in strings.values()):
        return "running", saved.end
    for name, string in run.strings.items():
        chamber = run.chambers[string.plan.chamber]
        if string.saved.state is StringState.WAITING and chamber.state in _ON_ITS_WAY:
            if chamber.reading is None:
                return (
                    ("held", f"{chamber.name} does not answer")
                    if chamber.name in run.lost
                    else ("starting", None)
                )
            return "soaking" if chamber.state is ChamberState.SOAKING else "heating", strings[name]["reason"]
    return "held", next((each["reason"] for each in strings.values() if each["state"] != "finished"), None)


def _string(run: RunState, string: LiveString, totals: Totals) -> status.StringStatus:
    reading, (state, reason) = string.reading, _string_state(run, string)
    return status.StringStatus(
        group=string.saved.group,
        state=state,
        reason=reason,
        output=string.output,
        current_a=reading.current_a if reading else None,
        voltage_v=reading.voltage_v if reading else None,
        voltage_limit_v=string.voltage_limit_v,
        mode=reading.mode if reading else None,
        exposure_h=totals.exposure_s / 3600,
        cycles=totals.cycles,
        continuous=string.plan.cycle is None,
        stuck_on_h=string.saved.stuck_on_s / 3600,
        unseen_h=(string.saved.unseen_s + string.saved.unwatched_s) / 3600,
    )


def _string_state(run: RunState, string: LiveString) -> tuple[status.ShownStringState, str | None]:
    """Name a string's state as users know it: a paused one is shown by what has paused it."""
    state, chamber = string.saved.state, run.chambers[string.plan.chamber]
    if string.name in run.lost:
        return "lost", f"{string.name} does not answer"
    if state is StringState.PAUSED:
        tripped = run.saved.trip or chamber.state is ChamberState.TRIPPED
        return "tripped" if tripped else "waiting", halt_of(run, string) or string.saved.reason
    if state is StringState.WAITING:
        waits_for = f"{chamber.name}: {chamber.saved.reason or chamber.state}"
        return "waiting", "the run is interrupted" if run.interrupted else waits_for
    return cast(status.ShownStringState, state.value), string.saved.reason


def _device(run: RunState, name: str, led: SavedDevice, string_totals: Totals) -> status.DeviceStatus:
    string, totals = run.strings[led.string], led.left_with or string_totals
    failure, lamp = led.failure(run.plan.failure), run.saved.light.lamps.get(name, _UNREAD)
    marks_s = [
        min(start_s, totals.exposure_s) for start_s in (*string.saved.step_starts_s, totals.exposure_s)
    ]
    return status.DeviceStatus(
        group=string.saved.group,
        string=led.string,
        state=_device_state(led, string.typical_v),
        failed=failure is not None,
        failed_at_h=failure.exposure_h if failure else None,
        bridged=led.bridge == "checked",
        exposure_h=totals.exposure_s / 3600,
        on_h=totals.on_s / 3600,
        cycles=totals.cycles,
        step_exposure_h=[(end_s - start_s) / 3600 for start_s, end_s in pairwise(marks_s)],
        voltage_v=led.voltage_v,
        quality=led.quality,
        wear_v=led.wear_v,
        read_at=None if led.read_at is None else iso_time(led.read_at),
        serial=run.plan.serials.get(int(name)),
        part=run.plan.device_of(string.saved.group).part,
        maintenance=lamp.maintenance,
        cct_k=lamp.cct_k,
        colour_shift=lamp.colour_shift,
        stuck_on_h=string.saved.stuck_on_s / 3600,
    )


def _device_state(led: SavedDevice, typical_v: float) -> status.DeviceState:
    """Return the gravest verdict. An LED without one is `suspect` while it does not read like a sound one."""
    if led.findings:
        return cast(status.DeviceState, next(kind for kind in _GRAVEST_FIRST if led.has(kind)))
    collapsed = led.trusted_v is not None and led.trusted_v < typical_v / 2
    in_doubt = led.low_scans or led.doubts >= DOUBTS_TO_WARN or led.bridge == "claimed"
    return "suspect" if collapsed or in_doubt else "ok"


def _chamber(run: RunState, chamber: ChamberWatch) -> status.ChamberStatus:
    reading = chamber.reading
    return status.ChamberStatus(
        state=cast(status.ShownChamberState, chamber.state.value),
        reason=chamber.saved.reason,
        step=min(chamber.saved.step + 1, len(run.plan.chambers[chamber.name].steps)),
        setpoint_c=chamber.target[0],
        temperature_c=reading.temperature_c if reading else None,
        humidity_pct=reading.humidity_pct if reading else None,
        probes_c=dict(chamber.probes_c),
        read_at=iso_time(run.clock.wall() - run.clock.now() + chamber.read_at) if reading else None,
    )


def _unstored_alerts(run: RunState) -> list[status.UnstoredAlert]:
    alerts = [each for each in run.journal.pending if isinstance(each, Event) and each.level == "alert"]
    return [
        status.UnstoredAlert(
            number=each.number, kind=each.kind, message=each.message, device=each.device, source=each.source
        )
        for each in alerts[-_MOST_UNSTORED:]
    ]
