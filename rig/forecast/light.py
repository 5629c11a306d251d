"""What one group's light says of the future: each LED's time to the plan's level, and the cut-off rule."""

from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from analysis.degradation import draw_cutoff, draw_light_lives
from analysis.files import UnitPath
from analysis.light import CONFIRMATIONS
from rig.plan.model import Plan
from rig.store.maintenance import Curve

Hours = NDArray[np.float64]  # equally likely values; inf for never


class LightProspects:
    """Draws the time at which each LED of one group reaches the plan's level of light.

    Times are hours of exposure from the start. `since_h` is when the chamber's present step began.
    """

    def __init__(
        self, plan: Plan, curves: Mapping[str, Curve], ended: Collection[str], since_h: float, seed: int
    ) -> None:
        self._plan, self._ended, self._since_h, self._seed = plan, ended, since_h, seed
        self._paths = [
            UnitPath(led, np.array(list(curve)), np.array(list(curve.values())))
            for led, curve in curves.items()
        ]

    @cached_property
    def lives(self) -> dict[str, Hours]:
        """When each survivor whose readings tell will reach the level, at the present stress."""
        level = self._plan.failure.light_level
        return draw_light_lives(self._paths, level, since=self._since_h, ended=self._ended, seed=self._seed)

    @property
    def confirming_h(self) -> float:
        """How long the rig takes, on average, to see that an LED has reached the level and stays there."""
        return (CONFIRMATIONS - 0.5) * self._plan.light.every_s / 3600 if self._plan.light else 0.0

    def cutoff(self, limit: float) -> Hours | None:
        """Say when the cut-off rule will be met. Only the rig's own rounds come at known times."""
        if self._plan.light is None:
            return None
        return draw_cutoff(self._paths, limit, self._plan.light.every_s / 3600, seed=self._seed)
