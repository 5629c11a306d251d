"""What a person must know before reaching into a chamber to bridge an LED."""

from collections.abc import Collection

from rig.core.folder import RunFolder
from rig.core.status import Status
from rig.outlets.mail.formatting import listed
from rig.outlets.mail.letter import Section
from rig.plan.model import Plan

_SAFE_TO_TOUCH_C = (5.0, 45.0)


def dark_strings(status: Status) -> list[str]:
    """Name the strings that wait for a bridge or a repair."""
    return [name for name, string in status["strings"].items() if string["state"] == "dark"]


def hazard_sections(
    dark: Collection[str], plan: Plan, status: Status | None, folder: RunFolder
) -> list[Section]:
    """Warn of each chamber that holds one of these strings. Without a status, the plan's worst is assumed."""
    groups = {supply: group for group in plan.groups.values() for supply in group.strings}
    lines, any_live = [], False
    for chamber in dict.fromkeys(groups[name].chamber for name in dark if name in groups):
        inside = [name for name, group in groups.items() if group.chamber == chamber]
        live = [name for name in inside if (_may_be_on(status, name) if status else name not in dark)]
        lines.append(_climate(chamber, plan, status))
        if live:
            any_live, limit_v = True, max(groups[name].voltage_limit_v for name in live)
            are = "is" if len(live) == 1 else "are"
            lines.append(
                f"{listed(live)} {are} live in it, at up to {limit_v:g} V. "
                "A live string can switch on at any moment, even if it is unlit now."
            )
        else:
            lines.append("Every string in it is confirmed off." if status else "It holds no other string.")
    if any_live:
        lines.append(
            f"To switch every string off first, run `{folder.command('pause')}`. That does not cool the chamber. "
            f"When all hands are out, run `{folder.command('resume')}`."
        )
    return [Section("Before you open the chamber", lines, urgent=True)] if lines else []


def _may_be_on(status: Status, name: str) -> bool:
    """A string that only waits for its chamber comes on by itself."""
    string = status["strings"][name]
    stays_off = status["state"] == "paused" or string["state"] in ("dark", "tripped", "finished")
    return string["output"] != "off" or not stays_off


def _climate(name: str, plan: Plan, status: Status | None) -> str:
    read_c = status["chambers"][name]["temperature_c"] if status else None
    if read_c is None:
        read_c = max((step.temperature_c for step in plan.chambers[name].steps), key=lambda c: abs(c - 25))
        figure = f"its plan takes it to {read_c:g} °C"
    else:
        figure = f"{read_c:.0f} °C"
    if read_c > _SAFE_TO_TOUCH_C[1]:
        return f"The chamber {name} is hot ({figure}), and so are the LEDs and their holders."
    return f"The chamber {name} is {'cold' if read_c < _SAFE_TO_TOUCH_C[0] else 'not hot'} ({figure})."
