"""All of a group's readings as numpy arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sqlalchemy import BigInteger, cast

from rig.store import schema
from rig.store.database import Database
from rig.store.errors import DamagedError
from rig.store.records import Device
from rig.store.samples import Batch, batches
from rig.store.schema import QUALITIES, seconds

Floats = NDArray[np.float64]

# Most of the cost of reading is the making of Python objects, so a sample's three integers travel as one.
_DEVICES, _CODES = 1 << 24, 1 << 4
_samples, _strings = schema.samples.c, schema.string_scans.c
_KEY = (cast(_samples.scan, BigInteger) * _DEVICES + _samples.device) * _CODES + _samples.quality
_COLUMNS = (
    (_strings.scan, _strings.string, _strings.exposure_h, _strings.current_a),
    (_KEY, _samples.voltage_v),
)
_SAMPLE = np.dtype([("key", "i8"), ("voltage_v", "f8")])


@dataclass(frozen=True)
class Arrays:
    """A group's readings, with a row for each scan and a column for each LED.

    Where an LED was not read, its numbers are nan and its quality is "missing".
    """

    devices: tuple[str, ...]
    scan: NDArray[np.int64]  # one for each row, as are the next two
    time: Floats
    temperature_c: Floats
    exposure_h: Floats
    current_a: Floats
    voltage_v: Floats  # as read, whatever its quality
    quality: NDArray[np.object_]  # the names, so `quality == "good"` is a mask


def read_arrays(database: Database, run: int, devices: Sequence[Device], group: str) -> Arrays:
    members = [device for device in devices if device.group == group]
    try:
        parts = [_part(batch, members) for batch in batches(database, run, devices, group, *_COLUMNS)]
        columns = zip(*(parts or [_part(Batch([], [], []), members)]), strict=True)
        scan, time, temperature_c, exposure_h, current_a, voltage_v, codes = map(np.concatenate, columns)
        quality = np.array(QUALITIES, dtype=object)[codes]
    except (LookupError, TypeError, ValueError):
        raise DamagedError(database.name, "parts of its scans are missing") from None
    names = tuple(device.name for device in members)
    return Arrays(names, scan, time, temperature_c, exposure_h, current_a, voltage_v, quality)


def _part(batch: Batch, members: Sequence[Device]) -> tuple[NDArray[Any], ...]:
    scan = np.array([row[0] for row in batch.scans], np.int64)
    time = np.array([seconds(row[1]) for row in batch.scans], float)
    temperature_c = np.array([row[2] for row in batch.scans], float)

    samples = np.fromiter(batch.samples, _SAMPLE, len(batch.samples))
    place, code = np.divmod(samples["key"], _CODES)
    its_scan, its_device = np.divmod(place, _DEVICES)
    cells = _positions(scan, its_scan), _positions([device.number for device in members], its_device)
    voltage_v = np.full((len(scan), len(members)), np.nan)
    voltage_v[cells] = samples["voltage_v"]
    codes = np.full(voltage_v.shape, QUALITIES.index("missing"), np.int8)
    codes[cells] = code

    strings = {name: index for index, name in enumerate({device.string for device in members})}
    places = (
        _positions(scan, [row[0] for row in batch.strings]),
        np.array([strings[row[1]] for row in batch.strings], int),
    )
    string_of_cell = cells[0], np.array([strings[device.string] for device in members], int)[cells[1]]
    shared = []
    for column in (2, 3):  # exposure_h, current_a
        by_string = np.full((len(scan), len(strings)), np.nan)
        by_string[places] = np.array([row[column] for row in batch.strings], float)
        by_device = np.full(voltage_v.shape, np.nan)
        by_device[cells] = by_string[string_of_cell]
        shared.append(by_device)
    return scan, time, temperature_c, *shared, voltage_v, codes


def _positions(rising: ArrayLike, wanted: ArrayLike) -> NDArray[np.intp]:
    """Find each wanted number among the rising ones, or raise LookupError.

    A reading whose scan or LED has been deleted must not pass for its neighbour's.
    """
    found = np.asarray(rising).searchsorted(np.asarray(wanted))
    if not np.array_equal(np.asarray(rising)[found], wanted):
        raise LookupError
    return found
