"""The current life estimate of a running test: quick, and with something true to say from the first day."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from analysis._errors import DataError
from analysis.life._bounds import Estimate
from analysis.life._fit import Reliability, fit
from analysis.life._mttf import set_aside
from analysis.life._sample import Sample, check_fractions

_LOOSE = 5.0  # bounds on the MTTF that lie further apart than this factor leave it as good as unknown

FEW_FAILURES = 5


@dataclass(frozen=True)
class LifeEstimate:
    """A Weibull's figures, or None for each while there can be none. `note` is a caution, or empty.

    `shown` stands in for them: the fraction that has reached a time, with a one-sided lower bound. It is
    also given beside figures that are very uncertain.
    """

    units: int
    failures: int
    confidence: float
    shape: Estimate | None = None
    scale: Estimate | None = None
    mttf: Estimate | None = None
    b10: Estimate | None = None
    shown: Reliability | None = None
    note: str = ""


def estimate_life(sample: Sample, *, confidence: float = 0.9) -> LifeEstimate:
    """The Weibull MTTF and B10 with bounds. No sample makes it raise."""
    check_fractions("the confidence", confidence)
    counts = (sample.units + sample.dead_at_start, sample.failures + sample.dead_at_start, confidence)
    try:
        found = fit(sample, confidence=confidence).summary((0.1,))
    except DataError as error:
        note = f"No Weibull estimate: {error}."
        return LifeEstimate(*counts, shown=reliability_shown(sample, confidence), note=note)
    b10 = found.quantiles[0]
    return LifeEstimate(
        *counts,
        shape=found.parameters["shape"],
        scale=found.parameters["scale"],
        mttf=found.mttf,
        b10=Estimate(b10.value, b10.lower, b10.upper),
        shown=reliability_shown(sample, confidence) if is_loose(found.mttf, sample) else None,
        note=" ".join(cautions(sample, {"The MTTF": found.mttf.value})),
    )


def is_loose(mttf: Estimate, sample: Sample) -> bool:
    """Say whether units survive and the MTTF is so uncertain that the reliability shown is the better result."""
    vague = mttf.lower is None or mttf.upper is None or mttf.upper > _LOOSE * mttf.lower
    return vague and not sample.failed.all()


def reliability_shown(sample: Sample, confidence: float) -> Reliability | None:
    """What a test has shown whatever the distribution: the Clopper-Pearson bound on reaching a time.

    A bound on the MTTF would need a constant failure rate, and flatters parts that wear out many times over.
    """
    alive = ~sample.failed
    if alive.any():
        # A time that most survivors have reached, so that one early withdrawal does not set it.
        times = sample.lower[alive]
        middle = np.quantile(times, 0.5, weights=sample.count[alive], method="inverted_cdf")
        time = float(times[times >= 0.9 * middle].min())
    elif (time := float(sample.lower.max(initial=0))) == 0:
        return None
    # A failure that is found as the test ends is dated at that end, but the unit has not passed.
    spoilt = sample.failed & (
        (sample.lower < time) | (sample.lower <= 1.001 * sample.lower[alive].max(initial=0))
    )
    reached = float(sample.count[(sample.lower >= time) & ~spoilt].sum())
    lost = float(sample.count[spoilt].sum()) + sample.dead_at_start
    lower = float(special.betaincinv(reached, lost + 1, 1 - confidence))
    return Reliability(time, reached / (reached + lost), lower)


def cautions(sample: Sample, lives: dict[str, float]) -> list[str]:
    """What to bear in mind about a fit of this sample, and about these named lives taken from it."""
    notes = set_aside(sample)
    if sample.failures < FEW_FAILURES:
        notes.append(f"With only {sample.failures} failed, go by the bounds rather than the estimates.")
    name, life = max(lives.items(), key=lambda item: item[1])
    if life > 2 * sample.longest:
        times = float(f"{min(life / sample.longest, 1e300):.3g}")
        notes.append(
            f"{name} is {times:,.6g} times the longest time observed: so long an "
            "extrapolation rests on the distribution's form, which the data cannot check out there."
        )
    return notes
