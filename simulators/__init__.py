"""A simulated bench: instruments that speak their real bytes, with chambers and ageing LEDs behind them."""

from simulators._bench import Bench
from simulators._port import Port
from simulators._serve import serve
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
