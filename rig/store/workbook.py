"""A run as one Excel workbook. Rows are written as they are read, so memory stays flat."""

import json
import math
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from itertools import chain, groupby
from typing import IO, Any

import xlsxwriter  # type: ignore[import-untyped]

from rig.store import export
from rig.store.export import Sheet
from rig.store.reader import Reader
from rig.store.schema import stamp

MOST_ROWS = 1_048_576  # of one sheet in Excel, with the header
_LONGEST_NAME, _LONGEST_TEXT = 31, 32_767
_NOT_IN_A_NAME = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")
_WIDTHS = {"time": 20, "message": 90, "detail": 40, "history": 45, "fact": 24, "value": 24, "line": 110}


def sheets_of(reader: Reader, criterion: str | None) -> Iterator[tuple[str, Sheet]]:
    """Yield the run's sheets by name, leaving out those that would be empty."""
    plan = reader.info.plan
    yield "About", Sheet(("fact", "value"), _about(reader, criterion))
    for name, sheet in (
        ("Life", export.life(reader, criterion, plan)),
        ("Events", export.events(reader)),
        ("Light", export.light(reader)),
        ("Measurements", export.measurements(reader)),
        *((f"Voltages {group}", _voltages(reader, group)) for group in reader.groups()),
        ("Wear", export.wear(reader)),
        ("Climate", export.climate(reader)),
        ("Plan", Sheet(("line",), ([line] for line in reader.info.plan_text.splitlines()))),
    ):
        rows = iter(sheet.rows)
        if (first := next(rows, None)) is not None:
            yield name, Sheet(sheet.columns, chain([first], rows))


def write_workbook(file: IO[bytes], sheets: Iterable[tuple[str, Sheet]]) -> None:
    """Write the sheets. One that is too long for Excel goes on in further sheets."""
    with tempfile.TemporaryDirectory(prefix="rigd-") as scratch:
        book = _Book(
            xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        )
        for name, sheet in sheets:
            book.add(name, _serial_beside_device(sheet))
        book.close()


class _Book:
    """An Excel workbook that is being written, one sheet after another."""

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._bold = workbook.add_format({"bold": True})
        self._date = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})

    def add(self, name: str, sheet: Sheet) -> None:
        page, line = self._page(name, sheet.columns), 0
        times = [column == "time" for column in sheet.columns]
        for row in sheet.rows:
            line += 1
            if line == MOST_ROWS:
                page, line = self._page(name, sheet.columns), 1
            for column, value in enumerate(row):
                if value is None:
                    continue
                if times[column]:
                    moment = datetime.fromisoformat(str(value)).replace(tzinfo=None)
                    page.write_datetime(line, column, moment, self._date)
                elif isinstance(value, float | int):
                    if math.isfinite(value):
                        page.write_number(line, column, value + 0)  # true is 1, as in CSV
                else:
                    _write_text(page, line, column, value)

    def close(self) -> None:
        try:
            self._workbook.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None  # the OSError that it wraps

    def _page(self, name: str, columns: Sequence[str]) -> Any:
        taken = {page.name.casefold() for page in self._workbook.worksheets()}
        name = _NOT_IN_A_NAME.sub("_", name)
        endings = ["", *(f" ({n})" for n in range(2, len(taken) + 2))]
        names = (name[: _LONGEST_NAME - len(ending)] + ending for ending in endings)
        page = self._workbook.add_worksheet(next(each for each in names if each.casefold() not in taken))
        page.freeze_panes(1, 0)
        for column, title in enumerate(columns):
            page.set_column(column, column, _WIDTHS.get(title, max(11, len(title) + 2)))
            page.write_string(0, column, title, self._bold)
        return page


def _write_text(page: Any, line: int, column: int, value: object) -> None:
    """Write a cell that Excel never runs as a formula, turns into a link or reads as a number."""
    if isinstance(value, Mapping):
        value = json.dumps(value, ensure_ascii=False) if value else ""
    text = str(value)[:_LONGEST_TEXT]
    if text.startswith("<r>") and text.endswith("</r>"):  # some xlsxwriters would take this for their own XML
        page.write_rich_string(line, column, text[:1], text[1:2], text[2:])
    elif text:
        page.write_string(line, column, text)


def _serial_beside_device(sheet: Sheet) -> Sheet:
    """Move the serial numbers next to the LEDs' names. Only CSV needs new columns last, for scripts' sake."""
    if "serial" not in sheet.columns:
        return sheet
    order = list(range(len(sheet.columns)))
    order.insert(sheet.columns.index("device") + 1, order.pop(sheet.columns.index("serial")))
    return Sheet([sheet.columns[n] for n in order], ([row[n] for n in order] for row in sheet.rows))


def _about(reader: Reader, criterion: str | None) -> Iterator[tuple[str, object]]:
    info = reader.info
    known: Mapping[str, Any] = reader.status() or {}
    yield "Run", info.name
    yield "Data", "SIMULATED: no real LED was tested" if info.simulated else "real"
    yield from info.plan.about.items() if info.plan else ()
    yield "Started", stamp(info.started)
    yield "As of", known.get("time")
    yield "State", known.get("state")
    yield from (("Problem", problem) for problem in known.get("problems", ()))
    yield "Failure criterion", criterion or known.get("criterion")
    yield "Id", info.id
    yield "rigd", info.rigd_version
    for start in reader.sessions()[-1:]:
        yield from ((f"Instrument {name}", identity) for name, identity in start.identities.items())
    yield "Times", "All are in UTC. Lives are in hours of exposure; use_h rests on the plan's assumed law."
    yield (
        "Voltages",
        "In volts; a reading that was not good is left empty. `rigd export samples` has them all.",
    )


def _voltages(reader: Reader, group: str) -> Sheet:
    """Lay a group's readings out with a row for each scan and a column for each LED, ready to plot."""
    leds, serials = [device for device in reader.devices() if device.group == group], reader.serials()
    strings = list(dict.fromkeys(led.string for led in leds))

    def rows() -> Iterator[list[object]]:
        for _, of_scan in groupby(reader.samples(group), lambda sample: sample.scan):
            samples = list(of_scan)
            hours = {sample.string: sample.exposure_h for sample in samples}
            volts = {sample.device: sample.voltage_v for sample in samples if sample.quality == "good"}
            shared = [stamp(samples[0].time), samples[0].temperature_c, *map(hours.get, strings)]
            yield [*shared, *(volts.get(led.name) for led in leds)]

    titles = [f"{led.name} ({serials[led.name]})" if led.name in serials else led.name for led in leds]
    return Sheet(["time", "temperature_c", *(f"exposure_h {name}" for name in strings), *titles], rows())
