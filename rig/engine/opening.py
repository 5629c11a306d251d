"""Beginning a run, or taking a stored one up again."""

import json
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version

from rig.core.errors import InputError
from rig.core.events import LEDGER
from rig.core.folder import RunFolder
from rig.engine.bench.instruments import Instruments
from rig.engine.clock import Clock
from rig.engine.outage import Outage, enter_gap
from rig.engine.state.chamber_states import ChamberEvent
from rig.engine.state.diagnosis import tell_dark
from rig.engine.state.readouts import remounted
from rig.engine.state.review import review
from rig.engine.state.run_state import Origin, RunState
from rig.engine.state.saved_state import SavedState
from rig.engine.state.stop_rules import standings
from rig.engine.state.string_states import RELEASED, StringEvent, StringState
from rig.plan.changes import Change, compare
from rig.plan.model import Plan
from rig.store.reader import Reader
from rig.store.records import Device, RunInfo, StartRecord
from rig.store.writer import Writer

_LONGEST_GAP_S = 900.0  # in a longer one a chamber could have cooled and come back unnoticed


@dataclass(frozen=True)
class Stored:
    """A run as a restart finds it."""

    info: RunInfo
    plan: Plan
    saved: SavedState
    origin: Origin
    stopped: list[str]  # the strings that were confirmed off, and waited for a person

    @classmethod
    def read(cls, writer: Writer, folder: RunFolder) -> "Stored | None":
        """Return None for an imported run, or for one whose daemon died before it stored anything."""
        info, text = writer.run(), writer.state("books")
        if not (info and text and info.plan):
            return None
        with Reader(folder.database) as reader:
            ledger, light = reader.events(kinds=LEDGER), reader.light()
        advice = json.loads(writer.state("cutoff") or "{}")
        origin = Origin(folder, info.simulated, writer.state("detectors"), ledger, light, advice)
        saved = SavedState.from_json(text, info.plan)
        shown = json.loads(writer.state("status") or "{}").get("strings", {})
        off = [name for name, string in shown.items() if string["output"] == "off"]
        stopped = [name for name in off if saved.strings[name].state not in RELEASED]
        return cls(info, info.plan, saved, origin, stopped)


def allowed_changes(stored: Stored, plan: Plan, change_stress: bool) -> list[Change]:
    """Return how the plan differs from the run's own, or refuse it."""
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


def begin(
    plan: Plan,
    folder: RunFolder,
    clock: Clock,
    writer: Writer,
    instruments: Instruments,
    commissioning: dict[str, object] | None = None,
) -> RunState:
    """Enter a new run in the store, with what is known of its bench's last commissioning."""
    entered = writer.run()  # by a daemon that died before its first commit
    saved = SavedState.new(plan, entered.id if entered else uuid.uuid4().hex, clock.wall())
    devices = [
        Device(int(name), name, saved.strings[led.string].group, led.string)
        for name, led in saved.devices.items()
    ]
    run = RunState(plan, saved, clock, Origin(folder, instruments.simulated))
    _check_kind(entered, instruments)
    writer.begin(saved.id, plan.name, run.simulated, saved.started, devices)
    _enter_start(run, instruments)
    where = " on simulators" if run.simulated else ""
    message = f"{plan.name} started with {len(devices)} LEDs{where}."
    if commissioning:
        message += f" {commissioning['text']}"
    run.event("started", "info", message, detail={"commissioning": commissioning} if commissioning else {})
    return run


def take_up(
    stored: Stored,
    plan: Plan,
    clock: Clock,
    instruments: Instruments,
    changes: Sequence[Change],
    outage: Outage,
) -> RunState:
    """Carry a stored run on, and enter its outage and the changes to its plan."""
    _check_kind(stored.info, instruments)
    saved = stored.saved
    run = RunState(plan, saved, clock, stored.origin)
    _enter_start(run, instruments)
    exposure_h = max(string.totals.exposure_s for string in saved.strings.values()) / 3600
    run.event("resumed", "info", f"{plan.name} resumed at {exposure_h:.2f} h of exposure.")
    enter_gap(run, instruments, outage)
    if changes:
        _enter_changes(run, changes)
    if abs(clock.wall() - saved.saved_at) > _LONGEST_GAP_S:
        for chamber in run.chambers.values():
            chamber.apply(ChamberEvent.UNSETTLED, clock.now())
    if saved.finished:
        _extend(run)
    saved.left_off = False
    return run


def _extend(run: RunState) -> None:
    """Carry a finished run on. The person who asked for that has also asked for the strings to come on."""
    saved = run.saved
    found = standings(run, run.clock.now())
    if all(each.done for each in found.values()):
        why = "; ".join(dict.fromkeys(str(each.done) for each in found.values()))
        raise InputError(
            f"the run cannot be extended, since under this plan too {why}; give it a later stop rule"
        )
    run.event("extended", "warning", f"The test goes on, although it had finished: {saved.end}.")
    saved.end, saved.finished, saved.paused = None, False, False
    remounted(run)
    review(run)
    for string in run.strings.values():
        run.apply(string, StringEvent.RESUME)
        if string.saved.state is StringState.DARK:  # the end of the test had taken it off the to-do list
            tell_dark(run, string)


def _check_kind(info: RunInfo | None, instruments: Instruments) -> None:
    if info and instruments.identities and info.simulated != instruments.simulated:
        was, now = ("simulators", "real") if info.simulated else ("real instruments", "simulated")
        raise InputError(f"the run was begun on {was}, but these instruments are {now}; choose another --dir")


def _enter_start(run: RunState, instruments: Instruments) -> None:
    run.journal.add(StartRecord(run.clock.wall(), version("rigd"), run.plan.text, instruments.identities))
    for name, string in run.strings.items():
        string.output = "unknown" if name in instruments.absent else "off"


def _enter_changes(run: RunState, changes: Sequence[Change]) -> None:
    stress = [change.key.split(".") for change in changes if change.kind == "stress"]
    run.event(
        "plan_changed",
        "warning" if stress else "info",
        f"The plan changed{', in its stress too' if stress else ''}: {'; '.join(map(str, changes))}.",
        detail={
            "stress": bool(stress),
            "changes": [str(change) for change in changes],
            "exposure_h": {name: each.totals.exposure_s / 3600 for name, each in run.saved.strings.items()},
        },
    )
    for name, group in run.plan.groups.items():
        others = {"groups": name, "chambers": group.chamber}
        if any(len(key) < 2 or others.get(key[0], key[1]) == key[1] for key in stress):
            run.forget_levels(run.strings[supply] for supply in group.strings)
