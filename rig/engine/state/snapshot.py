"""The run's status at this moment."""

from itertools import pairwise
from typing import cast

from rig.core.events import VERDICTS
from rig.core.status import (
    ChamberStatus,
    DeviceState,
    DeviceStatus,
    OverallState,
    Status,
    StringState,
    StringStatus,
    iso_time,
)
from rig.engine.bench.diagnosis import dark_remedy
from rig.engine.state.exposure import Totals
from rig.engine.state.interlocks import ChamberWatch
from rig.engine.state.run_state import RunState

_GRAVEST_FIRST = ("withdrawn", *reversed(VERDICTS))


def snapshot(run: RunState) -> Status:
    books, now, wall = run.books, run.clock.now(), run.clock.wall()
    totals = {name: live.exposure.totals(now) for name, live in run.strings.items()}
    strings = {name: _string(run, name, totals[name]) for name in run.strings}
    state, reason = _state(run, strings)
    actions, problems = _actions(run, strings), _problems(run)
    criterion = run.plan.failure.criterion
    devices = {name: _device(run, name, totals[book.string]) for name, book in books.devices.items()}
    progress = min(1.0 if outlook.done else outlook.progress for outlook in run.outlooks(now).values())
    worst_s = run.worst_edge_error_s
    return Status(
        name=run.plan.name,
        run=books.id,
        simulated=run.simulated,
        time=iso_time(wall),
        started=iso_time(books.started),
        state=state,
        reason=reason,
        healthy=not (actions or problems or run.journal.error or state == "interrupted"),
        actions=actions,
        problems=problems,
        store_error=run.journal.error,
        day=1 + int(max(0.0, wall - books.started) // 86400),
        cycles=max(each.cycles for each in totals.values()),
        exposure_h=max(each.exposure_s for each in totals.values()) / 3600,
        progress=progress,
        criterion=criterion,
        failures=sum(device["failed"] for device in devices.values()),
        surviving=sum(book.surviving(criterion) for book in books.devices.values()),
        scans=books.scans,
        worst_edge_error_ms=None if worst_s is None else round(1000 * worst_s, 2),
        chambers={name: _chamber(run, watch) for name, watch in run.watches.items()},
        strings=strings,
        devices=devices,
    )


def _state(run: RunState, strings: dict[str, StringStatus]) -> tuple[OverallState, str | None]:
    books = run.books
    if books.finished:
        return "finished", books.end
    if run.interrupted:
        return "interrupted", run.interrupted
    if books.paused:
        return "paused", "`rigd resume` carries on"
    if books.end or any(string["state"] in ("running", "checking") for string in strings.values()):
        return "running", books.end
    for name, string in strings.items():
        watch = run.watches[run.strings[name].plan.chamber]
        if string["state"] == "waiting" and watch.book.state in ("heating", "soaking", "ready"):
            if watch.reading is None:
                return "starting", None
            return "soaking" if watch.book.state == "soaking" else "heating", string["reason"]
    return "held", next(
        (string["reason"] for string in strings.values() if string["state"] != "finished"), None
    )


def _string(run: RunState, name: str, totals: Totals) -> StringStatus:
    live, reading = run.strings[name], run.strings[name].reading
    state, reason = _string_state(run, name)
    return StringStatus(
        group=run.books.strings[name].group,
        state=state,
        reason=reason,
        output=live.output,
        current_a=reading.current_a if reading else None,
        voltage_v=reading.voltage_v if reading else None,
        voltage_limit_v=run.voltage_limit_v(name),
        mode=reading.mode if reading else None,
        exposure_h=totals.exposure_s / 3600,
        cycles=totals.cycles,
    )


def _string_state(run: RunState, name: str) -> tuple[StringState, str | None]:
    live, book = run.strings[name], run.books.strings[name]
    chamber = run.watches[live.plan.chamber]
    if name in run.problems:
        return "lost", f"{name} does not answer"
    if live.done:
        return "finished", live.done
    if book.hold:
        return book.hold, book.reason
    if run.books.trip:
        return "tripped", run.books.trip
    if chamber.book.state == "tripped":
        return "tripped", f"{chamber.name}: {chamber.book.reason}"
    if live.wanted:
        return "running", None
    if run.interrupted or run.books.paused:
        return "waiting", "the run is interrupted" if run.interrupted else "the run is paused"
    return "waiting", f"{chamber.name}: {chamber.book.reason or chamber.book.state}"


def _device(run: RunState, name: str, string_totals: Totals) -> DeviceStatus:
    book = run.books.devices[name]
    string, totals = run.books.strings[book.string], book.left_with or string_totals
    failure = book.failure(run.plan.failure.criterion)
    marks_s = [min(start_s, totals.exposure_s) for start_s in (*string.step_starts_s, totals.exposure_s)]
    state = next((kind for kind in _GRAVEST_FIRST if book.has(kind)), "ok") if book.findings else "ok"
    return DeviceStatus(
        group=string.group,
        string=book.string,
        state=cast(DeviceState, state),
        failed=failure is not None,
        failed_at_h=failure.exposure_h if failure else None,
        bridged=book.bridge == "checked",
        exposure_h=totals.exposure_s / 3600,
        on_h=totals.on_s / 3600,
        cycles=totals.cycles,
        step_exposure_h=[(end_s - start_s) / 3600 for start_s, end_s in pairwise(marks_s)],
        voltage_v=book.voltage_v,
        quality=book.quality,
        wear_v=book.wear_v,
        read_at=None if book.read_at is None else iso_time(book.read_at),
    )


def _chamber(run: RunState, watch: ChamberWatch) -> ChamberStatus:
    reading, chamber = watch.reading, run.plan.chambers[watch.name]
    return ChamberStatus(
        state=watch.book.state,
        reason=watch.book.reason,
        step=min(watch.book.step + 1, len(chamber.steps)),
        setpoint_c=chamber.rest_c if watch.book.state == "resting" else watch.step.temperature_c,
        temperature_c=reading.temperature_c if reading else None,
        humidity_pct=reading.humidity_pct if reading else None,
        probes_c=dict(watch.probes_c),
        read_at=iso_time(run.clock.wall() - run.clock.now() + watch.read_at) if reading else None,
    )


def _actions(run: RunState, strings: dict[str, StringStatus]) -> list[str]:
    actions = [
        f"{name} may be on: switch it off at its panel, or mend its link and run `rigd safe`."
        for name, string in strings.items()
        if string["state"] == "lost"
    ]
    if run.books.end:
        return actions
    trips = {"The rig": run.books.trip}
    trips |= {name: watch.book.reason for name, watch in run.watches.items() if watch.book.state == "tripped"}
    waiting = {name: book for name, book in run.books.strings.items() if not run.strings[name].done}
    trips |= {name: book.reason for name, book in waiting.items() if book.hold == "tripped"}
    actions += [
        f"{name} tripped: {why}. Mend that, then run `rigd resume`." for name, why in trips.items() if why
    ]
    return actions + [
        f"{name} is dark. {dark_remedy(run, name)}" for name, book in waiting.items() if book.hold == "dark"
    ]


def _problems(run: RunState) -> list[str]:
    problems = list(run.problems.values())
    for name, watch in run.watches.items():
        if watch.book.state == "excursion":
            problems.append(f"{name} is outside its tolerance: {watch.book.reason}.")
        problems += [f"Probe {probe} disagrees with {name}." for probe in watch.doubtful_probes]
    return problems
