"""What can go wrong with a database."""

from rig.errors import InputError, RigError


class StoreError(RigError):
    """The database is locked, full or away. The same call may be tried again."""


class UnusableStoreError(StoreError, InputError):
    """The database is damaged, someone else's, or from a newer rigd. Trying again will not help."""
