"""The `--drift` flag, which `rigd detect` and `rigd import` share."""

from rig.core.errors import InputError


def parse_drift(typed: str | None) -> float | None:
    """Return the share of the starting voltage that the flag gives, if it was given."""
    from rig.plan.quantities import parse_quantity

    if typed is None:
        return None
    try:
        share = parse_quantity(typed, "fraction")
    except ValueError as error:
        raise InputError(f"--drift: {error}") from None
    if not 0 < share < 1:
        raise InputError(f"--drift {typed}: give a size above 0 % and below 100 %, without a sign")
    return share
