"""Making paths ready for a fit: usable readings only, wear that rises, light as a share of its start."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from analysis import DataError
from analysis.degradation._estimate import Floats
from analysis.files import UnitPath

OVERLOAD = 9e37
SAME_K = 1.5  # logged temperatures that lie closer are one test condition
_DARK = 0.01  # of the starting light: a sphere reads stray light, not 0, from a dead LED
_SD_PER_MEDIAN_SIZE = 1.4826
_FILTERED = 5  # the fewest readings that a running median can work on


def usable(path: UnitPath) -> UnitPath:
    """Return a path in order of time, without empty cells and overloads, and with readings of one time averaged."""
    time, value = np.asarray(path.time, float), np.asarray(path.value, float)
    keep = np.isfinite(time) & (np.abs(value) < OVERLOAD)
    time, value = time[keep], value[keep]
    if np.any(time < 0):
        raise DataError(f"{path.name} has a reading at {time.min():g}: times count from the start of ageing")
    if np.any(np.diff(time) <= 0):
        time, index = np.unique(time, return_inverse=True)
        value = np.bincount(index, value) / np.bincount(index)
    return replace(path, time=time, value=value)


def names(paths: Sequence[str]) -> str:
    return ", ".join(paths[:8]) + (f" and {len(paths) - 8} more" if len(paths) > 8 else "")


def by_temperature(paths: Sequence[UnitPath]) -> dict[float, list[UnitPath]]:
    """The paths that have a temperature, coolest first."""
    known = [(path.temperature_c, path) for path in paths if path.temperature_c is not None]
    bunches: list[list[tuple[float, UnitPath]]] = []
    for pair in sorted(known, key=lambda pair: pair[0]):
        if not bunches or pair[0] - bunches[-1][-1][0] >= SAME_K:
            bunches.append([])
        bunches[-1].append(pair)
    return {round(float(np.median([c for c, _ in bunch])), 2): [p for _, p in bunch] for bunch in bunches}


def conditions(paths: Sequence[UnitPath]) -> dict[str, list[UnitPath]]:
    """The paths by group, and within a group by temperature. A lone condition is named ""."""
    found: dict[str, list[UnitPath]] = {}
    for group in dict.fromkeys(path.group for path in paths):
        members = [path for path in paths if path.group == group]
        parts = by_temperature(members)
        if len(parts) < 2:
            found[group or ""] = members
            continue
        found |= {f"{group or ''} {c:g} °C".strip(): part for c, part in parts.items()}
        if rest := [path for path in members if path.temperature_c is None]:
            found[f"{group or ''} no temperature".strip()] = rest
    return {"": list(paths)} if len(found) == 1 else found


def robust_sd(deviations: Floats) -> float:
    return _SD_PER_MEDIAN_SIZE * float(np.median(np.abs(deviations)))


def block_means(values: Floats, points: int) -> Floats:
    if len(values) <= points:
        return values
    starts = np.linspace(0, len(values), points, endpoint=False).astype(int)
    means: Floats = np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
    return means


class Stage(NamedTuple):
    """A path up to its first jump, and without its outliers."""

    path: UnitPath
    jumped: bool
    outliers: int


def first_stages(paths: Sequence[UnitPath], threshold: float) -> list[Stage]:
    """Cut each path at its first jump, and drop its outliers.

    A jump is a lasting step that dwarfs the path's other steps, and matters beside the threshold.

    One jump left in would pass for diffusion, and so spoil the forecast of every unit in the group.
    """
    clean = [usable(path) for path in paths]
    usual = [robust_sd(np.diff(path.value)) if len(path.value) > 1 else 0.0 for path in clean]
    of_group = float(np.median([step for step in usual if step] or 0.0))
    return [
        _first_stage(path, threshold, step)
        if len(path.value) >= _FILTERED
        else _few(path, threshold, of_group)
        for path, step in zip(clean, usual, strict=True)
    ]


def _first_stage(path: UnitPath, threshold: float, usual_step: float) -> Stage:
    time, value = path.time, path.value
    window = max(_FILTERED, len(value) // 100 * 2 + 1)
    level = median_filter(value, window, mode="mirror")
    # Across a gap in the readings, wear alone may make a large step.
    gap = np.diff(time) > 3 * np.median(np.diff(time))
    least = np.maximum(np.where(gap, 3.0, 0.5) * threshold, 20 * usual_step)
    steps = np.flatnonzero(np.abs(np.diff(level)) > least)
    end = steps[0] + 1 if len(steps) else len(value)
    if end < len(value):
        level = median_filter(value[:end], min(window, end), mode="mirror")
    keep = np.abs(value[:end] - level) <= max(threshold / 4, 8 * usual_step)
    kept = replace(path, time=time[:end][keep], value=value[:end][keep])
    return Stage(kept, end < len(value), int(np.sum(~keep)))


def _few(path: UnitPath, threshold: float, usual_step: float) -> Stage:
    """Cut a very short path at its first large step. So few readings cannot tell a spike from a jump."""
    steps = np.flatnonzero(np.abs(np.diff(path.value)) > max(3 * threshold, 20 * usual_step))
    end = steps[0] + 1 if len(steps) else len(path.value)
    return Stage(replace(path, time=path.time[:end], value=path.value[:end]), len(steps) > 0, 0)


def maintenance(paths: Sequence[UnitPath]) -> list[UnitPath]:
    """Light output as a share of each unit's first, starting with 1 at time 0. Empty paths stay empty.

    Paths with no reading at time 0 must be shares already, as fractions or in per cent.
    """
    clean = [usable(path) for path in paths]
    unstarted = [path for path in clean if len(path.time) and path.time[0] > 0]
    whole = 1.0
    if unstarted:
        first = float(np.median([path.value[0] for path in unstarted]))
        whole = 100.0 if first > 10 else 1.0
        measured = [path.value[0] for path in clean if len(path.time) and path.time[0] == 0]
        if not 0.5 <= first / whole <= 1.2 or not np.allclose(measured, whole):
            raise DataError(
                f"there is no reading at time 0 for {names([path.name for path in unstarted])}, so the "
                "starting light output is unknown. Add it, or give shares of it (1 or 100 at the start)"
            )
    shares = []
    for path in clean:
        if len(path.time) == 0:
            shares.append(path)
        elif path.time[0] > 0:
            shares.append(replace(path, time=np.r_[0.0, path.time], value=np.r_[1.0, path.value / whole]))
        elif path.value[0] > 0:
            shares.append(replace(path, value=path.value / path.value[0]))
        else:
            raise DataError(
                f"{path.name} starts at {path.value[0]:g}: this method takes light output, which starts "
                "above 0 and falls"
            )
    return shares


def lit(share: UnitPath) -> tuple[UnitPath, float | None]:
    """The readings with light, and the time from which the unit stayed dark, if it did."""
    keep = share.value > _DARK
    if keep.all():
        return share, None
    dark = None if keep[-1] else float(share.time[np.flatnonzero(keep)[-1] + 1])
    return replace(share, time=share.time[keep], value=share.value[keep]), dark


def rounds(paths: Sequence[UnitPath]) -> tuple[Floats, Floats]:
    """The times of the rounds of measurement, and the time up to which a reading belongs to each.

    Units that are measured together differ a little in age, since each has its own exposure. A round in which
    most units were not measured (one LED was checked again, or an import is half done) is no round.
    """
    most = sorted(len(path.time) for path in paths)[3 * (len(paths) - 1) // 4]
    times = np.median([path.time for path in paths if len(path.time) == most], axis=0)
    ends = np.r_[(times[1:] + times[:-1]) / 2, np.inf]
    places = np.concatenate([np.unique(np.searchsorted(ends, path.time)) for path in paths])
    measured = np.bincount(places, minlength=len(times))
    kept = [0]
    for index in range(1, len(times)):
        fewer_for_good = measured[index] >= 3 and measured[index] in measured[index + 1 : index + 2]
        if 2 * measured[index] > measured[kept[-1]] or fewer_for_good:
            kept.append(index)
    return times[kept], ends[kept]
