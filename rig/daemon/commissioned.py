"""What this machine remembers of a bench's last commissioning, so that a run can store it.

A commissioning of simulators is noted apart, so it neither stands for a real one nor replaces it.
"""

import contextlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path

from rig.core.folder import write_whole
from rig.core.status import iso_time
from rig.daemon.last_use import notes_of
from rig.plan.model import Plan


@dataclass(frozen=True)
class Commissioning:
    """One commissioning. `wiring` has each supply's address, with the channels that it was to feed."""

    time: str
    plan: str
    simulated: bool
    failed: int
    skipped: int
    report: str
    wiring: dict[str, list[int]]

    def in_words(self, plan: Plan) -> str:
        """Say what it is worth to a run of this plan."""
        bench = "simulated bench" if self.simulated else "bench"
        outcome = f"FAILED {self.failed} of its checks" if self.failed else "passed"
        same = all(self.wiring.get(supply) == leds for supply, leds in _wiring(plan).items())
        return (
            f"The {bench} was last commissioned on {self.time[:10]} at {self.time[11:16]} UTC, with the plan "
            f"{self.plan}, and {outcome}{', with some steps skipped' * bool(self.skipped)}."
            + " That plan's strings had other channels than this run's."
            * (not same)
        )


def note_commissioning(
    plan: Plan, time: float, simulated: bool, failed: int, skipped: int, report: Path
) -> None:
    """Remember a commissioning with each of the plan's instruments."""
    note = Commissioning(iso_time(time), plan.name, simulated, failed, skipped, str(report), _wiring(plan))
    with contextlib.suppress(OSError):
        for path in _notes(plan, simulated):
            write_whole(path, json.dumps(asdict(note)))


def last_commissioning(plan: Plan, simulated: bool) -> Commissioning | None:
    """Return the commissioning of the plan's instruments, or None if any has had none.

    Where they were commissioned apart, one that failed counts, and otherwise the oldest.
    """
    try:
        notes = [Commissioning(**json.loads(path.read_bytes())) for path in _notes(plan, simulated)]
        note = min(notes, key=lambda each: (not each.failed, each.time))
        note.in_words(plan)  # a damaged note counts as absent
    except (OSError, ValueError, TypeError, AttributeError):
        return None
    return note


def _notes(plan: Plan, simulated: bool) -> list[Path]:
    return notes_of(plan, plan.used_instruments, "rehearsed" if simulated else "commissioned")


def _wiring(plan: Plan) -> dict[str, list[int]]:
    from drivers import canonical_address

    return {
        canonical_address(plan.connection(supply)): sorted(leds)
        for group in plan.groups.values()
        for supply, leds in group.strings.items()
    }
