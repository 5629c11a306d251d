"""Turns single readings into wear, for the record. The soft failure is judged on blocks instead."""

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._model import Model
from analysis.detection._steps import KEPT_SCANS


class WearGauge:
    """The terms of each LED's wear, which hold from one block to the next and are not saved."""

    def __init__(self, model: Model) -> None:
        leds, trend = model.leds, model.trend
        self._model, self._blocks, self._moves = model, trend.count, len(trend.moves)
        start_v = leds.start_v + leds.thermal_v(trend.celsius)
        start_v[trend.unsettled() | leds.damaged | leds.retired] = np.nan
        within_v = trend.still_v + settings.MAJORITY * leds.noise_v
        if trend.moves or trend.interval_h > settings.UNSEEN_H:  # these may have gone further since the block
            within_v[list(trend.moves) if trend.moves else slice(None)] += leds.jump_v
        v_per_k = np.zeros(len(start_v)) + leds.v_per_k()
        terms = start_v, v_per_k, leds.stepped_v + leds.gradual_v, within_v
        self._terms = [term.tolist() for term in terms]  # plain numbers are quicker than small arrays

    def is_current(self) -> bool:
        """Say whether the model's terms are still those that were taken."""
        return self._blocks == self._model.trend.count and self._moves == len(self._model.trend.moves)

    def read_v(self) -> list[float | None]:
        """Return each LED's fall from its start at the latest scan, or None if its reading is disturbed."""
        steps, block_c = self._model.steps, self._model.trend.celsius
        warmer_k = steps.celsius - block_c if block_c == block_c else 0.0
        volts = steps.recent[steps.scans % KEPT_SCANS].tolist()
        wears_v: list[float | None] = [
            wear_v
            if -within_v <= (wear_v := start_v + v_per_k * warmer_k - read_v) + moved_v <= within_v
            else None
            for start_v, v_per_k, moved_v, within_v, read_v in zip(*self._terms, volts, strict=False)
        ]
        for channel in self._model.starved:
            wears_v[channel] = None
        return wears_v
