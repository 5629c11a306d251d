"""Light readings and their spectra, which format 2 added."""

import hashlib
import zlib
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Connection, func, select

from rig.store import bulk, schema
from rig.store.errors import DamagedError
from rig.store.records import LightReading, StoredSpectrum
from rig.store.schema import parsed, seconds, stamp
from rig.store.values import as_json, as_real, as_text

_light, _wavelengths = schema.light.c, schema.wavelengths.c
_SINGLE, _DOUBLE = "<f4", "<f8"


def add(connection: Connection, run: int, readings: Sequence[LightReading]) -> None:
    """Store the rig's readings. In each round, an LED's first good reading stands, or else its latest."""
    for reading in readings:
        earlier = connection.execute(select(_light.quality, _light.time).where(*_key(run, reading))).first()
        if earlier is None or (
            earlier.quality != "good"
            and (reading.quality == "good" or stamp(reading.time) > stamp(seconds(earlier.time)))
        ):
            _put(connection, run, reading)


def add_imported(connection: Connection, run: int, readings: Sequence[LightReading]) -> None:
    """Store readings from files. One replaces an earlier import of the same LED at the same exposure."""
    for reading in readings:
        its = (_light.run == run, _light.imported, _light.device == reading.device)
        query = select(_light.exposure_h, _light.round).where(*its)
        rounds = {row.exposure_h: row.round for row in connection.execute(query)}
        number = rounds.get(reading.exposure_h, len(rounds) + 1)
        _put(connection, run, replace(reading, imported=True, round=number))


def read(
    connection: Connection, run: int, devices: Collection[str] | None, upto_time: float | None
) -> list[LightReading]:
    """Return the rig's readings in the order of their rounds, then the imported ones by exposure."""
    query = select(*list(_light)[:-3]).where(_light.run == run)
    if devices is not None:
        query = query.where(_light.device.in_(devices))
    rows = sorted(
        connection.execute(query),
        key=lambda r: (r.imported, r.exposure_h if r.imported else r.round, r.number),
    )
    return [
        LightReading(
            *(r.round, r.device, seconds(r.time), r.exposure_h, r.quality, r.maintenance, parsed(r.figures)),
            integration_s=r.integration_s,
            reference=r.reference,
            imported=r.imported,
        )
        for r in rows
        if upto_time is None or seconds(r.time) <= upto_time
    ]


def read_spectrum(connection: Connection, run: int, reading: LightReading) -> StoredSpectrum | None:
    """Return the spectrum that was stored with a reading, if there was one."""
    query = select(_light.wavelengths, _light.spectrum, _light.dark).where(*_key(run, reading))
    row = connection.execute(query).first()
    if row is None or row.spectrum is None:
        return None
    its = (_wavelengths.run == run, _wavelengths.digest == row.wavelengths)
    wavelengths_nm = _unpacked(connection.scalar(select(_wavelengths.nm).where(*its)), _DOUBLE)
    dark = None if row.dark is None else _unpacked(row.dark, _SINGLE)
    return StoredSpectrum(wavelengths_nm, _unpacked(row.spectrum, _SINGLE), dark)


def _key(run: int, reading: LightReading) -> tuple[Any, ...]:
    return (
        _light.run == run,
        _light.imported == reading.imported,
        _light.device == as_text(reading.device),
        _light.round == reading.round,
    )


def _put(connection: Connection, run: int, r: LightReading) -> None:
    """Write a row under a new number, by which a copy of the run knows that it has yet to take it."""
    packed: tuple[str | bytes | None, ...] = (None, None, None)
    if r.spectrum is not None:
        nm = _packed(r.spectrum.wavelengths_nm, _DOUBLE)
        digest = hashlib.sha256(nm).hexdigest()[:16]
        bulk.insert(connection, schema.wavelengths, [(run, digest, nm)])
        dark = None if r.spectrum.dark is None else _packed(r.spectrum.dark, _SINGLE)
        packed = (digest, _packed(r.spectrum.values, _SINGLE), dark)
    number = (connection.scalar(select(func.max(_light.number)).where(_light.run == run)) or 0) + 1
    key = (run, bool(r.imported), as_text(r.device), int(r.round))
    taken = (number, stamp(r.time), float(r.exposure_h), as_text(r.quality), bool(r.reference))
    results = (as_real(r.integration_s), as_real(r.maintenance), as_json(r.figures))
    bulk.insert(connection, schema.light, [(*key, *taken, *results, *packed)], replace=True)


def _packed(values: Any, kind: str) -> bytes:
    """Compress numbers with all their first bytes together, then all their second: neighbours are alike."""
    import numpy as np

    array = np.ascontiguousarray(values, kind)
    return zlib.compress(array.view(np.uint8).reshape(-1, array.itemsize).T.tobytes())


def _unpacked(stored: Any, kind: str) -> Any:
    import numpy as np

    try:
        planes = np.frombuffer(zlib.decompress(stored), np.uint8).reshape(np.dtype(kind).itemsize, -1)
    except (zlib.error, TypeError, ValueError):
        raise DamagedError("the database", "a spectrum cannot be unpacked") from None
    return np.frombuffer(planes.T.tobytes(), kind).astype(float)
