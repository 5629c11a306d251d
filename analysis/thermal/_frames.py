"""The frames of one recording."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Frames:
    """Values by frame, row and column: digital levels, or °C if `celsius`.

    `time` is that of the first frame by the camera's clock, and `full_scale` the level of a saturated pixel.
    """

    values: NDArray[Any]
    celsius: bool = False
    camera: str | None = None
    time: datetime | None = None
    integration_s: float | None = None
    full_scale: int | None = None

    @cached_property
    def mean(self) -> Image:
        """The mean of the frames, with nan at each pixel that has no value or was ever saturated."""
        mean = np.asarray(self.values.mean(axis=0, dtype=float))
        return np.where(np.isfinite(mean) & ~self.saturated, mean, np.nan)

    @cached_property
    def saturated(self) -> NDArray[np.bool_]:
        """Which pixels reached the camera's full scale in any frame."""
        return np.asarray(self.values.max(axis=0) >= (self.full_scale or np.inf))
