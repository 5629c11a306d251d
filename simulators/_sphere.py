"""The integrating sphere, which gathers the light of whichever lamp stands before its port."""

import math
from collections.abc import Mapping

import numpy as np

from simulators._emission import WAVELENGTHS_NM, Array, Emission, white_w_per_nm
from simulators._instrument import Instrument
from simulators._led import Led
from simulators._settings import HOUR_S
from simulators._spec import LightSpec
from simulators._string import String
from simulators._usb2000 import Usb2000
from simulators._zaber import Zaber

_REFERENCE_LM = 600.0
# In spacings of the shelf: how far off a lamp may stand with all its light in the port, and with any of it.
_ALL_WITHIN, _ANY_WITHIN = 0.03, 0.25


class Sphere:
    """Joins the LEDs, the shelf and the spectrometer of a `LightSpec`. Raises ValueError if it cannot."""

    def __init__(
        self,
        spec: LightSpec,
        instruments: Mapping[str, Instrument],
        leds: Mapping[str, tuple[String, Led]],
        seed: int,
    ) -> None:
        spectrometer, shelf = instruments.get(spec.spectrometer), instruments.get(spec.shelf or "")
        if not isinstance(spectrometer, Usb2000):
            raise ValueError(f"{spec.spectrometer} is not one of the bench's spectrometers")
        if spec.shelf is not None and not isinstance(shelf, Zaber):
            raise ValueError(f"{spec.shelf} is not one of the bench's positioners")
        self._spec, self._settings = spec, spectrometer.settings
        self._shelf = shelf if isinstance(shelf, Zaber) else None
        self._slots = max(spec.slots, spec.reference or 1, *spec.positions.values())
        self._lamps = {}
        for channel, position in spec.positions.items():
            if str(channel) not in leds:
                raise ValueError(f"there is no LED on channel {channel} to put on the shelf")
            string, led = leds[str(channel)]
            self._lamps[position] = (string, Emission(led, seed))
        spectrometer.light = self.w_per_nm
        if self._shelf:
            self._shelf.hands_inside = self._hands_inside

    def w_per_nm(self, t: float) -> Array:
        """Return the light that reaches the spectrometer's fibre, as the flux of a lamp in a new sphere."""
        place = 0.0
        if self._shelf:
            place = (self._shelf.turns(t) - self._spec.first_position_deg / 360) * self._slots
        share = min(1.0, (_ANY_WITHIN - abs(place - round(place))) / (_ANY_WITHIN - _ALL_WITHIN))
        lamp = self._lamp(round(place) % self._slots + 1, t) if share > 0 else None
        if lamp is None:
            return np.zeros_like(WAVELENGTHS_NM)
        return lamp * (share * math.exp(-self._settings["sphere_drift"] * t / (1000 * HOUR_S)))

    def _lamp(self, position: int, t: float) -> Array | None:
        if position == self._spec.reference:
            return white_w_per_nm(_REFERENCE_LM)
        if position not in self._lamps:
            return None
        string, emission = self._lamps[position]
        current_a, _, _ = string.output(t)
        if current_a <= 0:
            return None
        return emission.w_per_nm(string.books(t)["age_d"], current_a, string._junction_c(t))

    def _hands_inside(self, t: float) -> bool:
        """Tell whether the chamber's door is open, or the operator is bridging an LED in it."""
        strings = {string for string, _ in self._lamps.values()}
        for string in strings:
            string.catch_up(t)
        work_s = self._settings["bridge_work"]
        return any(
            string.climate.door_k or (string.opens and not string.on and t > string.bridge_due() - work_s)
            for string in strings
        )
