"""The streaming detector: one for each group of LEDs that share a chamber and a scan."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from analysis import DataError
from analysis.detection._change import Change, Flags, Floats, Times, time_of
from analysis.detection._channels import Channels
from analysis.detection._docket import discount_steps, record, rule, rule_on_shared, witnessed_times_h
from analysis.detection._memory import FORMAT, Memory
from analysis.detection._saving import dump, load
from analysis.detection._shared import Shared
from analysis.detection._wear import Wear
from analysis.detection._witnesses import shared_now_v


class Detector:
    """Feed it each scan of a group; it returns the changes that have just become certain.

    Time and memory for each reading are constant. It learns each channel's level and noise.
    """

    def __init__(
        self,
        devices: Sequence[str],
        *,
        jump_v: float = 0.05,
        critical_level_v: float | None = None,
        temperature_coefficient_v_per_k: float | None = None,
    ) -> None:
        names = [str(device) for device in devices]
        if not names or len(set(names)) != len(names):
            raise DataError("the detector needs at least one device, and a name of its own for each")
        self._memory = Memory(names, Channels.unknown(len(names)), Wear.unknown(len(names)))
        self._last: tuple[Times, Floats] | None = None
        self.retune(
            jump_v=jump_v,
            critical_level_v=critical_level_v,
            temperature_coefficient_v_per_k=temperature_coefficient_v_per_k,
        )

    def feed(
        self,
        time_h: float | Sequence[float] | Floats,
        voltages_v: Sequence[float] | Floats,
        *,
        temperature_c: float | None = None,
        starved: Sequence[bool] | Flags | None = None,
    ) -> list[Change]:
        """Take one scan.

        `time_h` is one time for all, or each LED's exposure. A voltage is nan where there is no usable
        reading, and ±inf or ±9.9e37 for an overload. `starved` marks LEDs known to be short of current.
        """
        memory = self._memory
        channels, shared = memory.channels, memory.shared
        signed_v = self._each(voltages_v, "voltages", np.float64)
        times_h: Times
        if isinstance(time_h, float | int | np.number):
            times_h = latest_h = float(time_h)
        else:
            times_h = self._each(time_h, "times", np.float64)
            latest_h = times_h.item(times_h.argmax())
        if not math.isfinite(latest_h):
            raise DataError(f"a scan's time must be a number, not {latest_h}")
        # A broken probe overloads too.
        celsius = float(temperature_c) if temperature_c is not None and abs(temperature_c) < 1e3 else math.nan
        short = self._each(starved, "flags", bool) if starved is not None and any(starved) else None

        memory.scans += 1
        volts = np.abs(signed_v)
        if memory.dark and channels.hide_dark(volts):
            memory.relit_scan = memory.scans
        self._last = times_h, volts
        residual_v = volts - channels.level_v
        before_v = shared.now_v
        now_v, witnesses = shared_now_v(memory, residual_v, short)
        residual_v -= now_v
        if not witnesses:
            shared.unread += 1
        else:
            if now_v - before_v > channels.least_gate_v:
                if len(shared.recent_v) == 1 and channels.readings.any():  # a second reading bore it out
                    shared.follow(before_v, math.nan, math.nan, channels.jump_v)
                risen = witnessed_times_h(memory, residual_v, now_v - before_v, times_h)
                shared.note_rise(memory.scans, now_v, risen, latest_h, witnesses == 1)
            shared.follow(now_v, latest_h, celsius, channels.jump_v)

        distance_v = np.abs(residual_v)
        changes: list[Change] = []
        if memory.episodes or shared.rises or np.count_nonzero(distance_v > channels.least_gate_v):
            astray = distance_v > np.maximum(channels.least_gate_v, 5 * channels.noise_v)
            record(memory, np.flatnonzero(astray).tolist(), volts, times_h, short, before_v)
            discount_steps(memory, distance_v)
            changes += rule_on_shared(memory, times_h, ended=False)
            changes += rule(memory, volts, residual_v, ended=False)
            residual_v[astray] = np.nan
        if short is not None:
            residual_v[short] = distance_v[short] = np.nan
        sound = channels.follow(residual_v, distance_v, memory.scans)
        if memory.dark:
            memory.dark = channels.relight(residual_v)
        if memory.tied:
            sound &= ~channels.sagging()
            memory.tied = bool(memory.episodes) or channels.untie(short)
        if memory.unlearnt:
            memory.unlearnt = channels.begin(volts, signed_v, shared.now_v, short)

        if not witnesses:
            memory.wear.skip()
            return changes
        for channel in memory.wear.follow(volts, sound, times_h, latest_h, shared.now_v, celsius, witnesses):
            changes.append(memory.soft_failure(channel, time_of(times_h, channel)))
        return changes

    def finish(self) -> list[Change]:
        """After a log's last scan: the changes that it ends on, which no later scan can confirm.

        An open needs one reading, and any other change three.
        """
        if self._last is None:
            return []
        memory, (times_h, volts) = self._memory, self._last
        changes = rule_on_shared(memory, times_h, ended=True)
        changes += rule(memory, volts, volts - memory.channels.level_v - memory.shared.now_v, ended=True)
        return changes + [
            memory.soft_failure(each, time_of(times_h, each)) for each in memory.wear.unconfirmed()
        ]

    def level_v(self, device: str) -> float | None:
        """The voltage that the LED is expected to read at full current, if it is known and not zero."""
        memory, channel = self._memory, self._channel(device)
        level_v = memory.channels.home_v(channel) + memory.shared.usual_v
        return (
            None
            if math.isnan(level_v) or memory.channels.shorted[channel]
            else memory.signed(channel, level_v)
        )

    def wear_v(self) -> list[float | None]:
        """Each LED's fall from its start at the last scan, corrected for temperature and unsmoothed.

        None before the start is learnt, for a disturbed reading, and after a jump, short or open.
        """
        return [wear_v if wear_v == wear_v else None for wear_v in self._memory.wear.latest_v.tolist()]

    def retire(self, device: str) -> None:
        """Give no more verdicts on this LED."""
        self._memory.retire(self._channel(device))

    def reinstate(self, device: str, *, wear: bool = True) -> None:
        """A verdict was overruled: watch the LED again, and learn its level afresh.

        Its wear goes on from where it stood, unless `wear` is false, as for an LED that has truly jumped.
        """
        memory, channel = self._memory, self._channel(device)
        memory.retire(channel)
        memory.channels.retired[channel], memory.unlearnt = False, True
        if wear:
            memory.wear.restart(np.arange(len(memory.devices)) == channel)

    def relearn(self) -> None:
        """The current or temperature was changed on purpose: take the new levels, and carry the wear on."""
        memory = self._memory
        memory.channels.forget(~memory.channels.shorted)
        memory.episodes.clear()
        memory.shared, memory.unlearnt = Shared(), True
        memory.wear.restart(np.isfinite(memory.wear.start_v))
        memory.wear.climate.shifts_v = 0.0

    def retune(
        self,
        *,
        jump_v: float = 0.05,
        critical_level_v: float | None = None,
        temperature_coefficient_v_per_k: float | None = None,
    ) -> None:
        """Replace the constructor's settings, and keep all that has been learnt."""
        for name, value in (("jump", jump_v), ("critical level", critical_level_v)):
            if value is not None and not 0 < value < math.inf:
                raise DataError(f"the {name} must be above 0 V, not {value:g} V")
        v_per_k = temperature_coefficient_v_per_k
        if v_per_k is not None and not math.isfinite(v_per_k):
            raise DataError(f"the temperature coefficient must be a number, not {v_per_k}")
        self._memory.channels.jump_v = float(jump_v)
        self._memory.wear.retune(
            float(critical_level_v or math.inf), math.nan if v_per_k is None else float(v_per_k)
        )

    def state(self) -> dict[str, Any]:
        """All that the detector knows, fit for JSON."""
        return {"format": FORMAT, **dump(self._memory)}

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> "Detector":
        """A detector that goes on exactly as the one that gave this state would have."""
        if state.get("format") != FORMAT:
            raise DataError(
                f"the detector's state has format {state.get('format')}, and this rigd reads {FORMAT}; "
                "use the version that saved it"
            )
        detector = object.__new__(cls)
        try:
            detector._memory, detector._last = load(Memory, state), None
        except (TypeError, ValueError) as error:
            raise DataError(f"the detector's state is damaged: {error}") from error
        return detector

    def _channel(self, device: str) -> int:
        if device not in self._memory.devices:
            raise DataError(f"the detector has no device {device!r}")
        return self._memory.devices.index(device)

    def _each(self, values: Any, what: str, dtype: type) -> Any:
        array: Any = np.asarray(values, dtype)
        if array.shape != self._memory.channels.level_v.shape:
            raise DataError(f"a scan has {array.size} {what} for {len(self._memory.devices)} devices")
        return array
