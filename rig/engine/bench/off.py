"""Switching a supply off and confirming it. The guard uses this too, so it imports next to nothing."""

from drivers import InstrumentError, Supply


def confirm_off(supply: Supply, *, connected: bool) -> None:
    """Raises unless the supply itself says that it is off. A link that fails is reopened once."""
    try:
        _switch_off(supply, connected)
    except Exception:
        _switch_off(supply, connected=False)


def _switch_off(supply: Supply, connected: bool) -> None:
    if not connected:
        supply.connect()
    supply.switch(False)
    if supply.is_on():
        raise InstrumentError("its output stays on")
