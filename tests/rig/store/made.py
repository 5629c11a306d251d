"""Small runs to store, and plain SQL to look at them with."""

import json
from contextlib import closing

import numpy as np
from sqlalchemy import inspect, select, text

from rig.store import schema
from rig.store.database import Database
from rig.store.mirror import Mirror
from rig.store.records import (
    Climate,
    Device,
    Event,
    LightReading,
    Night,
    Scan,
    StartRecord,
    StoredSpectrum,
    StringScan,
    Wear,
)
from rig.store.writer import Writer

START = 1_800_000_000.0  # 2027-01-15 08:00 UTC
DEVICES = [
    Device(1001, "1001", "main", "psu1"),
    Device(1002, "1002", "main", "psu1"),
    Device(1003, "1003", "main", "psu2"),
]


def volts(number, device):
    return 8 + device % 1000 / 10 + number * 7919 % 1000 / 1e6


def scan(number, devices=DEVICES, time=None, odd=None):
    """One a minute. `odd` gives some LEDs a voltage and a quality of their own."""
    strings = []
    for string in dict.fromkeys(device.string for device in devices):
        channels = [device.number for device in devices if device.string == string]
        read = [(odd or {}).get(channel, (volts(number, channel), "good")) for channel in channels]
        current_a = 1.0 if string == "psu1" else 0.7
        strings.append(
            StringScan(string, number / 60, number, current_a, "cc", channels, *zip(*read, strict=True))
        )
    return Scan(number, START + 60 * number if time is None else time, devices[0].group, 90.25, strings)


def verdict(number, kind, device, exposure_h, **detail):
    return Event(number, START + number, kind, "alert", kind, device, "psu1", exposure_h, 60, detail)


def lit(round, device, maintenance=1.0, quality="good"):
    """One round a day, with 2,048 noisy pixels."""
    random, nm = np.random.default_rng(round), np.linspace(340, 1020, 2048)
    dark = random.normal(1500, 8, 2048).round()
    spectrum = StoredSpectrum(nm, random.normal(dark + 4e4 * np.exp(-(((nm - 560) / 60) ** 2)), 8), dark)
    taken = (round, device, START + 86400 * round, 24.0 * round, quality)
    return LightReading(*taken, maintenance, {"cct_k": 4000.0, "ra": None}, 0.05, spectrum)


def note(number, words="A note."):
    return Event(number, START + number, "note", "info", words)


def status(hours=10.0, state="running", devices=DEVICES, steps=None, **more):
    book = {
        "exposure_h": hours,
        "on_h": hours / 2,
        "cycles": round(60 * hours),
        "bridged": False,
        "state": "ok",
    }
    books = {device.name: book | {"step_exposure_h": steps or [hours]} for device in devices}
    return {"state": state, "criterion": "hard", "chambers": {}, "devices": books, **more}


def state(*arguments, **more):
    return {"status": json.dumps(status(*arguments, **more))}


def minutes(first, last):
    """Every kind of record, for scans `first` to `last`."""
    records = []
    for n in range(first, last + 1):
        records += [scan(n), Climate(n, START + 60 * n, "oven", "chamber", 90 + n % 7 / 10, None)]
        if n % 10 == 0:
            records += [note(n // 10), *(Wear(d.number, n // 10, n, n / 60, n / 1e5) for d in DEVICES)]
        if n % 100 == 0:
            records.append(Night(f"{2027 + n // 100}-01-01", START + 60 * n, n // 10, n, status(n / 60)))
    return records


def begun(target, id="run-a", name="alpha", devices=DEVICES, plan="", simulated=True):
    writer = Writer(target, durable=False)
    writer.begin(id, name, simulated, START, devices)
    writer.commit([StartRecord(START, "0.1.0", plan, {"daq": "Agilent Technologies,34980A"})], {})
    return writer


def copy(folder, target):
    with Mirror(folder, str(target)) as mirror:
        while mirror.step():
            pass


def sql(target, statement):
    with closing(Database(target, write=True)) as database, database.transaction() as connection:
        result = connection.execute(text(statement))
        return [tuple(row) for row in result] if result.returns_rows else None


def content(target, id="run-a", leave_out=()):
    """Every row of a run, in a form that is the same in either database."""

    def plain(column, value):
        if value is not None and column.name in ("time", "started"):
            return schema.seconds(value)
        return round(value, 6) if value and column.name.startswith("sum_") else value  # summed in any order

    tables = {}
    with closing(Database(target, write=False)) as database, database.transaction() as connection:
        run = connection.scalar(select(schema.runs.c.run).where(schema.runs.c.id == id))
        present = inspect(connection).get_table_names()
        for name, table in schema.metadata.tables.items():
            if name in present and name not in ("qualities", *leave_out):
                columns = list(table.c)[1:]
                rows = connection.execute(select(*columns).where(table.c.run == run))
                tables[name] = sorted((tuple(map(plain, columns, row)) for row in rows), key=repr)
    return tables
