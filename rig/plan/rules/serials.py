"""A serial number must name one LED, and one only, wherever a channel may be typed."""

from rig.plan.fields import show_channels
from rig.plan.model import Plan
from rig.plan.rules.findings import Findings


def check(plan: Plan, found: Findings) -> None:
    """Check every group's serial numbers."""
    found.try_each(plan, "groups", _one_for_each_led)
    found.try_all(plan, _unambiguous)


def _one_for_each_led(plan: Plan, name: str, here: Findings) -> None:
    group, here = plan.groups[name], here.at("serials")
    given, channels = group.given_serials, group.channels
    if isinstance(given, tuple) and len(given) != len(channels):
        here.refuse(
            f"lists {len(given)} for {len(channels)} LEDs; give one for each of {show_channels(channels)} in "
            f"that order, or put each under its channel, as in {{{channels[0]}: W01}}"
        )
    if not isinstance(given, dict):
        return
    strangers = [channel for channel in given if channel not in channels]
    for channel in strangers:
        here.at(str(channel)).refuse(f"is no LED of this group; choose from {show_channels(channels)}")
    if not strangers and (missing := [channel for channel in channels if channel not in given]):
        here.warn(f"has none for {show_channels(missing)}, which will go by the channel alone; add them")


def _unambiguous(plan: Plan, found: Findings) -> None:
    channels = {str(channel) for channel in plan.channels}
    owners: dict[str, int] = {}
    for name, group in plan.groups.items():
        listed = isinstance(group.given_serials, tuple)
        for number, (channel, serial) in enumerate(group.serials.items()):
            here = found.at("groups", name, "serials", number if listed else str(channel))
            if (owner := owners.setdefault(serial.casefold(), channel)) != channel:
                here.refuse(
                    f"{serial} is also the serial of {owner}; give each LED its own, which must differ in "
                    "more than letter case"
                )
            elif serial in channels and serial != str(channel):
                here.refuse(
                    f"{serial} is the serial of {channel} but the channel of another LED, so a command could "
                    f"not tell the two apart; add a letter, as in S{serial}"
                )
