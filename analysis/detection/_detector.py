"""The streaming detector: one for each group of LEDs that share a scan."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from analysis import DataError
from analysis.detection._change import Change, Flags, Floats
from analysis.detection._format_1 import take_over
from analysis.detection._model import Model
from analysis.detection._saving import FORMAT, dump, load
from analysis.detection._settings import DEFAULT_DRIFT, HOTTEST_C, REACH, REMOUNTING
from analysis.detection._steps import KEPT


class Detector:
    """Takes each scan of a group, and returns the changes that have just become certain.

    Time and memory for each reading are constant. `drift` is a share of each LED's starting voltage, and
    `strings` names the series string of each device, where the wiring is known.
    """

    def __init__(
        self,
        devices: Sequence[str],
        *,
        jump_v: float = 0.05,
        critical_level_v: float | None = None,
        temperature_coefficient_v_per_k: float | None = None,
        drift: float = DEFAULT_DRIFT,
        strings: Sequence[str] | None = None,
    ) -> None:
        names = [str(device) for device in devices]
        if not names or len(set(names)) != len(names):
            raise DataError("the detector needs at least one device, and a name of its own for each")
        self._model = Model(names)
        self.retune(
            jump_v=jump_v,
            critical_level_v=critical_level_v,
            temperature_coefficient_v_per_k=temperature_coefficient_v_per_k,
            drift=drift,
            strings=strings,
        )

    def feed(
        self,
        time_h: float | Sequence[float] | Floats,
        voltages_v: Sequence[float] | Floats,
        *,
        temperature_c: float | None = None,
        starved: Sequence[bool] | Flags | None = None,
        currents_a: Mapping[str, float | None] | None = None,
    ) -> list[Change]:
        """Take one scan.

        `time_h` is one time for all, or each LED's exposure. A voltage is nan where there is no usable
        reading, and ±inf or ±9.9e37 for an overload. `starved` marks LEDs known to be short of current, and
        `currents_a` has the measured current of each string that was read.
        """
        model, signed_v = self._model, self._each(voltages_v, "voltages", np.float64)
        one_time = isinstance(time_h, float | int | np.number)
        times_h = self._each([time_h] * len(signed_v) if one_time else time_h, "times", np.float64)
        if not math.isfinite(latest_h := times_h.item(times_h.argmax())):
            raise DataError(f"a scan's time must be a number, not {latest_h}")
        if starved is not None and any(starved):
            flags = self._each(starved, "flags", bool)
            model.starved[flags], model.rests.sum_v[flags] = model.steps.scans + 1, np.nan
        known = temperature_c is not None and abs(temperature_c) < HOTTEST_C
        each_a = np.array(list(map(currents_a.get, model.leds.strings)), float) if currents_a else None
        model.leds.times_h = times_h
        return model.follow(signed_v, float(temperature_c or 0) if known else None, each_a)

    def finish(self) -> list[Change]:
        """Return the changes that a log ends on, which no later scan can confirm.

        An open needs one reading, and a jump or short three.
        """
        return self._model.finish()

    def level_v(self, device: str) -> float | None:
        """Return the voltage that the LED is expected to read at full current, if it is known and not zero."""
        leds, channel = self._model.leds, self._channel(device)
        level_v: float = leds.level_v.item(channel)
        if math.isnan(level_v) or leds.lowest_v[channel] == -math.inf:
            return None
        if self._model.starved[channel] == self._model.steps.scans:
            level_v = max(level_v, leds.usual_v(leds.celsius).item(channel))
        return -level_v if leds.negative[channel] else level_v

    def wear_v(self) -> list[float | None]:
        """Return each LED's fall from its start at the last scan, corrected for temperature and unsmoothed.

        It is None before the start is learnt, for a disturbed reading, and after a jump, short or open.
        """
        model, leds = self._model, self._model.leds
        wears_v = leds.sound_v(leds.celsius) - model.steps.read_v[model.steps.scans % KEPT]
        shown = np.abs(wears_v + leds.gradual_v + leds.stepped_v) <= model.wear.within_v
        shown &= model.starved < model.steps.scans
        return [wear_v if ok else None for wear_v, ok in zip(wears_v.tolist(), shown.tolist(), strict=True)]

    def retire(self, device: str) -> None:
        """Give no more verdicts on this LED."""
        self._model.retire(self._channel(device))

    def reinstate(self, device: str, *, wear: bool = True) -> None:
        """Watch an LED again after a verdict was overruled, and learn its level afresh.

        Its wear goes on from where it stood, unless `wear` is false, as for an LED that has truly jumped.
        """
        leds, channel = self._model.leds, self._channel(device)
        self._model.forget(channel)
        leds.retired[channel], leds.damaged[channel] = False, not wear
        leds.stepped_v[channel] *= not wear
        leds.highest_v[channel] = leds.lowest_v[channel] = leds.stepped_v[channel]
        leds.flicker_v[channel] = 0.0

    def relearn(self) -> None:
        """Take the new levels after a planned change of current or temperature. Wear and drift carry on.

        A move of over a quarter is more than such a change can make, and is still reported.
        """
        self._excuse(self._model.leds.names, REACH)

    def remount(self, devices: Iterable[str] | None = None) -> None:
        """Expect a small new offset of these LEDs, or of all, which were taken out and put back.

        The offset is no jump and no drift, and wear carries on. A larger change is still reported.
        """
        self._excuse(self._model.leds.names if devices is None else devices, REMOUNTING)

    def retune(
        self,
        *,
        jump_v: float = 0.05,
        critical_level_v: float | None = None,
        temperature_coefficient_v_per_k: float | None = None,
        drift: float = DEFAULT_DRIFT,
        strings: Sequence[str] | None = None,
    ) -> None:
        """Replace the constructor's settings, and keep all that has been learnt. No `strings` keeps the wiring."""
        leds, v_per_k = self._model.leds, temperature_coefficient_v_per_k
        for name, value in (("jump", jump_v), ("critical level", critical_level_v)):
            if value is not None and not 0 < value < math.inf:
                raise DataError(f"the {name} must be above 0 V, not {value:g} V")
        if v_per_k is not None and not math.isfinite(v_per_k):
            raise DataError(f"the temperature coefficient must be a number, not {v_per_k}")
        if not 0 < drift < math.inf:
            raise DataError(f"the drift must be a share above 0, such as 0.1, not {drift:g}")
        if strings is not None and len(strings) != len(leds.names):
            raise DataError(f"the wiring names {len(strings)} strings for {len(leds.names)} devices")
        leds.strings = leds.strings if strings is None else [str(name) for name in strings]
        leds.jump_v, leds.drift, leds.critical_v = float(jump_v), float(drift), float(critical_level_v or 0)
        self._model.wear.given_v_per_k = v_per_k
        self._model.wear.learn_coefficient(leds)

    def state(self) -> dict[str, Any]:
        """Return all that the detector knows, fit for JSON."""
        return {"format": FORMAT, **dump(self._model)}

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> "Detector":
        """Return a detector that goes on as the one that gave this state would have."""
        if state.get("format") not in (1, FORMAT):
            raise DataError(
                f"the detector's state has format {state.get('format')}, and this rigd reads 1 to {FORMAT}; "
                "use the version that saved it"
            )
        detector = object.__new__(cls)
        try:
            detector._model = take_over(state) if state["format"] == 1 else load(state)
        except (TypeError, ValueError, LookupError) as error:
            raise DataError(f"the detector's state is damaged: {error}") from error
        return detector

    def _excuse(self, devices: Iterable[str], share: float) -> None:
        model, leds = self._model, self._model.leds
        for channel in [channel for channel in map(self._channel, devices) if not leds.retired[channel]]:
            model.restart(channel)
            leds.excused[channel], model.steps.planned = max(share, leds.excused[channel]), model.steps.scans

    def _channel(self, device: str) -> int:
        if device not in self._model.leds.names:
            raise DataError(f"the detector has no device {device!r}")
        return self._model.leds.names.index(device)

    def _each(self, values: Any, what: str, dtype: type) -> Any:
        try:
            array: Any = np.array(values, dtype)
        except (TypeError, ValueError) as error:
            raise DataError(f"a scan's {what} must be numbers: {error}") from None
        if array.shape != self._model.leds.times_h.shape:
            raise DataError(f"a scan has {array.size} {what} for {len(self._model.leds.names)} devices")
        return array
