"""The mean time to failure at a constant failure rate, with χ² bounds as in IEC 60605-4."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from analysis._errors import DataError
from analysis.life._fit import fit, obstacle
from analysis.life._sample import Sample, check_fractions

Ended = Literal["failure", "time"]


@dataclass(frozen=True)
class MeanLife:
    """The mean life at a constant failure rate, with its bounds.

    `lower` and `upper` are two-sided. `at_least` is one-sided, and all there is with no failures.
    """

    units: int
    failures: int
    total_time: float
    ended_by: Ended
    confidence: float
    method: Literal["chi-squared", "likelihood"]
    mttf: float | None
    lower: float | None
    upper: float | None
    at_least: float | None
    warnings: tuple[str, ...]


def mean_life(sample: Sample, *, confidence: float = 0.9, ended_by: Ended | None = None) -> MeanLife:
    """Total time on test over failures. By default, time ended a test that outlasted its last failure."""
    check_fractions("the confidence", confidence)
    if sample.units == 0:
        raise DataError("no unit has any time on test")
    if ended_by not in (None, "failure", "time"):
        raise DataError(f"a test is ended by failure or by time, not by {ended_by!r}")
    failures = sample.failures + sample.dead_at_start
    if ended_by == "failure" and failures == 0:
        raise DataError("a test without failures was not ended by a failure")
    if ended_by is None:
        ended_by = "time" if sample.longest > sample.upper[sample.failed].max(initial=0) else "failure"
    total = float(sample.count @ sample.midpoints())
    warnings = _doubts_about_the_rate(sample)

    mttf = lower = upper = at_least = None
    if sample.has_intervals:
        found = fit(sample, "exponential", confidence=confidence, bounds="likelihood").summary(()).mttf
        mttf, lower, upper = found.value, found.lower, found.upper
        if confidence > 0.5:
            one_sided = fit(sample, "exponential", confidence=2 * confidence - 1, bounds="likelihood")
            at_least = one_sided.summary(()).mttf.lower
        warnings += [
            "Some failure times are intervals, which the χ² bounds do not allow for: the estimate is by "
            "maximum likelihood, the bounds by likelihood ratio, and the total time counts to each "
            "interval's middle.",
            *set_aside(sample),
        ]
    else:
        freedom = 2 * failures + (2 if ended_by == "time" else 0)
        at_least = 2 * total / float(special.chdtri(freedom, 1 - confidence))
        if failures:
            mttf = total / failures
            lower = 2 * total / float(special.chdtri(freedom, (1 - confidence) / 2))
            upper = 2 * total / float(special.chdtri(2 * failures, (1 + confidence) / 2))
        else:
            warnings.append(
                "No unit has failed, so there is no estimate and no upper bound. The lower bound assumes a "
                "constant failure rate, and says nothing of wear-out after the time tested."
            )
    return MeanLife(
        units=sample.units + sample.dead_at_start,
        failures=failures,
        total_time=total,
        ended_by=ended_by,
        confidence=confidence,
        method="likelihood" if sample.has_intervals else "chi-squared",
        mttf=mttf,
        lower=lower,
        upper=upper,
        at_least=at_least,
        warnings=tuple(warnings),
    )


def set_aside(sample: Sample) -> list[str]:
    if not sample.dead_at_start:
        return []
    return [f"Left out of the fits: {sample.dead_at_start:,} that failed at time 0 and so had no life."]


def _doubts_about_the_rate(sample: Sample) -> list[str]:
    if sample.failures < 2:
        return []
    if obstacle(sample):
        return ["The failures cannot be told apart in time, so a constant failure rate cannot be checked."]
    try:
        shape = fit(sample, confidence=0.95).summary(()).parameters["shape"]
    except DataError:
        return []
    if (shape.lower or 0) <= 1 <= (shape.upper or np.inf):
        return []
    return [
        f"The failure rate is not constant but {'rises' if shape.value > 1 else 'falls'} with age (Weibull "
        f"shape {shape.value:.3g}), so these bounds do not hold as stated. A Weibull fit suits these data "
        "better."
    ]
