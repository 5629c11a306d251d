"""Records on their way to the store."""

from collections.abc import Callable
from dataclasses import dataclass, field

from rig.store.records import Record


@dataclass
class Journal:
    """The records that wait for the next commit, and how soon that is wanted."""

    pending: list[Record] = field(default_factory=list)
    changed: bool = False
    urgent: bool = False
    error: str | None = None  # why the store is taking nothing
    wake: Callable[[], None] = lambda: None  # tells whoever commits that `changed` or `urgent` has been set

    def add(self, record: Record) -> None:
        self.pending.append(record)
        self.touch()

    def touch(self) -> None:
        """Have the state stored soon."""
        if not self.changed:
            self.changed = True
            self.wake()

    def hurry(self) -> None:
        """Have the state stored at once."""
        self.changed = self.urgent = True
        self.wake()
