"""Life under the conditions of use, from lives at other temperatures, humidities and currents."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from analysis._errors import DataError
from analysis.life._analysis import FRACTIONS
from analysis.life._bounds import Bounds, Estimate
from analysis.life._fit import Fit, Summary
from analysis.life._goodness import HypothesisTest
from analysis.life._groups import own_fits
from analysis.life._mttf import set_aside
from analysis.life._regression import Regression, assumption_tests
from analysis.life._sample import Sample, check_fractions, check_times, merged, pooled
from analysis.life._stress import LAWS, Law, Stress, StressedSample
from analysis.life._stress_doubts import doubts, listed, obstacle


@dataclass(frozen=True)
class AtStress:
    """One group, with the stresses that it went through and, if there was only one, its own Weibull."""

    name: str
    stresses: tuple[Stress, ...]
    units: int
    failures: int
    shape: Estimate | None
    scale: Estimate | None
    parts: tuple[StressedSample, ...] = field(repr=False)


@dataclass(frozen=True)
class Acceleration:
    """How many times as fast units age at `stress` as in use."""

    stress: Stress
    factor: Estimate


@dataclass(frozen=True)
class AcceleratedFit:
    """One maximum-likelihood fit to all groups.

    `coefficients` holds, by stress, the activation energy in eV or the exponent of the humidity or current.
    """

    distribution: str
    coefficients: dict[str, Estimate]
    log_likelihood: float
    aic: float
    use: Summary
    acceleration: tuple[Acceleration, ...]
    common_shape: HypothesisTest | None
    straight_line: HypothesisTest | None
    bounds: str
    _regression: Regression = field(repr=False)

    def at(self, stress: Stress) -> Fit:
        """Return the fitted distribution of lives at any constant stress."""
        return self._regression.at(stress)

    def lives_at(self, stress: Stress, group: AtStress) -> Sample:
        """Return a group's lives as they would have been at a constant stress, by the fitted laws."""
        return pooled(self._regression.in_use(part, stress) for part in group.parts)


@dataclass(frozen=True)
class AcceleratedAnalysis:
    """Lives at several stresses, and what they imply for life in use.

    `joint` holds the Weibull and then the lognormal, or nothing if the data allow no fit. `stresses` names
    those that were fitted. `use` is where the lives hold, which for any other stress is the level tested.
    """

    stresses: tuple[str, ...]
    use: Stress
    confidence: float
    groups: tuple[AtStress, ...]
    joint: tuple[AcceleratedFit, ...]
    warnings: tuple[str, ...]


def accelerated(
    samples: Sequence[StressedSample],
    use: Stress,
    *,
    stresses: Sequence[str] = (),
    confidence: float = 0.9,
    fractions: Sequence[float] = FRACTIONS,
    at: Sequence[float] = (),
    bounds: Bounds = "auto",
) -> AcceleratedAnalysis:
    """Fit life to the "temperature", "humidity" and "current", and give the lives at `use`.

    By default every stress that varies is fitted. Where `use` leaves one open, its mildest level is taken.
    """
    check_fractions("a fraction", confidence, *fractions)
    check_times("a time", *at)
    warnings = set_aside(pooled(one.sample for one in samples)) if samples else []
    parts = [replace(one, sample=merged(one.sample)) for one in samples if one.sample.units]
    laws = _laws(parts, stresses)
    use, notes = _where_it_holds(parts, laws, use)
    warnings += notes
    joint = []
    if reason := obstacle(parts, laws):
        warnings.append(f"No {listed([law.name for law in laws])} fit: {reason}.")
    for distribution in () if reason else ("weibull", "lognormal"):
        try:
            regression = Regression(parts, laws, distribution, confidence, bounds)
        except DataError as error:
            warnings.append(f"No joint {distribution.capitalize()} fit: {error}.")
            continue
        joint.append(found := _joint(regression, parts, use, fractions, at))
        if len(joint) == 1:
            tests = found.common_shape, found.straight_line
            warnings += doubts(regression, parts, use, list(found.coefficients.values()), tests)
    groups = [_group([one for one in parts if one.name == name], confidence) for name in _names(parts)]
    fitted = tuple(law.stress for law in laws)
    return AcceleratedAnalysis(fitted, use, confidence, tuple(groups), tuple(joint), tuple(warnings))


def _names(parts: Sequence[StressedSample]) -> list[str]:
    return list(dict.fromkeys(part.name for part in parts))


def _levels(parts: Sequence[StressedSample], law: Law) -> set[float | None]:
    return {law.level(stress) for part in parts for stress in part.borne()}


def _laws(parts: Sequence[StressedSample], wanted: Sequence[str]) -> list[Law]:
    if unknown := [name for name in wanted if name not in LAWS]:
        raise DataError(f"a stress is one of {', '.join(LAWS)}, not {unknown[0]!r}")
    known = [law for law in LAWS.values() if None not in _levels(parts, law)]
    varied = [law for law in known if len(_levels(parts, law)) > 1]
    for law in (LAWS[name] for name in wanted):
        if law not in known:
            raise DataError(f"the {law.stress} is not known for every unit, so it cannot be fitted")
        if law not in varied:
            raise DataError(f"the {law.name} law needs lives at two levels of {law.stress} or more")
    if not varied:
        raise DataError(
            "an accelerated fit needs lives at two levels or more of a temperature, humidity or current that is "
            "known for every unit"
        )
    return [law for law in varied if law.stress in wanted or not wanted]


def _where_it_holds(
    parts: Sequence[StressedSample], laws: Sequence[Law], use: Stress
) -> tuple[Stress, list[str]]:
    """Return the stress at which the lives will be given, and how it differs from the one asked for."""
    notes = []
    for law in LAWS.values():
        levels, asked = _levels(parts, law), law.level(use)
        mildest = min((level for level in levels if level is not None), default=0.0)
        if law in laws:
            law.covariate(mildest if asked is None else asked)
            if asked is None:
                use = law.set_to(mildest, use)
                notes.append(
                    f"No {law.stress} of use is given, so the lowest tested is taken: {law.show(mildest)}."
                )
        elif len(levels) > 1:
            use = law.set_to(None, use)
            notes.append(f"The units also differ in {law.stress}, and the fit does not allow for that.")
        else:
            use = law.set_to(tested := levels.pop(), use)
            if asked is not None and asked != tested:
                how = "is not known" if tested is None else f"was {law.show(tested)} throughout"
                notes.append(
                    f"The {law.stress} {how}, so its effect is not fitted: these lives hold at the "
                    f"{law.stress} of the test, and not at {law.show(asked)}."
                )
    return use, notes


def _group(parts: Sequence[StressedSample], confidence: float) -> AtStress:
    longest_first = sorted(parts, key=lambda part: -len(part.before))
    stresses = tuple(dict.fromkeys(stress for part in longest_first for stress in part.borne()))
    sample = pooled(part.sample for part in parts)
    own = own_fits([sample], "weibull", confidence) if len(stresses) == 1 else {}
    shape, scale = own[0].summary(()).parameters.values() if own else (None, None)
    return AtStress(parts[0].name, stresses, sample.units, sample.failures, shape, scale, tuple(parts))


def _joint(
    regression: Regression,
    parts: Sequence[StressedSample],
    use: Stress,
    fractions: Sequence[float],
    at: Sequence[float],
) -> AcceleratedFit:
    in_use, laws = regression.at(use), regression.laws
    tested = list(dict.fromkeys(stress for part in parts for stress in part.borne()))
    wanted = [*map(regression.coefficient, laws), *(regression.acceleration(one, use) for one in tested)]
    found = iter(regression.region.estimates(wanted))
    line = f"{laws[0].name} line" if len(laws) == 1 else "laws of stress"
    common_shape, straight_line = assumption_tests(parts, laws, in_use.distribution, line)
    return AcceleratedFit(
        distribution=in_use.distribution,
        coefficients={law.stress: next(found) for law in laws},
        log_likelihood=in_use.log_likelihood,
        aic=in_use.aic,
        use=in_use.summary(fractions, at),
        acceleration=tuple(Acceleration(stress, next(found)) for stress in tested),
        common_shape=common_shape,
        straight_line=straight_line,
        bounds=in_use.bounds,
        _regression=regression,
    )
