"""Forecasts from light output so far: when each unit reaches a level, and when the cut-off rule is met."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis import DataError
from analysis.degradation._cutoff import ORDER, STEPS, cutoff_from_light, settling
from analysis.degradation._decay import check_level
from analysis.degradation._estimate import DRAWS, Floats
from analysis.degradation._forecast import LEAST_READINGS, forecast
from analysis.degradation._readings import lit, maintenance, rounds
from analysis.files import UnitPath

_FURTHEST_ROUNDS = 400
_FUTURES = 250  # of the cut-off rule, each of which is a whole further test


def draw_light_lives(
    paths: Sequence[UnitPath], level: float, *, since: float = 0.0, ended: Collection[str] = (), seed: int = 0
) -> dict[str, Floats]:
    """Draw the time at which each unit's light reaches `level`, for those of one group whose readings tell.

    The loss −ln(light) is forecast by the Wiener model, which lets it speed up or slow down. Too few readings
    for that are given an exponential each. The pace is taken only from readings after `since`, when the
    present stress began.
    """
    check_level(level)
    try:
        losses = [replace(p, value=-np.log(p.value)) for p in (lit(share)[0] for share in maintenance(paths))]
    except DataError:
        return {}
    losses = [path for path in losses if np.sum(path.time >= since) > 1]
    worn = {path.name: float(np.interp(since, path.time, path.value)) for path in losses}
    losses = [
        replace(p, time=p.time[p.time >= since] - since, value=p.value[p.time >= since]) for p in losses
    ]
    threshold = -float(np.log(level))
    if max((len(path.time) for path in losses), default=0) < LEAST_READINGS:
        lives = _exponential_lives(losses, threshold, np.random.default_rng(seed))
    else:
        found = forecast(losses, threshold, ended=ended, worn=worn, seed=seed)
        lives = {unit.name: unit.time + unit.draws for unit in (found.units if found else ())}
    return {name: since + draws for name, draws in lives.items() if name not in ended}


def _exponential_lives(
    losses: Sequence[UnitPath], threshold: float, random: np.random.Generator
) -> dict[str, Floats]:
    """Each unit has its own line, and all share one scatter, which gives Student's t for each line."""
    losses = [path for path in losses if len(path.time) > 2]
    lines = [np.polyfit(path.time, path.value, 1) for path in losses]
    freedom = sum(len(path.time) - 2 for path in losses)
    if freedom < 2:
        return {}
    squares = sum(
        np.sum((p.value - np.polyval(line, p.time)) ** 2) for p, line in zip(losses, lines, strict=True)
    )
    scatter = np.sqrt(squares / random.chisquare(freedom, DRAWS))
    lives = {}
    for path, (slope, _) in zip(losses, lines, strict=True):
        count, middle = len(path.time), path.time.mean()
        rate = slope + scatter * random.standard_normal(DRAWS) / (path.time.std() * count**0.5)
        loss = path.value.mean() + scatter * random.standard_normal(DRAWS) / count**0.5
        if np.mean(rate <= 0) < 0.05:
            life = np.maximum(middle + (threshold - loss) / np.abs(rate), 0.0)
            lives[path.name] = np.where(rate > 0, life, np.inf)
    return lives


def draw_cutoff(paths: Sequence[UnitPath], limit: float, every: float, *, seed: int = 0) -> Floats | None:
    """Draw the time at which the cut-off rule will be met, if a round follows `every` so often.

    The group's mean loss is carried on with its trend and its scatter, and the rule is played on each such
    future. The median life moves as the inverse of the rate that is fitted to that mean. None means that the
    readings do not tell yet.
    """
    try:
        steps = cutoff_from_light(paths).steps
    except DataError:
        return None
    shares = [share for share in maintenance(paths) if len(share.time) > 1]
    time, _ = rounds(shares)
    whole = [
        p for p in shares if lit(p)[1] is None and p.time[-1] > time[-1] - every / 2 and p.value.min() > 0
    ]
    if len(time) < 4 or not whole or steps[-1].median is None:
        return None
    loss = np.mean([np.interp(time, path.time, -np.log(path.value)) for path in whole], axis=0)
    ahead = time[-1] + every * np.arange(1, _FURTHEST_ROUNDS + 1)
    futures = _carried_on(time, loss, ahead, np.random.default_rng(seed))
    rates = (time @ loss + np.cumsum(ahead * futures, axis=1)) / (time @ time + np.cumsum(ahead**2))
    rates = np.column_stack([np.full(_FUTURES, time @ loss / (time @ time)), rates])
    past = [np.inf] * (ORDER + STEPS) + [np.inf if step.change is None else step.change for step in steps]
    changes = np.column_stack(
        [np.tile(past[-ORDER - STEPS :], (_FUTURES, 1)), np.abs(1 - rates[:, :-1] / rates[:, 1:])]
    )
    rho = sliding_window_view(changes, ORDER, axis=1).mean(axis=2)
    good = settling(rho[:, :-1], rho[:, 1:], limit) & np.isfinite(rho[:, :-1])
    met = np.asarray(sliding_window_view(good, STEPS, axis=1).all(axis=2))  # from the latest round on
    ends = np.where(met.any(axis=1), time[-1] + every * met.argmax(axis=1), np.inf)
    return np.resize(ends, DRAWS)


def _carried_on(time: Floats, loss: Floats, ahead: Floats, random: np.random.Generator) -> Floats:
    """Draw futures of a path from a line through it, which may bend once there are readings enough."""

    def terms(at: Floats) -> Floats:
        share = at / time[-1]
        bend = [share * np.log(np.maximum(share, 1e-9))] if len(time) >= LEAST_READINGS else []
        return np.column_stack([np.ones_like(share), share, *bend])

    known = terms(time)
    inverse = np.linalg.pinv(known)
    squares = np.sum((loss - known @ inverse @ loss) ** 2)
    scatter = np.sqrt(squares / random.chisquare(len(time) - known.shape[1], (_FUTURES, 1)))
    weights = (loss + scatter * random.standard_normal((_FUTURES, len(time)))) @ inverse.T
    return np.asarray(weights @ terms(ahead).T + scatter * random.standard_normal((_FUTURES, len(ahead))))
