"""The slowest time scale, for a chamber that never rests: an LED is then at rest when it keeps to its peers."""

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import Finding, Floats, Snapshot
from analysis.detection._leds import Leds
from analysis.detection._peers import Stretch, compare
from analysis.detection._robust import column_medians
from analysis.detection._verdicts import classify


def find_ramp(leds: Leds, channel: int, means_v: Floats, now_h: float, row_h: float) -> Finding | None:
    """Name a move from one such rest to the present one. `means_v` has a row for every `row_h` hours."""
    rest = settings.MAJORITY
    shares = means_v / means_v[-1] - 1
    common = column_medians(np.delete(shares, channel, axis=1).T)
    own = shares[:, channel] - common
    paces = np.maximum(np.abs(np.diff(own)), leds.count_v(channel) / rest / leds.start_v[channel])
    for left in reversed(range(settings.LASTING, len(own) - rest)):
        rows = len(own) - rest - left
        at_rest = np.r_[np.fmax.reduce(paces[:left]), paces[left - 2], paces[1 - rest :]].max()
        # The move must outdo what its pace at rest would have made, and all that the peers swung by.
        if not abs(own[left]) > settings.STEEPER * rows * at_rest + np.ptp(common[left + 1 - rest :]):
            continue
        if (np.isnan(means_v[left]) != np.isnan(means_v[-1])).any():
            continue  # the peers that were not read may be those that went with it
        before, after = (Snapshot(means_v[row], np.nan, {}) for row in (left, -1))
        stretch = Stretch(before, after, -leds.shared_v, 0.0, False, at_rest=True, unseen=False)
        before_v, after_v = means_v.item(left, channel), means_v.item(-1, channel)
        verdict = classify(leds, channel, compare(leds, channel, stretch), stretch, after_v - before_v)
        begun = left + int((own[left:] / own[left] < 1 - 1 / settings.STEEPER).argmax())
        time_h = now_h - (len(own) - begun - 1 / 2) * row_h  # the middle of the first row that is on the way
        readings = rest * settings.REST_BLOCKS * settings.LASTING
        return verdict and Finding(channel, *verdict, time_h, before_v, after_v, readings)
    return None
