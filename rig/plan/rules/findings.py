"""What the rules of a plan report to, and how they are tried on a plan that is already known to be faulty."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import product

from rig.plan.document import Document, Key
from rig.plan.model import Plan


class Findings:
    """Faults and warnings about one part of a plan."""

    def __init__(self, document: Document, within: Key = (), warnings: list[str] | None = None) -> None:
        self.document, self.within = document, within
        self.warnings = [] if warnings is None else warnings

    def at(self, *key: str | int) -> "Findings":
        return Findings(self.document, self.within + key, self.warnings)

    def top(self) -> "Findings":
        return Findings(self.document, (), self.warnings)

    def refuse(self, message: str) -> None:
        self.document.refuse(self.within, message)

    def warn(self, message: str) -> None:
        self.warnings.append(self.document.placed(self.within, message))

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Try a rule, and drop it if it stumbles on a key, a name or a driver that was already refused."""
        try:
            yield
        except (AttributeError, LookupError):
            if not self.document.faulty:
                raise

    def try_all(self, plan: Plan, *rules: Callable[[Plan, "Findings"], None]) -> None:
        for rule in rules:
            with self.attempt():
                rule(plan, self)

    def try_each(self, plan: Plan, section: str, *rules: Callable[[Plan, str, "Findings"], None]) -> None:
        """Try the rules on each of the plan's instruments, chambers or groups."""
        for rule, name in product(rules, getattr(plan, section, ())):
            with self.attempt():
                rule(plan, name, self.at(section, name))
