"""The checks of a run's history. Each yields its breaches in words, and each bound has its reason beside it."""

from collections.abc import Callable, Iterator

from benchmarks.campaign.checks import exposure, failures, hands, off, progress, record, stress
from benchmarks.campaign.checks.facts import Facts

CHECKS: dict[str, Callable[[Facts], Iterator[str]]] = {
    "hands": hands.check,
    "exposure": exposure.check,
    "stress": stress.check,
    "off": off.check,
    "progress": progress.check,
    "failures": failures.check,
    "record": record.check,
}
