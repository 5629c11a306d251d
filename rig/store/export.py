"""A run as flat tables, and those as the lines of CSV or JSON. Memory stays flat however long it is."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from rig.store.reader import Reader
from rig.store.records import Night
from rig.store.schema import stamp

if TYPE_CHECKING:
    from rig.plan.model import Plan

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


@dataclass(frozen=True)
class Sheet:
    columns: Sequence[str]
    rows: Iterable[Sequence[object]]


def samples(reader: Reader, group: str | None) -> Sheet:
    columns = "time device exposure_h voltage_v quality current_a temperature_c "
    columns += "mode cycles scan group string simulated"
    simulated, time_of = reader.info.simulated, lru_cache(1)(stamp)
    rows = (
        (
            time_of(time),
            device,
            hours,
            volts,
            quality,
            amps,
            celsius,
            mode,
            cycles,
            scan,
            its,
            string,
            simulated,
        )
        for time, scan, device, its, string, hours, cycles, volts, quality, amps, mode, celsius in (
            reader.samples(group)
        )
    )
    return Sheet(columns.split(), rows)


def events(reader: Reader) -> Sheet:
    columns = "time kind device exposure_h cycles level message source group number detail simulated"
    simulated = reader.info.simulated
    groups: dict[str | None, str] = {device.name: device.group for device in reader.devices()}
    rows = (
        (
            *(stamp(e.time), e.kind, e.device, e.exposure_h, e.cycles, e.level, e.message, e.source),
            *(groups.get(e.device), e.number, e.detail, simulated),
        )
        for e in reader.every_event()
    )
    return Sheet(columns.split(), rows)


def climate(reader: Reader) -> Sheet:
    simulated = reader.info.simulated
    rows = (
        (stamp(c.time), c.chamber, c.sensor, c.temperature_c, c.humidity_pct, simulated)
        for c in reader.climate_readings()
    )
    return Sheet(("time", "chamber", "sensor", "temperature_c", "humidity_pct", "simulated"), rows)


def wear(reader: Reader) -> Sheet:
    simulated = reader.info.simulated
    rows = (
        (device.name, w.exposure_h, w.wear_v, device.group, simulated)
        for device in reader.devices()
        for w in reader.wear_readings(device.name)
    )
    return Sheet(("device", "exposure_h", "wear_v", "group", "simulated"), rows)


def life(reader: Reader, criterion: str | None, plan: "Plan | None", night: Night | None = None) -> Sheet:
    """The stresses are the planned ones. An imported run has no plan, and at most a temperature."""
    status, simulated = reader.status(), reader.info.simulated
    known: Mapping[str, Any] = night.status if night else status or {}
    criterion = criterion or known.get("criterion", "hard")
    lives = reader.life(criterion, night)
    temperatures: dict[str, list[float]] = {group: [] for group in reader.groups()}
    currents: dict[str, float] = {}
    if plan is not None:
        for name, group in plan.groups.items():
            temperatures[name] = [step.temperature_c for step in plan.chambers[group.chamber].steps]
            currents[name] = group.current_a
    elif status is not None:
        temperatures |= {name: [chamber["setpoint_c"]] for name, chamber in status["chambers"].items()}
    steps = max(map(len, temperatures.values()), default=0)
    steps = steps if steps > 1 else 0
    columns = "device time_h failed cycles on_h kind criterion group temperature_c current_a simulated"
    rows = []
    for led in lives:
        its = temperatures[led.group]
        row = [led.device, led.time_h, led.failed, led.cycles, led.on_h, led.kind, criterion, led.group]
        row += [its[0] if len(set(its)) == 1 else None, currents.get(led.group), simulated]
        for step in range(steps):
            hours = led.step_exposure_h[step] if step < len(led.step_exposure_h) else 0.0
            row += [hours, its[step]] if step < len(its) else [None, None]
        rows.append(row)
    by_step = [f"step{step + 1}_{unit}" for step in range(steps) for unit in ("h", "c")]
    return Sheet([*columns.split(), *by_step], rows)


def csv_lines(sheet: Sheet) -> Iterator[str]:
    yield ",".join(sheet.columns) + "\n"
    above: Sequence[object] = [None] * len(sheet.columns)
    cells = [""] * len(sheet.columns)
    for row in sheet.rows:
        # The LEDs of one string share all but three of their values, so most cells are written already.
        cells = [cell if new is old else _cell(new) for new, old, cell in zip(row, above, cells, strict=True)]
        above = row
        yield ",".join(cells) + "\n"


def json_lines(sheet: Sheet) -> Iterator[str]:
    """One array, with an object to a line."""
    encode = json.JSONEncoder(allow_nan=False).encode
    before = "[\n"
    for row in sheet.rows:
        finite = (None if isinstance(value, float) and not math.isfinite(value) else value for value in row)
        yield before + encode(dict(zip(sheet.columns, finite, strict=True)))
        before = ",\n"
    yield "[]\n" if before == "[\n" else "\n]\n"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value)
    if isinstance(value, str):
        return _text_cell(value)
    if isinstance(value, int):
        return str(int(value))  # true is 1
    if isinstance(value, Mapping):
        return _text_cell(json.dumps(value, ensure_ascii=False)) if value else ""
    return "" if value is None else _text_cell(str(value))


@lru_cache(1024)
def _text_cell(text: str) -> str:
    """A spreadsheet runs a cell that begins like a formula, even a quoted one, but for the apostrophe."""
    if _FORMULA.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
