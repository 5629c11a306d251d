"""Supplies, strings and the meter's channels."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from drivers import canonical_address
from rig.plan.fields import show_channels
from rig.plan.model import Plan
from rig.plan.rules.findings import Findings

# About one LED's first jump. With less headroom than this, that jump lowers its whole string's current.
_JUMP_SHARE = 0.05


def check(plan: Plan, found: Findings) -> None:
    found.try_all(plan, _devices, _one_string_per_supply, _channels)
    found.try_each(plan, "groups", _own_outputs, _device_current, _supply_limits, _headroom, _bypass)


def _devices(plan: Plan, found: Findings) -> None:
    without = [name for name, group in plan.groups.items() if not (group.device or plan.common_device)]
    remedy = "add it, like device: {max_current: 1 A, typical_voltage: 3 V}"
    if len(without) == len(plan.groups):
        found.at("device").refuse(f"is missing; {remedy}")
        return
    for name in without:
        found.at("groups", name, "device").refuse(f"is missing, and the plan has no common one; {remedy}")


def _one_string_per_supply(plan: Plan, found: Findings) -> None:
    fed: dict[str, str] = {}
    for name, group in plan.groups.items():
        for supply, channels in getattr(group, "strings", {}).items():
            here = found.at("groups", name, "strings", supply)
            if fed.setdefault(supply, name) != name:
                here.refuse(f"already feeds a string of group {fed[supply]}; give each string its own supply")
            if not channels:
                here.refuse("has no LEDs; list their channels, like 1001-1005")


def _channel_users(plan: Plan, found: Findings) -> Iterator[tuple[Findings, str, tuple[int, ...], bool]]:
    """Where channels are named, by whom, which, and whether they are four-wire."""
    for name, chamber in getattr(plan, "chambers", {}).items():
        yield found.at("chambers", name, "probes"), f"a probe of {name}", getattr(chamber, "probes", ()), True
    for name, group in getattr(plan, "groups", {}).items():
        for supply, channels in getattr(group, "strings", {}).items():
            yield found.at("groups", name, "strings", supply), f"the string of {supply}", channels, False


def _channels(plan: Plan, found: Findings) -> None:
    channels_taken = None
    with found.attempt():
        channels_taken = plan.instruments[plan.scan.meter].info.channels_taken
    users: dict[int, str] = {}
    for here, user, channels, four_wire in _channel_users(plan, found):
        clashes: dict[str, list[int]] = {}
        impossible = []
        for channel in channels:
            try:
                taken = channels_taken(channel, four_wire) if channels_taken else (channel,)
            except ValueError as error:
                impossible.append(str(error))
                continue
            for one in taken:
                if one in users:
                    clashes.setdefault(users[one], []).append(one)
                pair = f"the four-wire probe on {channel}, which takes {' and '.join(map(str, taken))}"
                users.setdefault(one, pair if taken[1:] else user)
        if impossible:
            more = f" (and {len(impossible) - 1} more here)" if impossible[1:] else ""
            here.refuse(impossible[0] + more)
        for other, shared in clashes.items():
            here.refuse(f"channel {show_channels(shared)} is already used by {other}; choose a free channel")


def _own_outputs(plan: Plan, name: str, here: Findings) -> None:
    """A meter that is part of a supply sees a whole output, so it cannot tell the LEDs of a string apart."""
    meter = plan.instruments[plan.scan.meter]
    if meter.info.output_read is None:
        return
    for supply, channels in plan.groups[name].strings.items():
        with suppress(ValueError, IndexError):  # a channel that does not exist is refused elsewhere
            read = replace(meter.connection(), options=meter.info.output_read(channels[0]))
            if channels[1:] or canonical_address(read) != canonical_address(plan.connection(supply)):
                here.at("strings", supply).refuse(
                    f"{plan.scan.meter} reads channel {channels[0]} at the terminals of "
                    f"{canonical_address(read)}; give each of that unit's outputs one LED, or add another meter"
                )


def _device_current(plan: Plan, name: str, here: Findings) -> None:
    current_a, most_a = plan.groups[name].current_a, plan.device_of(name).max_current_a
    if current_a > most_a:
        here.at("current").refuse(
            f"current {current_a:g} A is above the device's max_current, {most_a:g} A; lower the current"
        )


def _supply_limits(plan: Plan, name: str, here: Findings) -> None:
    group = plan.groups[name]
    for supply in group.strings:
        with here.attempt():
            info = plan.instruments[supply].info
            if not info.ranges:
                continue
            fitting_a = [amps for volts, amps in info.ranges if volts >= group.voltage_limit_v]
            if not fitting_a:
                here.at("voltage_limit").refuse(
                    f"{group.voltage_limit_v:g} V is above the {info.model}'s limit, "
                    f"{max(info.ranges)[0]:g} V; lower it, with shorter strings if need be"
                )
            elif group.current_a > max(fitting_a):
                here.at("current").refuse(
                    f"current {group.current_a:g} A is above the {info.model}'s limit, "
                    f"{max(fitting_a):g} A at {group.voltage_limit_v:g} V; lower the current or voltage_limit"
                )


def _headroom(plan: Plan, name: str, here: Findings) -> None:
    group, typical_v = plan.groups[name], plan.device_of(name).typical_voltage_v
    count = max(len(channels) for channels in group.strings.values())
    longest = ", ".join(supply for supply, channels in group.strings.items() if len(channels) == count)
    needs = f"{count} × {typical_v:g} V = {count * typical_v:g} V on {longest}"
    headroom_v = round(group.voltage_limit_v - count * typical_v, 9)
    remedy = "raise the voltage_limit, or put fewer LEDs in a string"
    if headroom_v <= 0:
        here.at("voltage_limit").refuse(f"{group.voltage_limit_v:g} V cannot drive {needs}; {remedy}")
    elif headroom_v < _JUMP_SHARE * typical_v * count:
        here.at("voltage_limit").warn(
            f"only {headroom_v:g} V above {needs}, so jumps may lower the string's current; {remedy}"
        )


def _bypass(plan: Plan, name: str, here: Findings) -> None:
    group, typical_v = plan.groups[name], plan.device_of(name).typical_voltage_v
    if group.bypass_v is None:
        return
    count = max(len(channels) for channels in group.strings.values())
    if abs(group.bypass_v - typical_v) < 0.1 * typical_v:
        here.at("bypass").refuse(
            f"{group.bypass_v:g} V cannot be told from a healthy LED's {typical_v:g} V; give the voltage "
            "across the bypass alone, which must differ by a tenth"
        )
    elif group.bypass_v > typical_v and (count - 1) * typical_v + group.bypass_v >= group.voltage_limit_v:
        here.at("bypass").refuse(
            f"the voltage_limit cannot drive a string through a bypass of {group.bypass_v:g} V; raise the "
            "limit, or put fewer LEDs in a string"
        )
