"""The `--drift` flag, which `rigd detect` and `rigd import` share."""

from rig.cli.options import flag_quantity
from rig.core.errors import InputError


def parse_drift(typed: str | None) -> float | None:
    """Return the share of the starting voltage that the flag gives, if it was given."""
    if typed is None:
        return None
    share = flag_quantity("--drift", typed, "fraction")
    if not 0 < share < 1:
        raise InputError(f"--drift {typed}: give a size above 0 % and below 100 %, without a sign")
    return share
