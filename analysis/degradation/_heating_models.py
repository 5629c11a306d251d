"""The two models that Truong et al. 2022 compare. X is the share of the starting light that has been lost."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel, ndtr

from analysis.degradation._estimate import Floats, kelvin

_STEEPEST = 300.0  # an exponent from which on every unit has long failed


class _Model(ABC):
    """A model of the loss of light, which at each time is normal with some mean and SD."""

    @abstractmethod
    def mean(self, time: ArrayLike, temperature_c: float) -> Floats:
        """Return the mean loss at each time, in a chamber at this temperature."""

    @abstractmethod
    def sd(self, time: ArrayLike, temperature_c: float) -> Floats: ...

    @abstractmethod
    def median(self, temperature_c: float, threshold: float) -> float:
        """When the mean loss reaches the threshold; inf if it never does."""

    def cdf(self, time: ArrayLike, temperature_c: float, threshold: float) -> Floats:
        """The paper's equation 14: the share of units whose loss is beyond the threshold at each time."""
        sd = np.maximum(self.sd(time, temperature_c), 1e-12)
        share: Floats = ndtr((self.mean(time, temperature_c) - threshold) / sd)
        return share


@dataclass(frozen=True)
class SelfHeatingModel(_Model):
    """dX = λ(κ + X)dt + σ dB: the Arrhenius rate α exp(−β/Tj), made linear in X, with Tj = T + rise + bX."""

    alpha: float
    beta_k: float
    rise_k: float
    b_k: float
    sigma: float

    def _rate(self, temperature_c: float) -> float:
        """λκ, the rate of loss of a new LED."""
        return self.alpha * math.exp(min(-self.beta_k / (kelvin(temperature_c) + self.rise_k), _STEEPEST))

    def _gain(self, temperature_c: float) -> float:
        """1/κ, which stays finite as b goes to 0."""
        return self.b_k * self.beta_k / (kelvin(temperature_c) + self.rise_k) ** 2

    def kappa(self, temperature_c: float) -> float:
        gain = self._gain(temperature_c)
        return 1 / gain if gain else np.inf

    def growth(self, temperature_c: float) -> float:
        """Return λ, the rate at which the loss speeds itself up."""
        return self._rate(temperature_c) * self._gain(temperature_c)

    def _exponent(self, time: ArrayLike, temperature_c: float) -> Floats:
        exponent: Floats = self.growth(temperature_c) * np.asarray(time, float)
        return np.minimum(exponent, _STEEPEST)

    def mean(self, time: ArrayLike, temperature_c: float) -> Floats:
        mean: Floats = self._rate(temperature_c) * exprel(self._exponent(time, temperature_c)) * time
        return mean

    def sd(self, time: ArrayLike, temperature_c: float) -> Floats:
        sd: Floats = self.sigma * np.sqrt(exprel(2 * self._exponent(time, temperature_c)) * time)
        return sd

    def median(self, temperature_c: float, threshold: float) -> float:
        rate, gain = self._rate(temperature_c), self._gain(temperature_c)
        if rate == 0 or gain * threshold <= -1:
            return np.inf
        return (math.log1p(gain * threshold) / gain if gain else threshold) / rate

    def junction_c(self, time: ArrayLike, temperature_c: float) -> Floats:
        """The mean temperature of the junction."""
        return temperature_c + self.rise_k + self.b_k * np.minimum(self.mean(time, temperature_c), 1.0)


@dataclass(frozen=True)
class ConventionalModel(_Model):
    """The paper's Appendix D: the light left is exp(−ηt) + σB(t), with η = α exp(−β/T) at the chamber's T."""

    alpha: float
    beta_k: float
    sigma: float

    def rate(self, temperature_c: float) -> float:
        """Return η, the rate of decay in a chamber at this temperature."""
        return self.alpha * math.exp(min(-self.beta_k / kelvin(temperature_c), _STEEPEST))

    def mean(self, time: ArrayLike, temperature_c: float) -> Floats:
        mean: Floats = -np.expm1(-self.rate(temperature_c) * np.asarray(time, float))
        return mean

    def sd(self, time: ArrayLike, temperature_c: float) -> Floats:
        sd: Floats = self.sigma * np.sqrt(np.asarray(time, float))
        return sd

    def median(self, temperature_c: float, threshold: float) -> float:
        rate = self.rate(temperature_c)
        return -math.log1p(-threshold) / rate if rate else np.inf
