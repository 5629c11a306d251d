"""A simulated bench: instruments that speak their real bytes, with chambers and ageing LEDs behind them."""

from importlib import import_module
from typing import TYPE_CHECKING

from simulators._settings import SETTINGS, Setting
from simulators._spec import (
    FAULTS,
    BenchSpec,
    ChamberSpec,
    Fault,
    FaultKind,
    InstrumentSpec,
    LightSpec,
    StringSpec,
)

__all__ = [
    "FAULTS",
    "SETTINGS",
    "Bench",
    "BenchSpec",
    "ChamberSpec",
    "Fault",
    "FaultKind",
    "InstrumentSpec",
    "LightSpec",
    "Port",
    "Setting",
    "StringSpec",
    "serve",
]

if TYPE_CHECKING:
    from simulators._bench import Bench
    from simulators._port import Port
    from simulators._serve import serve
else:

    def __getattr__(name):
        # A real run needs only the settings and the faults, to check its plan.
        if name not in ("Bench", "Port", "serve"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"simulators._{name.lower()}"), name)
