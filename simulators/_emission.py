"""The light of one white LED: a blue die under a green and a red phosphor, and how it fades.

The light decays exponentially with the LED's age, and so faster when it is hotter or driven harder. By default
it reaches 70 % after about 7,200 h at 80 °C and two thirds of the maximum current, and the early readings
scatter, as did the lamps of Hao et al. (2017). The phosphors fade faster than the die, so the light turns bluer.
"""

import math

import numpy as np
from numpy.typing import NDArray

from simulators._led import DAY_S, Led, generator

Array = NDArray[np.float64]

WAVELENGTHS_NM = np.arange(330.0, 1051.0)
_LUMENS_PER_ELECTRICAL_W = 110.0
_SETTLING_D = 3.0  # the age by which most of the early rise or fall is over
_DROOP_POWER = 0.9  # the light grows with the current to this power
_STREAM = 7
_REPEATABILITY = 0.003  # of a lab's sphere, with the LED mounted anew for each reading


def _band(peak_nm: float, below_nm: float, above_nm: float) -> Array:
    """Return a bell of height 1, with one width below its peak and another above."""
    width_nm = np.where(peak_nm > WAVELENGTHS_NM, below_nm, above_nm)
    return np.exp(-0.5 * ((WAVELENGTHS_NM - peak_nm) / width_nm) ** 2)


# The eye's sensitivity in lm/W, by the fit of Wyman, Sloan and Shirley (2013).
_EYE = 683 * (0.821 * _band(568.8, 46.9, 40.5) + 0.286 * _band(530.9, 16.3, 31.1))
_BLUE = 0.62 * _band(451, 8.5, 10.5) + 0.09 * _band(470, 22, 16)
_PHOSPHORS = 0.50 * _band(535, 34, 42) + 0.86 * _band(609, 36, 48)
_BLUE_LM, _PHOSPHORS_LM = float(_BLUE @ _EYE), float(_PHOSPHORS @ _EYE)


def white_w_per_nm(lumens: float, blue: float = 1.0) -> Array:
    """Return a spectrum of about 3,500 K on `WAVELENGTHS_NM`, with its blue peak scaled by `blue`."""
    return (blue * _BLUE + _PHOSPHORS) * (lumens / (blue * _BLUE_LM + _PHOSPHORS_LM))


class Emission:
    """What one LED gives off. All is drawn from the seed and the channel, so nothing has to be saved."""

    def __init__(self, led: Led, seed: int) -> None:
        self._led, self._settings, self._seed = led, led.kind.settings, seed
        brightness, blue, life, early = generator(seed, _STREAM, led.channel).standard_normal(4).tolist()
        self.first_lm = _LUMENS_PER_ELECTRICAL_W * led.start_v * led.kind.max_current_a
        self.first_lm *= math.exp(0.04 * brightness)
        self._blue = math.exp(0.03 * blue)
        life_d = self._settings["light_life"] / DAY_S * math.exp(self._settings["light_life_spread"] * life)
        self._per_d = -math.log(0.7) / life_d
        self._early = self._settings["light_early_change"] * early

    def maintenance(self, age_d: float) -> float:
        """Return the luminous flux as a share of the first, at the same current and temperature."""
        led = self._led
        if led.opened or led.bridged:
            return 0.0
        worn = math.exp(-self._per_d * age_d - self._early * math.expm1(-age_d / _SETTLING_D))
        # The resistance of a jump crowds the current and heats the die.
        jumped = led.extra_ohm * led.kind.max_current_a / led.start_v
        return worn * led.dies / led.kind.dies / (1 + self._settings["jump_dimming"] * jumped)

    def measured_lm(self, age_d: float, current_a: float) -> float:
        """Return the luminous flux that a sphere away from the rig reads, with its scatter."""
        error = generator(self._seed, _STREAM, self._led.channel, 1, round(age_d * DAY_S)).standard_normal()
        driven = math.pow(current_a / self._led.kind.max_current_a, _DROOP_POWER)
        return self.first_lm * self.maintenance(age_d) * driven * math.exp(_REPEATABILITY * error)

    def w_per_nm(self, age_d: float, current_a: float, junction_c: float) -> Array:
        """Return the spectrum on `WAVELENGTHS_NM`."""
        kind = self._led.kind
        lumens = (
            self.first_lm * self.maintenance(age_d) * math.pow(current_a / kind.max_current_a, _DROOP_POWER)
        )
        lumens *= math.exp(-self._settings["light_thermal_droop"] * (junction_c - kind.reference_junction_c))
        faded = -math.expm1(-self._per_d * age_d)
        return white_w_per_nm(lumens, self._blue * (1 + self._settings["blue_shift"] * faded))
