"""The rules that tie a plan's keys together. Each is small, so that one faulty key silences few of them."""

from rig.plan.document import Document
from rig.plan.model import Plan
from rig.plan.rules import climate, instruments, names, outcome, services, timing, wiring
from rig.plan.rules.findings import Findings


def apply_rules(plan: Plan, document: Document) -> list[str]:
    """Faults go to the document; the warnings are returned."""
    found = Findings(document)
    # Names and drivers come first: what does not exist must be refused before another rule looks it up.
    for part in (names, instruments, wiring, timing, climate, outcome, services):
        part.check(plan, found)
    return found.warnings
