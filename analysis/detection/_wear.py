"""Turns single readings into wear, for the record. The soft failure is judged on blocks instead."""

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import Floats
from analysis.detection._model import Model
from analysis.detection._steps import KEPT_SCANS


class WearGauge:
    """The terms of each LED's wear, which hold from one block to the next and are not saved."""

    def __init__(self, model: Model) -> None:
        leds, trend = model.leds, model.trend
        self._model, self._blocks, self._moves = model, trend.count, len(trend.moves)
        self._start_v = np.where(trend.unsettled() | leds.damaged | leds.retired, np.nan, leds.start_v)
        self._v_per_k, self._start_c = leds.v_per_k(), leds.start_c
        self._usual_v = -leds.stepped_v - leds.gradual_v
        self._within_v = trend.still_v + settings.MAJORITY * leds.noise_v
        if trend.moves or trend.interval_h > settings.UNSEEN_H:  # these may have gone further since the block
            self._within_v[list(trend.moves) if trend.moves else slice(None)] += leds.jump_v

    def is_current(self) -> bool:
        """Say whether the model's terms are still those that were taken."""
        return (self._blocks, self._moves) == (self._model.trend.count, len(self._model.trend.moves))

    def read_v(self) -> Floats:
        """Return each LED's fall from its start at the latest scan, or nan if its reading is disturbed."""
        steps = self._model.steps
        wear_v: Floats = self._start_v - steps.recent[steps.scans % KEPT_SCANS, :-1]
        if steps.celsius == steps.celsius:
            wear_v += self._v_per_k * (steps.celsius - self._start_c)
        wear_v[np.abs(wear_v - self._usual_v) > self._within_v] = np.nan
        if self._model.starved:
            wear_v[self._model.starved] = np.nan
        return wear_v
