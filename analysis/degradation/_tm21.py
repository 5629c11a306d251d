"""The IES TM-21 projection of LM-80 data, by the rules of PNNL's public calculator for the 2021 edition."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analysis import DataError
from analysis.degradation._decay import check_level, line
from analysis.degradation._estimate import BOLTZMANN_EV_PER_K, Floats, kelvin
from analysis.degradation._readings import SAME_K, conditions, lit, maintenance, names, rounds
from analysis.files import HOURS, UnitPath

_SLACK_H = 48.0  # by which a measurement may miss its thousand hours
_LEAST_RATE_PER_H = 2e-6


@dataclass(frozen=True)
class Projection:
    """The light left is start × exp(−rate × t), which reaches the level at `life`.

    Nothing beyond `limit` may be claimed. `reported` is the claim, in hours: "22300", or ">33000".
    """

    temperature_c: float | None
    rate: float
    start: float
    life: float
    limit: float
    reported: str


@dataclass(frozen=True)
class Condition:
    """One test condition. `floored` says that the least rate has replaced the fitted one."""

    name: str
    units: int
    duration: float
    fit_from: float
    points: int
    fitted_rate: float
    fitted_start: float
    floored: bool
    projection: Projection
    mean: UnitPath = field(repr=False)


@dataclass(frozen=True)
class Tm21:
    """The projection of each test condition. `refused` says why the rules allow none for the others."""

    level: float
    conditions: tuple[Condition, ...]
    refused: dict[str, str]
    in_use: Projection | None
    activation_energy_ev: float | None  # between the two conditions about the use temperature
    warnings: tuple[str, ...]


def project_tm21(
    paths: Sequence[UnitPath], level: float = 0.7, *, use_c: float | None = None, unit: str = "h"
) -> Tm21:
    """Project each condition and, with `use_c`, interpolate to that case temperature.

    A path is one unit's light output, or the mean of `count` units. `unit` is that of the times, since the
    rules are in hours.
    """
    check_level(level)
    if unit not in HOURS:
        raise DataError(f"the unit of time must be one of {', '.join(HOURS)}, not {unit!r}")
    shares = maintenance(paths)
    tested = {path.name: [path] for path in shares if path.count > 1}
    tested |= conditions([path for path in shares if path.count <= 1])
    if not tested:
        raise DataError("there are no readings of light output")
    found, refused, warnings = [], {}, []
    for name, members in tested.items():
        try:
            condition, notes = _condition(name, members, level, HOURS[unit])
        except DataError as error:
            refused[name] = str(error)
            continue
        found.append(condition)
        warnings += [f"{name}: {note}." if name else f"{note[0].upper()}{note[1:]}." for note in notes]
    if not found:
        name, reason = next(iter(refused.items()))
        raise DataError(f"no condition can be projected; condition {name}: {reason}" if name else reason)
    warnings += [f"{name} is not projected: {reason}." for name, reason in refused.items()]
    in_use = energy = None
    if use_c is not None:
        in_use, energy, notes = _interpolate(found, use_c, level, HOURS[unit])
        warnings += notes
    return Tm21(level, tuple(found), refused, in_use, energy, tuple(warnings))


def _mean_path(name: str, members: Sequence[UnitPath]) -> UnitPath:
    """Average the units that still gave light at the last round, since the others would bend the mean."""
    paths = [lit(path)[0] for path in members if len(path.time) > 1]
    if not paths:
        raise DataError("TM-21 needs a test of 6,000 h or more, and this has one reading")
    times, ends = rounds(paths)
    lasting = [path for path in paths if len(times) < 2 or path.time[-1] > ends[-2]]
    # A reading that is missing, or was taken a little early or late, is read off its unit's path.
    logs = [np.interp(times, path.time, np.log(path.value)) for path in lasting]
    temperatures = [path.temperature_c for path in lasting if path.temperature_c is not None]
    temperature_c = float(np.median(temperatures)) if temperatures else None
    count = sum(path.count for path in lasting)
    return UnitPath(name, times, np.mean(np.exp(logs), axis=0), temperature_c, count=count)


def _condition(
    name: str, members: Sequence[UnitPath], level: float, hours: float
) -> tuple[Condition, list[str]]:
    mean = _mean_path(name, members)
    time_h, duration = np.round(mean.time * hours, 3), float(mean.time[-1])
    if time_h[-1] < 6000 - _SLACK_H:
        raise DataError(
            f"TM-21 needs a test of 6,000 h or more, and this lasted {time_h[-1]:,.0f} h; "
            "an exponential decay can be fitted to a shorter one"
        )
    if mean.count < 10:
        raise DataError(f"TM-21 needs 10 or more units that last the test, and there are {mean.count}")
    since_h = time_h[-1] - 5000 if time_h[-1] <= 10_000 + _SLACK_H else time_h[-1] / 2
    first = max(
        int(np.searchsorted(time_h, since_h, "right")) - 1, int(np.searchsorted(time_h, 1000 - _SLACK_H))
    )
    if len(time_h) - first < 3:
        raise DataError(f"there are fewer than three readings from {time_h[first]:,.0f} h on")
    intercept, rate = line(mean.time[first:], np.log(mean.value[first:]))
    least = _LEAST_RATE_PER_H * hours
    start = float(mean.value[-1] * np.exp(least * duration) if rate < least else np.exp(intercept))
    limit = (6.0 if mean.count >= 20 else 5.5) * duration
    projection = _project(mean.temperature_c, max(rate, least), start, limit, level, hours)

    notes = []
    if (gap_h := np.diff(time_h[first:]).max()) > 1000 + _SLACK_H:
        notes.append(f"readings lie up to {gap_h:,.0f} h apart, where TM-21 asks for 1,000 h at most")
    if lost := sum(path.count for path in members) - mean.count:
        notes.append(f"units that did not last the test are left out: {lost}")
    if mean.value.min() <= level and projection.life < mean.time[first]:
        projection = replace(
            projection, life=(seen := _crossing(mean, level)), reported=_claim(seen, limit, hours)
        )
        notes.append("the light fell to the level before the fitted stretch, so the life is the one observed")
    figures = (duration, float(mean.time[first]), len(time_h) - first, rate, float(np.exp(intercept)))
    return Condition(name, mean.count, *figures, rate < least, projection, mean), notes


def _crossing(mean: UnitPath, level: float) -> float:
    after = int(np.argmax(mean.value <= level))
    around: Floats = -mean.value[after - 1 : after + 1]
    return float(np.interp(-level, around, mean.time[after - 1 : after + 1]))


def _claim(life: float, limit: float, hours: float) -> str:
    return f">{int(round(limit * hours, 3))}" if life > limit else f"{round(life * hours, -2):.0f}"


def _project(
    temperature_c: float | None, rate: float, start: float, limit: float, level: float, hours: float
) -> Projection:
    life = float(np.log(start / level) / rate)
    return Projection(temperature_c, rate, start, life, limit, _claim(life, limit, hours))


def _interpolate(
    found: Sequence[Condition], use_c: float, level: float, hours: float
) -> tuple[Projection, float | None, list[str]]:
    use_k = kelvin(use_c)
    celsius = {one.name: c for one in found if (c := one.projection.temperature_c) is not None}
    if len(celsius) < len(found):
        raise DataError("a use temperature needs each condition's case temperature, in a column of its own")
    if use_c > max(celsius.values()):
        raise DataError(
            f"TM-21 never projects above the highest tested temperature, {max(celsius.values()):g} °C here, "
            f"and {use_c:g} °C is higher"
        )
    above_c = min(c for c in celsius.values() if c >= use_c)
    below_c = max((c for c in celsius.values() if c <= use_c), default=above_c)
    pair = []
    for wanted_c in (below_c, above_c):
        alike = [one for one in found if abs(celsius[one.name] - wanted_c) < SAME_K]
        if len(alike) > 1:
            raise DataError(
                f"{names([one.name for one in alike])} were all tested at {wanted_c:g} °C; "
                "to interpolate, keep only the conditions of one product at one current"
            )
        pair.append(alike[0].projection)
    cool, hot = pair
    if cool is hot:
        note = f"{use_c:g} °C is below the lowest tested temperature, so the life is that at {above_c:g} °C."
        return cool, None, [note] if use_c < above_c else []
    slope_k = float(np.log(hot.rate / cool.rate)) / (1 / kelvin(below_c) - 1 / kelvin(above_c))
    rate = cool.rate * float(np.exp(slope_k * (1 / kelvin(below_c) - 1 / use_k)))
    start = float(np.interp(use_c, [below_c, above_c], [cool.start, hot.start]))
    in_use = _project(use_c, rate, start, min(cool.limit, hot.limit), level, hours)
    if in_use.life <= 0:
        raise DataError(f"at {above_c:g} °C the light fell to the level too early for a projection")
    notes = [f"The light decays faster at {below_c:g} °C than at {above_c:g} °C."] if slope_k < 0 else []
    return in_use, slope_k * BOLTZMANN_EV_PER_K, notes
