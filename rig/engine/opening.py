"""Beginning a run, or taking a stored one up again."""

import uuid
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from importlib.metadata import version

from rig.core.errors import InputError
from rig.core.status import iso_time
from rig.engine.bench.instruments import Instruments
from rig.engine.clock import Clock
from rig.engine.state.run_state import RunState
from rig.engine.state.saved_state import SavedState
from rig.plan.changes import Change, compare
from rig.plan.model import Plan
from rig.plan.quantities import show_time
from rig.store.records import Device, RunInfo, StartRecord
from rig.store.writer import Writer

_UNWATCHED_S = 900.0  # in a longer gap a chamber could have cooled and come back unseen


@dataclass(frozen=True)
class Stored:
    """A run as a restart finds it."""

    info: RunInfo
    books: SavedState
    detectors: str | None

    @classmethod
    def read(cls, writer: Writer) -> "Stored | None":
        info, books = writer.run(), writer.state("books")
        return cls(info, SavedState.from_json(books), writer.state("detectors")) if info and books else None

    @property
    def plan(self) -> Plan:
        assert self.info.plan is not None  # only an imported run lacks one, and it has no saved state
        return self.info.plan


def allowed_changes(stored: Stored, plan: Plan, change_stress: bool) -> list[Change]:
    changes = compare(stored.plan, plan)
    kinds = {change.kind for change in changes}
    if "never" in kinds:
        remedy = "A run keeps its name and its wiring. Restore the plan, or start a new run with --dir."
    elif "stress" in kinds and not change_stress:
        remedy = "That changes the stress, or how it is measured. If you mean it, add --change-stress."
    else:
        return changes
    marks = {"free": "", "stress": "  (stress)", "never": "  (fixed)"}
    listed = "".join(f"\n  {change}{marks[change.kind]}" for change in changes)
    raise InputError(f"the plan differs from the one that the run has:{listed}\n{remedy}")


def begin(plan: Plan, clock: Clock, writer: Writer, instruments: Instruments) -> RunState:
    entered = writer.run()  # by a daemon that died before its first commit
    books = SavedState.new(plan, entered.id if entered else uuid.uuid4().hex, clock.wall())
    devices = [
        Device(int(name), name, books.strings[led.string].group, led.string)
        for name, led in books.devices.items()
    ]
    run = RunState(plan, books, clock, instruments.simulated, None)
    _check_kind(entered, instruments)
    writer.begin(books.id, plan.name, run.simulated, books.started, devices)
    _enter_session(run, instruments)
    where = " on simulators" if run.simulated else ""
    run.event("started", "info", f"{plan.name} started with {len(devices)} LEDs{where}.")
    return run


def take_up(
    stored: Stored,
    plan: Plan,
    clock: Clock,
    instruments: Instruments,
    changes: Sequence[Change],
    guarded_at: float | None,
) -> RunState:
    """`guarded_at` is when the guard, or `rigd safe`, last had every supply confirmed off."""
    _check_kind(stored.info, instruments)
    books = stored.books
    run = RunState(plan, books, clock, instruments.simulated, stored.detectors)
    _enter_session(run, instruments)
    exposure_h = max(book.totals.exposure_s for book in books.strings.values()) / 3600
    run.event("resumed", "info", f"{plan.name} resumed at {exposure_h:.2f} h of exposure.")
    _enter_gap(run, instruments.found_on, guarded_at)
    if changes:
        _enter_changes(run, changes)
    for watch in run.watches.values():
        if watch.book.state == "ready" and clock.wall() - books.saved_at > _UNWATCHED_S:
            watch.enter("heating", clock.now())
    books.left_off = False
    return run


def _check_kind(info: RunInfo | None, instruments: Instruments) -> None:
    if info and info.simulated != instruments.simulated:
        was, now = ("simulators", "real") if info.simulated else ("real instruments", "simulated")
        raise InputError(f"the run was begun on {was}, but these instruments are {now}; choose another --dir")


def _enter_session(run: RunState, instruments: Instruments) -> None:
    run.journal.add(StartRecord(run.clock.wall(), version("rigd"), run.plan.text, instruments.identities))


def _enter_gap(run: RunState, found_on: Collection[str], guarded_at: float | None) -> None:
    since, until = run.books.saved_at, run.clock.wall()
    if found_on:
        supplies = "unknown"
        story = f"{', '.join(sorted(found_on))} may have been on all that time, and are off now"
    elif run.books.left_off:
        supplies, story = "off", "the supplies had been confirmed off"
    elif guarded_at is not None and guarded_at >= since:
        supplies, story = "off", f"the supplies were confirmed off at {iso_time(guarded_at)}"
    else:
        supplies, story = "unknown", "the supplies' state in that time is unknown"
    duration_s = max(0.0, until - since)
    run.event(
        "gap",
        "warning" if run.books.left_off and not found_on else "alert",
        f"rigd was down for {show_time(round(duration_s), 1)}, which is not counted as exposure; {story}.",
        detail={
            "from": iso_time(since),
            "to": iso_time(until),
            "duration_s": duration_s,
            "supplies": supplies,
            "found_on": sorted(found_on),
        },
    )


def _enter_changes(run: RunState, changes: Sequence[Change]) -> None:
    stress = [change.key.split(".") for change in changes if change.kind == "stress"]
    run.event(
        "plan_changed",
        "warning" if stress else "info",
        f"The plan changed{', in its stress too' if stress else ''}: {'; '.join(map(str, changes))}.",
        detail={"stress": bool(stress), "changes": [str(change) for change in changes]},
    )
    for name, group in run.plan.groups.items():
        others = {"groups": name, "chambers": group.chamber}
        if any(len(key) < 2 or others.get(key[0], key[1]) == key[1] for key in stress):
            run.restart_detector(name)
