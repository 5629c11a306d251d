"""Wide tables: a time and a column for each LED, or several such blocks side by side."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from analysis._errors import DataError
from analysis.files._derived import without_derived
from analysis.files._headers import TIME_UNITS, VOLTS
from analysis.files._lm80 import celsius_in, in_condition, names_a_condition
from analysis.files._naming import refuse_rounds, refuse_shared_times
from analysis.files._numbers import EMPTY
from analysis.files._results import HOURS, Paths, UnitPath
from analysis.files._sheet import Sheet
from analysis.files._times import Times, forward, kind_of, read_times
from analysis.files._values import CONDITIONS, UNUSABLE, marked, mean, readings, value_columns
from analysis.files._vocabulary import mentions

_LEVEL = re.compile(r"(?<![\w.])\d{2,4} ?(?:°?C|mA)\b")


def wide(sheet: Sheet, times: Times, found: list[int]) -> Paths:
    """Read the columns `found` as one LED each."""
    if not found:
        raise DataError(f"{sheet.name} has no readings among {sheet.listed()}; name them with --value")
    found = without_derived(sheet, found, times.values)
    refuse_shared_times(sheet, times, found)
    order = forward(sheet, times)
    if len(found) == 1 and not sheet.with_role("quality"):
        refuse_rounds(sheet, times, found[0])
    temperature = sheet.find("temperature", "temperature", found)
    celsius = None
    if temperature is not None and sheet.is_numeric(temperature):
        celsius = sheet.celsius(sheet.use("temperature", temperature))
    read = [readings(sheet, sheet.use("readings", at)) for at in found]
    units = list(dict.fromkeys(unit for _, unit in read if unit))
    if len(units) > 1 and not set(units) <= set(VOLTS):
        raise DataError(
            f"{sheet.name} mixes {' and '.join(units)}; name the columns to read with --value A,B"
        )
    for values, unit in read:
        if len(units) > 1:
            values *= VOLTS[unit or units[0]] / VOLTS[units[0]]
        if len(found) == 1 and (quality := sheet.with_role("quality")):
            values[marked(sheet, quality[0], UNUSABLE)] = np.nan
    common = UnitPath(
        "",
        times.values[order],
        np.empty(0),
        mean(celsius),
        temperatures_c=None if celsius is None else celsius[order],
        calendar_h=None if times.calendar_h is None else times.calendar_h[order],
    )
    titles = _titles_over(sheet, found)
    paths = (
        in_condition(replace(common, name=name, value=values[order]), title)
        for name, title, (values, _) in zip(_names(sheet, found, titles), titles, read, strict=True)
    )
    return Paths(tuple(paths), times.unit, times.start, units[0] if units else None)


def _names(sheet: Sheet, found: list[int], titles: list[str]) -> list[str]:
    labels = [sheet.headings[at].label or sheet.header[at] for at in found]
    headers = [sheet.header[at] for at in found]
    for names in (labels, headers, [f"{title}/{label}" for title, label in zip(titles, labels, strict=True)]):
        if len(set(names)) == len(names):
            return names
    twice = next(name for name in headers if headers.count(name) > 1)
    raise DataError(f"{sheet.name} has two columns called {twice!r}; give each unit its own name")


def _titles_over(sheet: Sheet, found: list[int]) -> list[str]:
    """Return the condition that a title row over each column or its own header names, where it names several."""
    headers = [sheet.header[at] for at in found]
    for row in () if sheet.grid.layout.program else reversed(sheet.grid.layout.titles[:-1]):
        cells = [*row, *[""] * len(sheet.header)]
        titles = [next(filter(None, cells[at::-1]), "") for at in found]
        if (
            len(set(titles)) < 2
            or not cells[found[0]]
            or cells[0].endswith(":")
            or any(map(str.isdecimal, titles))
        ):
            continue
        if len(set(headers)) < len(headers) or all(map(names_a_condition, titles)):
            return titles
    written = [" ".join(match[0] for match in _LEVEL.finditer(header)) for header in headers]
    of_light = not sheet.grid.layout.program and not any(sheet.unit(at) in VOLTS for at in found)
    return written if of_light and all(written) and len(set(written)) > 1 else [""] * len(found)


def find_blocks(sheet: Sheet) -> list[range]:
    """Find blocks of columns side by side, each with a time of its own and as many readings as the others."""
    if sheet.flags.time is not None:
        return []
    starts = [at for at in range(len(sheet.header)) if _is_time(sheet, at)]
    if len(starts) < 2 or len({kind_of(sheet, at) for at in starts}) > 1:
        return []
    blocks = [range(a, b) for a, b in pairwise([*starts, len(sheet.header)])]
    widths = {
        sum(sheet.is_numeric(at) and at not in sheet.with_role("aside") for at in block[1:])
        for block in blocks
    }
    before = [at for at in range(starts[0]) if sheet.is_numeric(at) and not sheet.headings[at].known]
    if 0 in widths or before:
        return []
    same = len({sheet.header[at] for at in starts}) == 1
    return blocks if same or (len(widths) == 1 and len({sheet.unit(at) for at in starts}) == 1) else []


def _is_time(sheet: Sheet, at: int) -> bool:
    head = sheet.headings[at]
    if at in sheet.grid.layout.meanings or head.unit:
        return head.unit in TIME_UNITS or head.stem == "timestamp"
    return mentions(sheet.header[at], "time") or bool(re.fullmatch(r"t[ _.]?\d*", sheet.header[at]))


def side_by_side(sheet: Sheet, blocks: list[range]) -> Paths:
    """Read each block as a wide table of its own, and put all on the first one's time axis."""
    chosen = None if sheet.flags.value is None else value_columns(sheet, ())
    blocks = [block for block in blocks if chosen is None or set(chosen) & set(block)]
    if chosen is None and not sheet.flags.light:  # a thermocouple or a shunt may have a time of its own too
        blocks = [block for block in blocks if _may_hold_voltages(sheet, block)] or blocks
    parts = [_block(sheet, block, chosen) for block in blocks]
    if len({part.value_unit for part in parts} - {None}) > 1:
        raise DataError(f"{sheet.name} mixes units of measure; name the columns to read with --value A,B")
    titles = _block_titles(sheet, blocks)
    names = [path.name for part in parts for path in part.paths]
    first, paths = min(parts, key=lambda part: part.start.timestamp() if part.start else 0), []
    for number, (part, title) in enumerate(zip(parts, titles, strict=True), 1):
        factor = HOURS[part.unit] / HOURS[first.unit] if part.unit and first.unit else 1.0
        late_h = (part.start - first.start).total_seconds() / 3600 if part.start and first.start else 0.0
        for path in part.paths:
            own = title or f"block {number}"
            name = own if len(part.paths) == 1 else f"{own}/{path.name}"
            repeats = len(set(names)) < len(names)
            path = replace(path, name=name if repeats else path.name, time=path.time * factor + late_h)
            paths.append(in_condition(path, title or (own if repeats and len(part.paths) > 1 else "")))
    return replace(first, paths=tuple(paths))


def _may_hold_voltages(sheet: Sheet, block: range) -> bool:
    return any(sheet.unit(at) not in CONDITIONS and sheet.is_numeric(at) for at in block[1:])


def _block(sheet: Sheet, block: range, chosen: list[int] | None) -> Paths:
    part = sheet.part(block)
    filled = np.array(
        [[text.lower() not in EMPTY for text in part.texts(at)] for at in range(min(len(block), 2))]
    )
    part.keep_rows(filled[0] | filled[-1])  # a block may be shorter than its neighbours
    if not len(part):
        raise DataError(f"{sheet.name}: the columns {sheet.listed(block)} are empty; delete them")
    times = read_times(part, part.use("time", 0))
    found = value_columns(part, (0,)) if chosen is None else [at - block[0] for at in chosen if at in block]
    paths = wide(part, times, found)
    sheet.roles |= {block[at]: role for at, role in part.roles.items()}
    return paths


def _block_titles(sheet: Sheet, blocks: list[range]) -> list[str]:
    """Return what the title rows say over each block, if that tells the blocks apart."""
    rows = () if sheet.grid.layout.program else sheet.grid.layout.titles[:-1]
    over = [[" ".join(filter(None, row[block[0] : block[-1] + 1])) for block in blocks] for row in rows]
    worded = [
        texts for texts in over if all(texts) and len(set(texts)) > 1 and not any(map(str.isdecimal, texts))
    ]
    if not worded:
        headers = [" ".join(sheet.header[at] for at in block) for block in blocks]
        found = ["" if (celsius := celsius_in(header)) is None else f"{celsius:g} °C" for header in headers]
        return found if all(found) and len(set(found)) > 1 else [""] * len(blocks)
    titles = [", ".join(texts) for texts in zip(*worded, strict=True)]
    # A title over a single column may be no more than its LED's name.
    lone = all(sum(map(sheet.is_numeric, block)) == 2 for block in blocks)
    return [""] * len(blocks) if lone and all(mentions(title, "name") for title in titles) else titles
