"""Instruments behind five small interfaces: `Supply`, `Meter`, `Chamber`, `Spectrometer` and `Positioner`.

Importing this package, or asking about a driver, loads neither pymeasure nor numpy. `create` does.
"""

from typing import TYPE_CHECKING

from drivers._connection import (
    Connection,
    bus_of,
    canonical_address,
    is_gpib,
    is_rs232,
    lock_names,
)
from drivers._interfaces import (
    Chamber,
    ChamberReading,
    Frame,
    InstrumentError,
    LinkError,
    Meter,
    Positioner,
    PositionerReading,
    Sensor,
    Spectrometer,
    Supply,
    SupplyReading,
    Transport,
)
from drivers._registry import DriverInfo, check_connection, create, driver_info, driver_names, timing_of
from drivers._timing import Timing

__all__ = [
    "Chamber",
    "ChamberReading",
    "Connection",
    "DriverInfo",
    "Frame",
    "InstrumentError",
    "Link",
    "LinkError",
    "Meter",
    "Positioner",
    "PositionerReading",
    "Sensor",
    "Spectrometer",
    "Supply",
    "SupplyReading",
    "Timing",
    "Transport",
    "bus_of",
    "canonical_address",
    "check_connection",
    "create",
    "driver_info",
    "driver_names",
    "is_gpib",
    "is_rs232",
    "lock_names",
    "timing_of",
]

if TYPE_CHECKING:
    from drivers._link import Link
else:

    def __getattr__(name):
        # Link is a pymeasure adapter, so it is loaded only for a driver that asks for it.
        if name != "Link":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from drivers._link import Link

        return Link
