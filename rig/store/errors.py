"""What can go wrong with a database."""

from rig.core.errors import InputError, RigError


class StoreError(RigError):
    """The database is locked, full or away. The same call may be tried again."""


class UnusableStoreError(StoreError, InputError):
    """The database is damaged, someone else's, or from a newer rigd. Trying again will not help."""


class DamagedError(UnusableStoreError):
    """The database holds a broken page, or nonsense that points to a changed byte or a deleted row."""

    def __init__(self, name: str, sign: str) -> None:
        super().__init__(
            f"{name} is damaged ({sign}); keep a copy of it, then restore a backup or try sqlite3's .recover"
        )
