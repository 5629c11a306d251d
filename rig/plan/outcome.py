"""The sections that say what a failure is, when the test pauses and stops, and what its hours stand for."""

import math
import re
from typing import Annotated

from pydantic import BeforeValidator, Field, WithJsonSchema

from rig.core.events import CRITERIA, DEFAULT_DRIFT, DEFAULT_JUMP_V, DEFAULT_LIGHT_LEVEL
from rig.plan.fields import (
    Celsius,
    Failures,
    Fraction,
    Quantity,
    Section,
    Span,
    Volts,
    one_of,
)
from rig.plan.quantities import ZERO_C_IN_K, show

BOLTZMANN_EV_PER_K = 8.617333262e-5
_SAME_MOMENT_S = 1e-3  # exposure is summed in floats, and stored in hours

_HARD = "an open, a short, or a failure that a person found"
_DRIFT, _DIM = "a change of the voltage by {drift}", "a fall of the light to {light} of its first reading"
_CRITERIA_IN_WORDS = {
    "hard": _HARD,
    "first-jump": f"the first jump of the voltage, {_HARD}",
    "soft": f"a fall of the voltage by the critical level, a jump, {_HARD}",
    "drift": f"{_DRIFT}, {_HARD}",
    "light": f"{_DIM}, {_HARD}",
    "any": f"{_DRIFT}, {_DIM}, {_HARD}",
}

Exponent = Annotated[float, Quantity("number", above="0", most="20")]


class Failure(Section):
    """What counts as a failure."""

    criterion: Annotated[str, one_of(*CRITERIA), WithJsonSchema({"enum": list(CRITERIA)})] = "hard"
    """One of hard (open or short), first-jump, soft, drift, light, or any (drift or light)."""
    critical_level_v: Volts | None = Field(None, alias="critical_level")
    """The fall from the starting voltage that is a soft failure."""
    jump_v: Volts = Field(DEFAULT_JUMP_V, alias="jump")
    """The smallest lasting rise that is a jump."""
    drift: Fraction = DEFAULT_DRIFT
    """The gradual change of voltage, up or down, that is a drift, as a share of the starting voltage."""
    light_level: Fraction = DEFAULT_LIGHT_LEVEL
    """The share of its first light at which an LED is dim: 70 % for L70."""

    def in_words(self, criterion: str) -> str:
        """Say what counts as a failure by a criterion, with these limits."""
        drift, light = show(self.drift, "fraction"), show(self.light_level, "fraction")
        return _CRITERIA_IN_WORDS[criterion].format(drift=drift, light=light)


class Stop(Section):
    """When to stop: whichever comes first."""

    failures: Failures | None = None
    """A number of failed LEDs, or all."""
    duration_s: Span | None = Field(None, alias="duration")
    """Of exposure: soak, pauses and outages do not count."""
    cutoff: Fraction | None = None
    """The limit on ρ of the cut-off rule, from measured or imported light output."""

    @property
    def is_set(self) -> bool:
        """Whether any rule is given."""
        return any((self.failures, self.duration_s, self.cutoff))


def _listed(typed: object) -> object:
    return re.split(r"(?<=\D)[,;]", typed) if isinstance(typed, str) else typed


class Readouts(Section):
    """When the test pauses so that the LEDs can be taken out and measured."""

    every_s: Span | None = Field(None, alias="every")
    """The exposure between two read-outs. Give this or at."""
    at_s: Annotated[
        tuple[Span, ...], BeforeValidator(_listed, json_schema_input_type=tuple[Span, ...] | Span)
    ] = Field((), alias="at")
    """The exposure at each read-out, such as [168 h, 500 h]."""

    def next_s(self, after_exposure_s: float) -> float | None:
        """Return the exposure of the first read-out after this one, or None if no more are planned."""
        after_s = after_exposure_s + _SAME_MOMENT_S
        if self.every_s:
            return (after_s // self.every_s + 1) * self.every_s
        return min((at_s for at_s in self.at_s if at_s > after_s), default=None)


class Use(Section):
    """The conditions of use, to which test times are converted."""

    temperature_c: Celsius = Field(alias="temperature")
    """In use."""
    doubling_k: Annotated[float, Quantity("temperature difference", least="1 K")] | None = Field(
        None, alias="doubling"
    )
    """Life doubles for each such fall in temperature. Give this or activation_energy."""
    activation_energy_ev: Annotated[float, Quantity("energy", above="0 eV", most="5 eV")] | None = Field(
        None, alias="activation_energy"
    )
    """Of the Arrhenius law."""
    humidity_pct: Annotated[float, Quantity("humidity", least="1 %", most="100 %")] | None = Field(
        None, alias="humidity"
    )
    """Relative humidity in use. Needs humidity_exponent."""
    humidity_exponent: Exponent | None = None
    """The n of Peck's law, by which life goes as humidity to the power of -n."""
    current_a: Annotated[float, Quantity("current", least="1 uA")] | None = Field(None, alias="current")
    """The current in use. Needs current_exponent."""
    current_exponent: Exponent | None = None
    """The n of the inverse power law, by which life goes as current to the power of -n."""

    def factor(
        self, temperature_c: float, humidity_pct: float | None = None, current_a: float | None = None
    ) -> float:
        """Return the hours of use that one hour under this stress stands for.

        A humidity or a current counts only if it is given here and the plan has a law for it.
        """
        factor = self._thermal_factor(temperature_c)
        if humidity_pct and self.humidity_pct and self.humidity_exponent:
            factor *= math.pow(humidity_pct / self.humidity_pct, self.humidity_exponent)
        if current_a and self.current_a and self.current_exponent:
            factor *= math.pow(current_a / self.current_a, self.current_exponent)
        return factor

    def _thermal_factor(self, temperature_c: float) -> float:
        if self.activation_energy_ev is not None:
            colder = 1 / (self.temperature_c + ZERO_C_IN_K) - 1 / (temperature_c + ZERO_C_IN_K)
            return math.exp(self.activation_energy_ev / BOLTZMANN_EV_PER_K * colder)
        return math.pow(2, (temperature_c - self.temperature_c) / (self.doubling_k or math.inf))
