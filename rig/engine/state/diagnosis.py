"""What follows from a scan of a string that has gone dark, or that has a bridge to prove."""

from collections.abc import Mapping

from rig.engine.state.condition import Condition
from rig.engine.state.quality import as_read, open_leds
from rig.engine.state.run_state import LiveString, RunState
from rig.engine.state.string_states import StringEvent

_BRIDGED = 0.1  # of an LED's usual voltage: a bridge reads less


def claims(string: LiveString) -> list[str]:
    """Return the LEDs that the operator has called bridged, and that no scan has yet shown to be."""
    return [name for name, led in string.devices.items() if led.bridge == "claimed"]


def claim(run: RunState, string: LiveString, name: str) -> None:
    """Take a person's word that an LED is bridged, and note when it must have left the string."""
    led = string.devices[name]
    string.set_bridge(name, "claimed")
    left = [string.exposure.totals(run.clock.now())]
    if led.alive and string.saved.dark_with:  # the string may have run since, on a claim for the wrong LED
        left.append(string.saved.dark_with)
    if led.alive and led.low_since_h is not None:  # the wire was there before rigd was told of it
        left.append(run.totals_at(name, led.low_since_h))
    led.claimed_with = led.claimed_with or min(left, key=lambda totals: totals.exposure_s)


def lit_levels_v(string: LiveString) -> dict[str, float]:
    """Return what each LED reads when it is lit, and at least the part's typical voltage."""
    return {name: max(led.trusted_v or 0.0, string.typical_v) for name, led in string.devices.items()}


def diagnose(run: RunState, string: LiveString, found: Condition, voltages_v: Mapping[str, float]) -> None:
    """Enter the open LEDs and the bridges that a scan shows. Without a scan, every claim stays open."""
    if not voltages_v:
        return
    if found == "dark":
        for name in culprits(string, voltages_v):
            if not string.devices[name].has("open"):
                after_v = as_read(voltages_v[name])
                story = f"it takes {after_v:.1f} V" if abs(after_v) < 1e3 else "it overloads the meter"
                _enter_open(run, string, name, after_v, f"{story} and {string.name} drives no current")
    for name in claims(string):
        if abs(voltages_v.get(name, 0.0)) > _BRIDGED * string.typical_v:
            _refute(run, string, name, voltages_v[name])
        elif name in voltages_v and found in ("good", "starved"):
            _confirm(run, string, name)


def culprits(string: LiveString, voltages_v: Mapping[str, float]) -> list[str]:
    """Name the open LEDs of a dark string. One whose sense leads are in doubt is never named.

    A single doubt does not count, because an LED that opens in the middle of a scan causes one.
    """
    believed_v = {
        name: voltage_v for name, voltage_v in voltages_v.items() if string.devices[name].doubts < 2
    }
    supply_v = string.reading.voltage_v if string.reading else string.voltage_limit_v
    return open_leds(believed_v, lit_levels_v(string), supply_v)


def tell_dark(run: RunState, string: LiveString) -> None:
    """Alert the operator to a dark string, unless it has no LED left to run for."""
    if any(led.alive for led in string.devices.values()):
        off = (
            "and switched off" if string.output == "off" else "but NOT confirmed off, so switch it off first"
        )
        message = f"{string.name} is dark {off}.{run.shelf_caution()} {dark_remedy(run, string)}"
        run.event("dark", "alert", message, source=string.name)


def dark_remedy(run: RunState, string: LiveString) -> str:
    """Say what the operator must do to have a dark string run again."""
    if dead := string.unbridged_opens:
        commands = " and ".join(run.command("bridge", name) for name in dead)
        return f"Bridge LED {' and '.join(map(run.label, dead))}, then run {commands}."
    return (
        f"No LED is known to be the cause. Check its leads and run {run.command('resume', string.name)}, "
        f"or bridge the dead LED and put its channel for LED in {run.command('bridge', 'LED')}."
    )


def _enter_open(run: RunState, string: LiveString, name: str, after_v: float | None, story: str) -> None:
    reading, led = string.reading, string.devices[name]
    # One that was withdrawn but left in its string opens now, and not back when it was censored.
    at = led.claimed_with or string.exposure.totals(run.clock.now())
    detail = {
        "detected_h": at.exposure_s / 3600,
        "before_v": run.detector_of(string.name).level_v(name),
        "after_v": after_v,
        "evidence": {"supply_mode": reading.mode, "current_a": reading.current_a} if reading else {},
    }
    message = f"{run.label(name)} opened at {at.exposure_s / 3600:.2f} h: {story}."
    run.find(name, "open", "alert", message, at, detail)


def _refute(run: RunState, string: LiveString, name: str, voltage_v: float) -> None:
    string.set_bridge(name, "none")
    string.devices[name].claimed_with = None
    run.apply(string, StringEvent.WENT_DARK, "it did not pass its check")
    message = f"The bridge over {run.label(name)} did not pass: it still reads {as_read(voltage_v):.3g} V."
    run.event("bridge_failed", "warning", message, device=name, source=string.name)


def _confirm(run: RunState, string: LiveString, name: str) -> None:
    led = string.devices[name]
    if led.alive:
        _enter_open(run, string, name, None, "the string conducts again now that it is bridged")
    string.set_bridge(name, "checked")
    led.doubts = 0
    limit_v = string.voltage_limit_v
    message = f"{run.label(name)} is bridged. {string.name} is limited to {limit_v:g} V."
    run.event("bridged", "info", message, device=name, source=string.name, detail={"limit_v": limit_v})
