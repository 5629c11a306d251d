"""`rigd safe` itself: have a plan's supplies off, and keep them off, whatever state their daemon is in."""

import contextlib
import os
from dataclasses import dataclass, field
from functools import partial

import psutil

from rig.core.errors import OutputsUnknownError, RigError
from rig.core.folder import RunFolder
from rig.daemon.control import ask, await_ready
from rig.daemon.guard_orders import guard_if_unconfirmed, unconfirmed
from rig.daemon.last_use import ask_to_stay_off, remove_marks, stay_off_marks, unfinished_runs
from rig.daemon.locks import Holder, holder_of
from rig.daemon.off_report import note_first_off, report_off
from rig.daemon.safe import Supplies, claim_supply, switch_off
from rig.plan.model import Plan
from rig.store.reader import Reader

_ANSWER_S = 5.0


@dataclass
class Safety:
    """What came of it: the supplies that are not confirmed off, with the causes, and what else to tell."""

    unknown: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


def make_safe(plan: Plan, folder: RunFolder | None = None) -> Safety:
    """Switch the supplies off. A daemon that answers is paused, and one that does not is killed.

    Their run then stays off until `rigd resume`, even if a service starts it again. The exception is the
    call that systemd makes after every stop: no person has been told anything by that.
    """
    by_a_person = "SERVICE_RESULT" not in os.environ
    supplies = _supplies(plan)
    if by_a_person:
        ask_to_stay_off(plan, [folder] if folder else [])
    outcome = switch_off(supplies)
    safety, paused = Safety(outcome.unknown), False
    for holder in set(outcome.holders.values()):
        if by_a_person:
            ask_to_stay_off(plan, [holder.folder])
        if _halt(holder, safety):
            paused = True
            remove_marks([holder.folder.stay_off, *stay_off_marks(plan)])
            continue
        held = {name: supplies[name] for name, by in outcome.holders.items() if by == holder}
        again = switch_off(held, partial(claim_supply, dying_pid=holder.pid))
        alive = holder_of(holder.folder.lock) == holder  # it is paused, and has said which it cannot reach
        safety.unknown |= again.unknown | dict.fromkeys(again.holders, "a new daemon has taken it; try again")
        if alive:
            remove_marks([holder.folder.stay_off, *stay_off_marks(plan)])
    if not paused:
        _see_to_runs(plan, safety, by_a_person)
    return safety


def see_off(plan: Plan, folder: RunFolder) -> str:
    """Confirm off the supplies of a run that has no daemon, and say so. Another run's are left alone."""
    outcome = switch_off(_supplies(plan))
    if outcome.unknown and not outcome.holders and not unconfirmed(folder):
        return f"{', '.join(outcome.unknown)} gave no answer, but was confirmed off when the daemon ended."
    if outcome.unknown:
        guard_if_unconfirmed(folder)
        names = ", ".join(outcome.unknown)
        raise OutputsUnknownError(f"the run is halted, but not confirmed off and perhaps still on: {names}")
    if outcome.holders:
        other = next(iter(outcome.holders.values())).folder
        raise OutputsUnknownError(f"its supplies now belong to the daemon of {other.path}, and may be on")
    note_first_off(folder, plan.supplies)
    report_off(folder)
    return "Every supply is confirmed off."


def _supplies(plan: Plan) -> Supplies:
    return {name: (plan.instruments[name].driver, plan.connection(name)) for name in plan.supplies}


def _see_to_runs(plan: Plan, safety: Safety, by_a_person: bool) -> None:
    """Leave word with each run that these supplies belong to and that has no daemon."""
    for folder in unfinished_runs(plan, plan.supplies):
        if holder_of(folder.lock):
            continue
        if by_a_person:
            ask_to_stay_off(plan, [folder])
            safety.remarks.append(
                f"Once started again, its run stays off until `{folder.command('resume')}`."
            )
        if safety.unknown:
            guard_if_unconfirmed(folder)
        elif _addresses_of(folder) == {plan.connection(name).address for name in plan.supplies}:
            note_first_off(folder, plan.supplies)
            report_off(folder)


def _addresses_of(folder: RunFolder) -> set[str]:
    with contextlib.suppress(RigError), Reader(folder.database) as reader:
        if plan := reader.info.plan:
            return {plan.connection(name).address for name in plan.supplies}
    return set()


def _halt(holder: Holder, safety: Safety) -> bool:
    """Pause or kill a daemon. Return whether it has confirmed its supplies off itself."""
    folder = holder.folder
    daemon = f"The daemon of {folder.path}"
    try:
        await_ready(folder, _ANSWER_S)
        ask(folder, "status", {}, _ANSWER_S)
        ask(folder, "pause", {"by": "`rigd safe`"}, 60.0)
    except OutputsUnknownError as error:
        safety.remarks.append(f"{daemon} is paused: {error}.")
    except RigError as error:
        safety.remarks.append(f"{daemon} {_kill(holder, error)}.")
    else:
        safety.remarks.append(f"{daemon} is paused; `{folder.command('resume')}` carries on.")
        return True
    return False


def _kill(holder: Holder, why: RigError) -> str:
    try:
        process = psutil.Process(holder.pid)
        process.kill()
    except psutil.AccessDenied:
        raise OutputsUnknownError(f"{why}, and it may switch the supplies on again") from None
    except psutil.NoSuchProcess:
        return "has ended"
    return "did not answer, and was killed"
