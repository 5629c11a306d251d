"""Simulated instruments."""

from simulators._settings import SETTINGS, Setting
from simulators._spec import FAULTS, BenchSpec, ChamberSpec, Fault, FaultKind, InstrumentSpec, StringSpec

__all__ = [
    "FAULTS",
    "SETTINGS",
    "BenchSpec",
    "ChamberSpec",
    "Fault",
    "FaultKind",
    "InstrumentSpec",
    "Setting",
    "StringSpec",
]
