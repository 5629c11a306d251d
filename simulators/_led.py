"""One LED: its fate, drawn once from the seed and its channel, and its voltage.

Age is counted in days of the reference stress (90 °C, the maximum current, 30 s on and 30 s off) on an LED of
the reference life. The figures are those of La, Vališ and Kohl (2026) and Hoang et al. (2022).
"""

import math
from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np

from simulators._kept import Kept
from simulators._settings import HOUR_S, NEVER

DAY_S = 24 * HOUR_S
REFERENCE_V = 8.7
REFERENCE_C = 90.0
REFERENCE_LIFE_S = 2834 * HOUR_S
REFERENCE_HALF_CYCLE_S = 30.0
BOLTZMANN_EV_PER_K = 8.617333e-5
DIE_V = 2.9
RESISTIVE_SHARE = 0.11  # of the voltage at the maximum current
SHORTED_SHARE = 0.005  # what is left of the voltage when every die has shorted
WEAR_NODES = 2048  # a node of the random walk for each 80 minutes or so of a life


def generator(seed: int, *stream: int) -> np.random.Generator:
    return np.random.default_rng([seed % 2**64, *stream])


class LedType:
    """What all the LEDs of a bench have in common."""

    def __init__(self, typical_v: float, max_current_a: float, settings: Mapping[str, float]) -> None:
        if not (0 < typical_v < math.inf and 0 < max_current_a < math.inf):
            raise ValueError("an LED's typical voltage and maximum current must be above zero")
        self.settings = settings
        self.max_current_a = max_current_a
        self.scale = typical_v / REFERENCE_V
        self.dies: int = max(1, round(typical_v / DIE_V))
        self.ohm: float = RESISTIVE_SHARE * typical_v / max_current_a
        self.v_per_k: float = settings["temperature_coefficient"] * self.scale
        self.k_per_a: float = settings["self_heating"] / max_current_a
        self.reference_junction_c: float = REFERENCE_C + settings["self_heating"]
        self.warm_up_s = settings["warm_up"]
        self.wear_power = settings["wear_power"]

    def on_channel(self, channel: int) -> "LedType":
        """Return the part that is really fitted on a channel where this one is planned."""
        if channel != self.settings["wrong_part"]:
            return self
        return LedType(
            self.scale * REFERENCE_V * self.settings["wrong_part_ratio"], self.max_current_a, self.settings
        )

    def ageing(self, air_c: float, humidity_pct: float, current_a: float) -> tuple[float, float]:
        """Return the days of age that each second of conducting adds, and those that an ON edge from cold adds."""
        if current_a <= 0:
            return 0.0, 0.0
        settings = self.settings
        coldness = 1 / (REFERENCE_C + 273.15) - 1 / max(air_c + 273.15, 1.0)
        pace = (
            REFERENCE_LIFE_S
            / settings["life_scale"]
            * math.exp(settings["activation_energy"] / BOLTZMANN_EV_PER_K * coldness)
            * (1 + (settings["humidity_factor"] - 1) * (humidity_pct / 80) ** 3)  # Peck's power law
            * math.pow(current_a / self.max_current_a, settings["current_exponent"])
        )
        cycle_d = pace * 2 * REFERENCE_HALF_CYCLE_S / DAY_S
        share = settings["cycling_share"]
        return cycle_d * (1 - share) / REFERENCE_HALF_CYCLE_S, cycle_d * share


class Led(Kept):
    """One LED, with its wear and its `fate`: the ages at which it will jump, short and open."""

    KEPT = "fate dies extra_ohm opened bridged events books ramps offset_v mounts drifted"

    def __init__(self, kind: LedType, seed: int, channel: int) -> None:
        self.kind: LedType = kind
        self.channel = channel
        self.dies: int = kind.dies
        self.extra_ohm: float = 0.0
        self.opened = False
        self.bridged = False
        self.events: list[dict[str, Any]] = []
        self.books: dict[str, float] | None = None  # its string's, closed when it opened or was bridged
        self.ramps: list[list[float]] = []  # drifts that faults began: from, until, volts
        self.offset_v = 0.0  # of its present mounting
        self.mounts = 0
        self.drifted = False
        self._seed = seed
        self._draw(generator(seed, 0, channel))
        self.creep_v_per_d = (
            self._draw_creep(generator(seed, 0, channel, 1)) if kind.settings["drift_share"] else 0.0
        )

    def _draw_creep(self, rng: np.random.Generator) -> float:
        settings = self.kind.settings
        drifts, rises = rng.random(2) < (settings["drift_share"], settings["drift_up_share"])
        size_v = settings["drift_size"] * rng.uniform(0.5, 1.5) * self.start_v
        return float(drifts * (size_v if rises else -size_v) / (REFERENCE_LIFE_S / DAY_S))

    def remount(self) -> None:
        """Mount the LED again. The new contacts give its voltage a small new offset."""
        self.mounts += 1
        rng = generator(self._seed, 0, self.channel, 2, self.mounts)
        self.offset_v = rng.normal(0, self.kind.settings["remount_offset"] * self.kind.scale)

    def drift_v(self, age_d: float, t: float) -> float:
        """Return by how much its voltage has gradually risen, apart from the wear."""
        drift_v = self.creep_v_per_d * age_d
        for begins, ends, size_v in self.ramps:
            drift_v += size_v if t >= ends else size_v * max(0.0, t - begins) / (ends - begins)
        return drift_v

    def fall_v(self, age_d: float, t: float) -> float:
        """Return by how much wear, drift and mounting together have lowered its voltage."""
        fall_v = self.wear_v(age_d) - self.offset_v
        return fall_v - self.drift_v(age_d, t) if self.creep_v_per_d or self.ramps else fall_v

    def _draw(self, rng: np.random.Generator) -> None:
        """Draw the LED's fate. Every draw is made whatever the settings, so changing one leaves the rest alone."""
        kind, settings = self.kind, self.kind.settings
        self.start_v: float = rng.uniform(8.65, 8.70) * kind.scale
        self.knee_v: float = self.start_v - kind.ohm * kind.max_current_a
        life_d = REFERENCE_LIFE_S / DAY_S * rng.weibull(settings["life_shape"])
        wear_rate_v = settings["wear_rate"] * kind.scale * max(0.1, rng.normal(1, settings["wear_spread"]))
        level_v = rng.normal(settings["jump_level"], settings["jump_level_sd"]) * kind.scale
        first_v, second_v = rng.uniform(9.02, 9.4) * kind.scale, rng.uniform(11.05, 11.5) * kind.scale
        again, again_at = rng.random() < settings["second_jump_share"], rng.uniform(0.975, 0.997)
        shorts, short_at, whole = rng.random() < settings["short_share"], rng.uniform(0.3, 0.97), rng.random()

        self._step: float = life_d**kind.wear_power / WEAR_NODES
        walk = rng.standard_normal(WEAR_NODES) * settings["wear_diffusion"] * kind.scale * self._step**0.5
        self._wear_v: array[float] = array("d", [0.0])
        self._wear_v.frombytes(np.cumsum(walk + wear_rate_v * self._step).tobytes())

        # A jump is a bond or a contact giving way, so it adds resistance.
        fate: list[list[Any]] = [[life_d, "open", 0.0]]
        first_d = self.passes_d(max(level_v, 0.1 * settings["jump_level"] * kind.scale))
        if first_d < life_d:
            fate.append([first_d, "jump", (first_v - self.start_v) / kind.max_current_a])
        if again and first_d < again_at * life_d:
            fate.append([again_at * life_d, "jump", (second_v - first_v) / kind.max_current_a])
        if shorts:
            fate.append([short_at * life_d, "short", kind.dies if whole < 0.3 else 1])
        if settings["critical_level"] > 0:
            fate.append([self.passes_d(settings["critical_level"]), "soft_failure", 0.0])
        self.fate = sorted(event for event in fate if event[0] <= life_d)

    def passes_d(self, level_v: float) -> float:
        """Return the age at which the wear first reaches a level, or NEVER if the LED opens first."""
        wear_v = self._wear_v
        node = int(np.argmax(np.frombuffer(wear_v) >= level_v))
        if node == 0:
            return NEVER
        place = node - (wear_v[node] - level_v) / (wear_v[node] - wear_v[node - 1])
        return math.pow(place * self._step, 1 / self.kind.wear_power)

    def wear_v(self, age_d: float) -> float:
        place = math.pow(age_d, self.kind.wear_power) / self._step
        node = int(place)
        if node >= WEAR_NODES:
            return self._wear_v[-1]
        low_v = self._wear_v[node]
        return low_v + (self._wear_v[node + 1] - low_v) * (place - node)

    @property
    def share(self) -> float:
        """The share of its voltage that is left, now that some of its dies may have shorted."""
        return self.dies / self.kind.dies or SHORTED_SHARE

    def new_voltage_v(self, current_a: float, junction_c: float) -> float:
        """Return the voltage that it had under these conditions before it had aged."""
        kind = self.kind
        return self.knee_v + kind.v_per_k * (junction_c - kind.reference_junction_c) + kind.ohm * current_a

    def voltage_v(self, current_a: float, junction_c: float, wear_v: float) -> float:
        """Return its voltage while it conducts this current."""
        kind = self.kind
        dies_v = (
            self.knee_v
            - wear_v
            + kind.v_per_k * (junction_c - kind.reference_junction_c)
            + kind.ohm * current_a
        )
        return (self.dies / kind.dies or SHORTED_SHARE) * dies_v + self.extra_ohm * current_a

    def suffer(self, event: str, amount: float) -> bool:
        """Take a jump (in ohms), a short (in dies), an open, a drift or a soft failure, if it still can."""
        if self.opened or self.bridged or (not self.dies and event != "open"):
            return False
        if event == "open":
            self.opened = True
        elif event == "drift":
            self.drifted = True
        elif event == "jump":
            self.extra_ohm += amount
        elif event == "short":
            self.dies = max(0, self.dies - max(1, round(amount)))
            if not self.dies:
                self.extra_ohm = 0.0
        else:
            return self.dies == self.kind.dies and not self.extra_ohm
        return True
