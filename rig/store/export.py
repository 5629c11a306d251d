"""A run as flat tables, and those as the lines of CSV or JSON. Memory stays flat however long it is."""

import json
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import repeat
from typing import TYPE_CHECKING, Any

from rig.core.errors import InputError
from rig.store.reader import Reader
from rig.store.records import Life, Night, Stress
from rig.store.schema import stamp
from rig.store.stress import until

if TYPE_CHECKING:
    from rig.plan.model import Plan

# Every export of light has these columns. Any further figure that a reading holds follows them.
_LIGHT_FIGURES = (
    *("cct_k", "u_prime", "v_prime", "colour_shift", "duv", "ra", "luminous_flux", "radiant_flux"),
    *("absolute", "peak_nm", "centroid_nm", "fwhm_nm"),
)
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


@dataclass(frozen=True)
class Sheet:
    """A table whose rows are made as they are asked for. A new column goes last, for the sake of scripts."""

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
    return _with_serials(reader, Sheet(columns.split(), rows))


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
    return _with_serials(reader, Sheet(columns.split(), rows))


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
    return _with_serials(reader, Sheet(("device", "exposure_h", "wear_v", "group", "simulated"), rows))


def light(reader: Reader) -> Sheet:
    readings, simulated, serials = reader.light(), reader.info.simulated, reader.serials()
    groups = {device.name: device.group for device in reader.devices()}
    first = ["time", "device", "serial", "exposure_h", "maintenance", "quality"]
    last = ["integration_s", "round", "reference", "imported", "group", "simulated"]
    stored = (name for reading in readings for name in reading.figures if name not in (*first, *last))
    figures = list(dict.fromkeys([*_LIGHT_FIGURES, *stored]))
    rows = (
        (
            *(stamp(r.time), r.device, serials.get(r.device), r.exposure_h, r.maintenance, r.quality),
            *map(r.figures.get, figures),
            *(r.integration_s, r.round, r.reference, r.imported, groups.get(r.device), simulated),
        )
        for r in readings
    )
    return Sheet([*first, *figures, *last], rows)


def spectra(reader: Reader) -> Sheet:
    simulated, serials = reader.info.simulated, reader.serials()

    def rows() -> Iterator[Sequence[object]]:
        for r in reader.light():
            spectrum: Any = reader.spectrum(r)
            if spectrum is None:
                continue
            taken = (stamp(r.time), r.device, serials.get(r.device), r.exposure_h, r.quality)
            dark = repeat(None) if spectrum.dark is None else spectrum.dark.tolist()
            for pixel in zip(spectrum.wavelengths_nm.tolist(), spectrum.values.tolist(), dark, strict=False):
                yield (*taken, *pixel, r.integration_s, r.round, simulated)

    columns = "time device serial exposure_h quality wavelength_nm value dark integration_s round simulated"
    return Sheet(columns.split(), rows())


def measurements(reader: Reader) -> Sheet:
    simulated, serials = reader.info.simulated, reader.serials()
    rows = (
        (
            m.device,
            serials.get(m.device),
            m.quantity,
            m.exposure_h,
            m.value,
            m.time and stamp(m.time),
            simulated,
        )
        for m in reader.measurements()
    )
    return Sheet(["device", "serial", "quantity", "exposure_h", "value", "time", "simulated"], rows)


def life(reader: Reader, criterion: str | None, plan: "Plan | None", night: Night | None = None) -> Sheet:
    """Tabulate the lives with their planned stresses. A stress that changed during a life is left empty."""
    simulated = reader.info.simulated
    known: Mapping[str, Any] = night.status if night else reader.status() or {}
    criterion = criterion or known.get("criterion", "hard")
    profiles = _profiles(plan) if plan else {}
    steps = max(map(len, profiles.values()), default=0)
    steps = steps if steps > 1 else 0
    rows = []
    for led in reader.life(criterion, night):
        profile = profiles.get(led.group, [])
        celsius = None if len(set(profile)) > 1 else _constant(led.stresses, "temperature_c")
        row = [led.device, led.time_h, led.failed, led.cycles, led.on_h, led.kind, criterion, led.group]
        row += [celsius, _constant(led.stresses, "current_a"), simulated]
        for step in range(steps):
            row += _step(led, step, profile[step]) if step < len(profile) else [None, None]
        row += [led.serial, led.part, led.use_h, led.after_h, _constant(led.stresses, "humidity_pct")]
        rows.append([*row, "; ".join(map(_in_words, led.stresses)) or None])
    columns = "device time_h failed cycles on_h kind criterion group temperature_c current_a simulated"
    by_step = [f"step{step + 1}_{unit}" for step in range(steps) for unit in ("h", "c")]
    return Sheet(
        [*columns.split(), *by_step, *["serial", "part", "use_h", "after_h", "humidity_pct", "history"]], rows
    )


def only(reader: Reader, sheet: Sheet, leds: Collection[str]) -> Sheet:
    """Keep the rows of these LEDs, each given by its name or its serial number."""
    if "device" not in sheet.columns:
        raise InputError("--device: this table has no rows of single LEDs")
    names, column = set(map(reader.name_of, leds)), sheet.columns.index("device")
    return Sheet(sheet.columns, (row for row in sheet.rows if row[column] in names))


def _with_serials(reader: Reader, sheet: Sheet) -> Sheet:
    serials: Mapping[Any, str] = reader.serials()
    if not serials:
        return sheet
    column = sheet.columns.index("device")
    return Sheet([*sheet.columns, "serial"], ((*row, serials.get(row[column])) for row in sheet.rows))


def _profiles(plan: "Plan") -> dict[str, list[float]]:
    steps = {name: plan.chambers[group.chamber].steps for name, group in plan.groups.items()}
    return {name: [step.temperature_c for step in its] for name, its in steps.items()}


def _constant(stresses: Iterable[Stress], condition: str) -> float | None:
    values: set[float | None] = {getattr(stress, condition) for stress in stresses}
    return values.pop() if len(values) == 1 else None


def _step(led: Life, step: int, planned_c: float) -> list[float | None]:
    """Return the hours that an LED spent at a step, and their temperature, which may not be today's plan's."""
    hours = sum(led.step_exposure_h[step : step + 1], 0.0)
    if not hours:
        return [0.0, planned_c]
    backwards = reversed(until(led.stresses, sum(led.step_exposure_h[: step + 1])))
    return [hours, _constant(until(backwards, hours), "temperature_c")]


def _in_words(stress: Stress) -> str:
    units = (stress.temperature_c, "C"), (stress.humidity_pct, "%RH"), (stress.current_a, "A")
    conditions = ", ".join(f"{value:.10g} {unit}" for value, unit in units if value is not None)
    return f"{stress.hours:.10g} h at {conditions}"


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
    """Yield the table as one JSON array, with an object on each line."""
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
    """Quote a text for CSV. One that begins like a formula gets an apostrophe, or a spreadsheet would run it."""
    if _FORMULA.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
