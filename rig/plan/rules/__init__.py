"""The rules that tie a plan's keys together. Each is small, so that one faulty key silences few of them."""

from rig.plan.document import Document
from rig.plan.model import Plan
from rig.plan.rules import (
    buses,
    calendar,
    climate,
    instruments,
    light,
    names,
    outcome,
    serials,
    services,
    timing,
    use,
    wiring,
)
from rig.plan.rules.findings import Findings


def apply_rules(plan: Plan, document: Document) -> list[str]:
    """Apply every rule. Faults go to the document, and the warnings are returned."""
    found = Findings(document)
    # Names and drivers come first: what does not exist must be refused before another rule looks it up.
    # The buses come last, because their sums need a plan without faults.
    parts = (
        names,
        instruments,
        wiring,
        serials,
        timing,
        climate,
        outcome,
        use,
        light,
        calendar,
        services,
        buses,
    )
    for part in parts:
        part.check(plan, found)
    return list(dict.fromkeys(found.warnings))
