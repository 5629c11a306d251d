"""LEDs that read far too little and have no verdict.

The detector needs readings on both sides of a short. It therefore has no verdict for an LED that shorts
before its third scan, or in the test's last two. Such an LED must not pass for a sound one.
"""

from collections.abc import Mapping

from rig.core.events import HARD
from rig.engine.state.run_state import RunState

_LOW = 0.8  # a shorted die takes off a third or more, and sound LEDs of one part differ by under a tenth
_LOW_SCANS_TO_ALERT = 8  # the detector names an ordinary short at the fifth


def count_low(run: RunState, group: str, voltages_v: Mapping[str, float]) -> None:
    """Take a scan's good readings. One is low if it is far below both the part's voltage and the group's best."""
    devices, channels = run.saved.devices, run.plan.groups[group].channels
    usual_v = run.plan.device_of(group).typical_voltage_v
    if len(channels) > 1 and min(map(abs, voltages_v.values()), default=usual_v) < _LOW * usual_v:
        usual_v = min(usual_v, max(devices[str(channel)].trusted_v or 0.0 for channel in channels))
    low_v = _LOW * usual_v
    for name, voltage_v in voltages_v.items():
        led = devices[name]
        if voltage_v >= low_v and not led.low_scans:
            continue
        led.low_scans = led.low_scans + 1 if abs(voltage_v) < low_v else 0
        if led.low_scans < 2:
            led.low_since_h = run.totals_of(name).exposure_s / 3600 if led.low_scans else None
        if led.low_scans == _LOW_SCANS_TO_ALERT:
            _alert(run, name)


def tell_the_last(run: RunState) -> None:
    """Alert to each LED that has a bridge still to prove, or turned low too late to have had its alert."""
    for name, led in run.saved.devices.items():
        if led.alive and led.bridge == "claimed":
            at_h = (led.claimed_with or run.totals_of(name)).exposure_s / 3600
            message = (
                f"The test ended before the bridge over {run.label(name)} was checked, so it counts as a "
                f"survivor. If it is open, run {_fail(run, name, at_h, 'open')}."
            )
            run.event("suspect", "alert", message, device=name, source=led.string)
        elif 0 < led.low_scans < _LOW_SCANS_TO_ALERT:
            _alert(run, name)


def _alert(run: RunState, name: str) -> None:
    led = run.saved.devices[name]
    if led.alive and not led.has(*HARD, "drift"):
        typical_v = run.strings[led.string].typical_v
        message = (
            f"{run.label(name)} reads {led.trusted_v or 0:.2f} V where {typical_v:g} V is typical, but too few "
            "readings show when that began, so it counts as a survivor. If it has shorted, run "
            f"{_fail(run, name, led.low_since_h or 0.0, 'shorted')}."
        )
        run.event("suspect", "alert", message, device=name, source=led.string)


def _fail(run: RunState, name: str, at_h: float, reason: str) -> str:
    """Spell out the command that enters a failure. It takes no time of zero."""
    return run.command("fail", name, "--at", f"{max(at_h, 0.001):.3f} h", "--reason", reason)
