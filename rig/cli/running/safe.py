"""`rigd safe`."""

from typing import TYPE_CHECKING

from rig.cli.formatting import printable
from rig.cli.options import JsonOption, PlanOption, print_json
from rig.core.errors import OutputsUnknownError, RigError

if TYPE_CHECKING:
    from rig.daemon.locks import Holder

_ANSWER_S = 5.0


def safe(name: PlanOption, as_json: JsonOption = False) -> None:
    """Switch every supply of a plan off and confirm it. A running daemon is paused; a hung one is killed."""
    from rig.daemon.safe import switch_off
    from rig.plan.load import load_plan

    # A plan that has been edited into a fault must still lead to its supplies.
    plan = load_plan(name, checked=False)
    if missing := [supply for supply in plan.supplies if supply not in plan.instruments]:
        raise OutputsUnknownError(
            f"the plan gives no address for {', '.join(missing)}; nothing was switched off"
        )
    supplies = {each: (plan.instruments[each].driver, plan.connection(each)) for each in plan.supplies}
    outcome = switch_off(supplies)
    unknown, remarks = outcome.unknown, []
    for holder in set(outcome.holders.values()):
        held = {each: supplies[each] for each, by in outcome.holders.items() if by == holder}
        remark, paused = _halt(holder)
        remarks.append(remark)
        if not paused:
            again = switch_off(held, dying_pid=holder.pid)
            unknown |= again.unknown | dict.fromkeys(again.holders, "a new daemon has taken it; try again")
    if as_json:
        outputs = {each: "unknown" if each in unknown else "off" for each in supplies}
        print_json({"outputs": outputs, "causes": unknown, "remarks": remarks})
    else:
        for line in remarks + [f"{each}: {_state(unknown.get(each))}" for each in supplies]:
            print(printable(line))
    if unknown:
        raise OutputsUnknownError(f"not confirmed off: {', '.join(unknown)}. Switch off at the panel.")


def _state(cause: str | None) -> str:
    return "confirmed off" if cause is None else f"UNKNOWN ({cause})"


def _halt(holder: "Holder") -> tuple[str, bool]:
    """What became of a daemon, and whether it has confirmed its supplies off itself."""
    import psutil

    from rig.daemon.control import ask

    daemon = f"The daemon of {holder.folder.path}"
    try:
        ask(holder.folder, "status", {}, _ANSWER_S)
        ask(holder.folder, "pause", {"by": "`rigd safe`"}, 60.0)
    except OutputsUnknownError as error:
        return f"{daemon} is paused: {error}.", False
    except RigError as error:
        try:
            psutil.Process(holder.pid).kill()
        except psutil.AccessDenied:
            raise OutputsUnknownError(f"{error}, and it may switch the supplies on again") from None
        except psutil.NoSuchProcess:
            return f"{daemon} has ended.", False
        return f"{daemon} did not answer, and was killed.", False
    return f"{daemon} is paused; `rigd resume` carries on.", True
