"""Notices when an LED's wear or drift has lastingly passed its limit."""

from dataclasses import dataclass, field

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import Finding, Flags, Floats, Kind
from analysis.detection._leds import Leds
from analysis.detection._trend import Trend


@dataclass(slots=True)
class Passage:
    """The blocks for which an LED has been past a limit."""

    time_h: float
    since_h: float  # on the trend's clock
    moved_v: float = 0.0
    blocks: int = 0


@dataclass(slots=True)
class Limit:
    """One limit on the gradual move, which is reported once for each LED."""

    kind: Kind
    reported: Flags
    passages: dict[int, Passage] = field(default_factory=dict)

    def follow(self, leds: Leds, trend: Trend, last_h: Floats) -> list[Finding]:
        """Take the latest block, and return the passages that have lasted. `last_h` is the time of the one before."""
        moved_v = trend.moved_v
        if self.kind == "drift":
            moved_v = moved_v + leds.unshared_v() if np.count_nonzero(leds.shared_v) else moved_v
            beyond = np.abs(moved_v) >= leds.drift * leds.start_v + leds.flicker_v
        else:
            moved_v = moved_v + leds.stepped_v  # a fall that is too small for a short is wear
            beyond = moved_v <= -leds.critical_v
        ended = self.reported if self.kind == "drift" else self.reported | leds.damaged
        channels = (beyond > ended).nonzero()[0].tolist()
        if not channels and not self.passages:
            return []
        self.passages = {
            channel: self.passages.get(channel) or Passage(last_h.item(channel), trend.clock_h)
            for channel in channels
            if channel not in trend.learning and self._borne_out(leds, channel, moved_v.item(channel))
        }
        for channel, passage in self.passages.items():
            passage.moved_v = moved_v.item(channel)
            passage.blocks += bool(trend.run[channel])
        return self.close(leds, trend, settings.REST_BLOCKS, list(self.passages))

    def _borne_out(self, leds: Leds, channel: int, moved_v: float) -> bool:
        """Errors in many shared shifts could add up, so the reading itself must show half of a drift."""
        return self.kind != "drift" or (moved_v + leds.shared_v.item(channel)) / moved_v > 1 / 2

    def close(self, leds: Leds, trend: Trend, blocks: int, channels: list[int]) -> list[Finding]:
        """Report those of these LEDs that have been past the limit for so many blocks, and are not on the move."""
        findings = []
        for channel in channels:
            passage, move = self.passages.get(channel), trend.moves.get(channel)
            if passage is None or passage.blocks < blocks:
                continue
            # In a chamber that never rests, it must stay past the limit through a whole day's swings.
            if move and not (move.gradual and trend.clock_h - passage.since_h > settings.GRADUAL_H):
                continue
            del self.passages[channel]
            self.reported[channel] = True
            start_v = leds.start_v.item(channel)
            reason = "it gradually moved" if self.kind == "drift" else "its fall stayed"
            reason += " beyond the limit" if self.kind == "drift" else " beyond the critical level"
            after_v, readings = start_v + passage.moved_v, passage.blocks * settings.LASTING
            findings.append(Finding(channel, self.kind, reason, passage.time_h, start_v, after_v, readings))
        return findings
