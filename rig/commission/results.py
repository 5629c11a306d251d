"""What a commissioning has found, as plain data for the terminal and the report."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from rig.report.findings import Table

Verdict = Literal["ok", "warning", "FAILED", "skipped"]


@dataclass(frozen=True)
class Check:
    """One verdict. `text` names the instrument or the channel, and says what to do about a fault."""

    step: str
    verdict: Verdict
    text: str


@dataclass
class Results:
    """The checks and the tables of each step. `tell` hears of each check as soon as it is made."""

    tell: Callable[[Check], None] = lambda check: None
    step: str = ""
    checks: list[Check] = field(default_factory=list)
    tables: list[tuple[str, Table]] = field(default_factory=list)

    def add(self, verdict: Verdict, text: str) -> None:
        """Enter a check under the present step."""
        self.checks.append(Check(self.step, verdict, text))
        self.tell(self.checks[-1])

    def judge(self, faults: list[str], otherwise: str) -> None:
        """Enter each fault, or else the sentence that says that there is none."""
        for fault in faults:
            self.add("FAILED", fault)
        if not faults:
            self.add("ok", otherwise)

    def show(self, table: Table) -> None:
        """Keep a table of the present step's measurements for the report."""
        if table.rows:
            self.tables.append((self.step, table))

    def having(self, verdict: Verdict) -> list[Check]:
        """Return the checks with this verdict."""
        return [check for check in self.checks if check.verdict == verdict]
