"""Each method takes a log and gives its verdicts: (column, kind, first row after the change, row of report).

The peers get all the help that is simple to give. Dark readings (below a fifth of the starting voltage) are
hidden from them, and what they find is named by its size, so that slow wear is not held against them.
"""

import numpy as np
from changepoint_online import Focus, Gaussian
from scipy.ndimage import median_filter

from analysis.degradation import find_changepoint
from analysis.detection import Detector

JUMP_V = 0.05
MEDIAN_OF = 5


def rigd(log):
    detector = Detector(
        [str(column) for column in range(log.volts.shape[1])], critical_level_v=log.layout.critical_level_v
    )
    celsius = [None] * len(log.hours) if log.celsius is None else log.celsius.tolist()
    changes = []
    for hours, volts, temperature_c in zip(log.hours.tolist(), log.volts, celsius, strict=True):
        changes += detector.feed(hours, volts, temperature_c=temperature_c)
    return [
        (
            int(change.device),
            change.kind,
            *log.hours.searchsorted([change.time_h, change.detected_h]).tolist(),
        )
        for change in changes + detector.finish()
    ]


def _lit_series(log):
    for column, volts in enumerate(log.volts.T):
        start_v = np.median(volts[:12])
        rows = np.flatnonzero(volts > start_v / 5)
        yield column, rows, volts[rows], start_v


def _kind(before_v, after_v):
    if after_v > 1.35 * before_v:
        return "open"
    if after_v - before_v >= 0.9 * JUMP_V:
        return "jump"
    return "short" if after_v <= 0.9 * before_v else None


def fixed_threshold(log):
    """Three readings in a row beyond a limit set from the first hour. Each limit trips once."""
    found = []
    for column, rows, volts, start_v in _lit_series(log):
        high = volts > 1.35 * start_v
        limits = {
            "open": high,
            "jump": (volts > start_v + 0.9 * JUMP_V) & ~high,
            "short": volts < 0.9 * start_v,
        }
        for kind, beyond in limits.items():
            thrice = np.flatnonzero(beyond[:-2] & beyond[1:-1] & beyond[2:])
            if len(thrice):
                found.append((column, kind, rows[thrice[0]], rows[thrice[0] + 2]))
    return found


def focus(log):
    """Restarted at each alarm. The threshold is that which a jump of 50 mV passes at its third reading."""
    found, lag = [], MEDIAN_OF // 2
    for column, rows, volts, _ in _lit_series(log):
        smooth_v = median_filter(volts, MEDIAN_OF, mode="nearest")
        detector, start = Focus(Gaussian()), 0
        for index, value in enumerate((smooth_v / JUMP_V).tolist()):
            detector.update(value)
            if detector.statistic() > 1.2:
                change = max(start + detector.changepoint()["changepoint"], 1)
                kind = _kind(smooth_v[max(change - 2, start)], smooth_v[index])
                if kind:
                    found.append((column, kind, rows[change], rows[min(index + lag, len(rows) - 1)]))
                if kind == "open":
                    break
                detector, start = Focus(Gaussian()), index
                detector.update(value)
    return found


def amoc(log):
    """Offline, with outliers removed and gaps filled as in La et al. 2026. It finds one change at most."""
    found = []
    for column, rows, volts, _ in _lit_series(log):
        split = find_changepoint(volts, log.hours[rows], remove_outliers=True, fill=True)
        if split.index is not None:
            after_v = np.median(volts[split.index :][:MEDIAN_OF])
            if kind := _kind(np.median(volts[: split.index][-MEDIAN_OF:]), after_v):
                found.append((column, kind, rows[split.index], None))
    return found


METHODS = {"rigd": rigd, "fixed threshold": fixed_threshold, "median + FOCuS": focus, "AMOC (offline)": amoc}
