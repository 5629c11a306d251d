"""What a test's stresses cannot show, and what to bear in mind about a fit to them."""

from collections.abc import Sequence

import numpy as np

from analysis.life._bounds import Estimate
from analysis.life._estimate import FEW_FAILURES
from analysis.life._goodness import HypothesisTest
from analysis.life._regression import Regression
from analysis.life._stress import Law, Stress, StressedSample, covariates, independence

_ENTANGLED = 0.05  # of `independence`; for two stresses, a correlation above 0.95


def listed(words: Sequence[str]) -> str:
    """Join words as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def obstacle(groups: Sequence[StressedSample], laws: Sequence[Law]) -> str | None:
    """Say why these lives cannot give the laws' coefficients, if they cannot."""
    names, wanted = listed([law.stress for law in laws]), len(laws) + 2
    if not independence(laws, (stress for group in groups for stress in group.borne())):
        return (
            f"{names} changed together, so their effects cannot be told apart; that takes a group in which "
            "one of them changes alone"
        )
    failing = [group for group in groups if group.sample.failures]
    if (failures := sum(group.sample.failures for group in failing)) < wanted:
        return f"it needs at least {wanted} failures, and there {'is' if failures == 1 else 'are'} {failures}"
    if independence(laws, (stress for group in failing for stress in group.fatal())):
        return None
    places = listed(list(dict.fromkeys(str(stress) for group in failing for stress in group.fatal())))
    if not independence(laws, (stress for group in failing for stress in group.borne())):
        return f"units have failed only at {places}, which cannot show the effect of {names}"
    if len({group.name for group in failing}) == 1:
        # Only the point at which the lives seem to begin would then speak of the earlier steps.
        return (
            f"units have failed only at {places}, all after the same earlier steps, which cannot show the effect "
            f"of {names}; hold the earlier steps until some units fail in them, or add a group at a constant stress"
        )
    return None


def doubts(
    regression: Regression,
    groups: Sequence[StressedSample],
    use: Stress,
    coefficients: Sequence[Estimate],
    tests: tuple[HypothesisTest | None, HypothesisTest | None],
) -> list[str]:
    """List the cautions that go with a fit. `tests` are those of the common shape and of the laws."""
    laws, notes = regression.laws, []
    fatal = list(dict.fromkeys(stress for group in groups for stress in group.fatal()))
    if (failures := sum(group.sample.failures for group in groups)) < FEW_FAILURES + len(laws):
        notes.append(f"With only {failures} failed, go by the bounds rather than the estimates.")
    for law, coefficient in zip(laws, coefficients, strict=True):
        notes += _extrapolation(regression, law, fatal, use) + _effect(law, coefficient)
    names = listed([law.stress for law in laws])
    line = f"one {laws[0].name} line" if len(laws) == 1 else "the fitted laws"
    for test, words in zip(
        tests, ("The shape differs between the groups", f"The lives do not lie on {line}"), strict=True
    ):
        if test and test.p_value is not None and test.p_value < 0.05:
            notes.append(f"{words} (p = {test.p_value:.2g}): the mechanism may change with {names}.")
    if len(laws) > 1 and independence(laws, fatal) < _ENTANGLED:
        notes.append(
            f"The {names} changed nearly together, so their effects are told apart mainly by the form of the laws."
        )
    if np.unique(covariates(laws, fatal), axis=1).shape[1] <= len(laws) + 1:
        notes.append(
            f"There are failures at too few levels of stress to show whether the lives lie on {line}."
        )
    if any(group.before for group in groups):
        notes.append(
            "Where the stress changed, the fit is by cumulative exposure. That assumes that only the ageing done "
            "so far matters, and that a step does no harm of its own."
        )
    return notes


def _effect(law: Law, coefficient: Estimate) -> list[str]:
    if coefficient.value <= 0:
        return [f"Life does not shorten with {law.stress} here, so the test is not accelerated by it."]
    if (coefficient.lower or 0) <= 0:
        return [f"The bounds of the {law.coefficient} include 0: no effect of {law.stress} is shown."]
    if coefficient.upper is None:
        return [f"The data set no upper limit to the {law.coefficient}, so go by the lower bounds alone."]
    return []


def _extrapolation(regression: Regression, law: Law, fatal: Sequence[Stress], use: Stress) -> list[str]:
    levels, target = sorted({law.level(stress) or 0.0 for stress in fatal}), law.level(use) or 0.0
    if levels[0] <= target <= levels[-1]:
        return []
    nearest = min(levels, key=lambda level: abs(level - target))
    tested = abs(law.covariate(levels[0]) - law.covariate(levels[-1]))
    reach = abs(law.covariate(target) - law.covariate(nearest))
    factor = regression.region.value(regression.acceleration(law.set_to(nearest, use), use))
    if reach <= tested and factor <= 10:
        return []
    how_far = f"{reach / tested:.2g} times the range tested, and " if tested else ""
    return [
        f"{law.show(target)} is a long extrapolation from {law.show(nearest)}, the nearest {law.stress} with "
        f"failures: {how_far}a factor of {factor:,.3g} in life. The bounds assume that the same mechanism and "
        "the same line hold all the way."
    ]
