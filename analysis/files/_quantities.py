"""The check that everything which was read as an LED's light is that, in whichever form the table came."""

import re
from dataclasses import replace

import numpy as np

from analysis._errors import DataError
from analysis.files._headers import TEMPERATURE_UNITS, heading
from analysis.files._results import Paths, UnitPath
from analysis.files._sheet import Sheet
from analysis.files._vocabulary import mentions

_OTHER_UNITS = (*TEMPERATURE_UNITS, "A", "mA", "nm")
_OTHER_QUANTITY = re.compile(
    r"cct|cri|ra|[dδ]?u ?['′’]? ?v['′’]?|[uv]['′’]|cie ?[xy]|c[xy]|vf|(forward )?voltage|if|current|efficacy"
    r"|t[acjs]|temp(erature)?|rh|humidity"
)
_NOT_AGED = re.compile(r"(?i)(ref(erence)?|control|ctrl|golden|standard|witness)(?![^\W\d_])")
_MOST_APART = 10  # the factor by which the light of LEDs in one test differs
_JAGGED = 0.05  # of the light, from one reading to the next


def only_light(sheet: Sheet, table: Paths) -> Paths:
    """Leave out the paths that are named for another quantity, and warn of those that may be no LED."""
    if not sheet.flags.light or sheet.flags.value is not None:
        return table
    others = [path.name for path in table.paths if _is_another_quantity(path.name)]
    if 0 < len(others) < len(table.paths):
        sheet.doubt(f"Left out, since they are no light: {', '.join(others)}.")
        table = replace(table, paths=tuple(path for path in table.paths if path.name not in others))
        left_out = {at for name in others for at in sheet.called(name)}
        sheet.roles = {at: role for at, role in sheet.roles.items() if at not in left_out}
    _refuse_changes(sheet, table)
    if len(table.paths) == 1:
        _doubt_one_led(sheet, table.paths[0])
    elif sheet.flags.time != "none":
        _doubt_strangers(sheet, table)
    return table


def _is_another_quantity(name: str) -> bool:
    head = heading(name)
    if re.search(r"\d", name):  # an LED's number, or the level of a condition
        return False
    return bool(_OTHER_QUANTITY.fullmatch(head.stem) or (head.stem and head.unit in _OTHER_UNITS))


def _refuse_changes(sheet: Sheet, table: Paths) -> None:
    """Refuse starting values that are followed by changes, such as 118 lm and then -0.6 %."""
    ratios = [
        path.value[1] / path.value[0] for path in table.paths if path.value[1:].size and path.value[0] > 0
    ]
    known = [ratio for ratio in ratios if np.isfinite(ratio)]
    worded = any(
        mentions(sheet.header[at], "change") for at, role in sheet.roles.items() if role == "readings"
    )
    if known and np.median(known) < (0.5 if worded else 0):
        raise DataError(
            f"{sheet.name} seems to give the change of each LED's light; write the light that is left "
            "instead, such as 99.4 for a loss of 0.6 %, with (%) as its unit"
        )


def _doubt_one_led(sheet: Sheet, path: UnitPath) -> None:
    values = path.value[np.isfinite(path.value)]
    if len(values) < 6 or sheet.flags.unit is not None or "LED" in sheet.roles.values():
        return
    steps = np.diff(values)
    if np.median(np.abs(steps)) > _JAGGED * np.median(values) and (steps > 0).mean() > 0.2:
        sheet.doubt(
            "The readings jump up and down, but were taken as one LED's; "
            "if they are of several, add a column called LED with their names."
        )


def _doubt_strangers(sheet: Sheet, table: Paths) -> None:
    remedy = "If they are no LEDs under test, delete them from the file."
    if sheet.form == "a column for each LED":
        remedy = "--value A,B takes only some."
    elif (
        0 < len(named := [path.name for path in table.paths if _NOT_AGED.match(path.name)]) < len(table.paths)
    ):
        sheet.doubt(f"Named like a reference, but taken as LEDs: {', '.join(named)}. {remedy}")
    levels = [np.median(lit) for path in table.paths if len(lit := path.value[path.value > 0])]
    if levels and max(levels) > _MOST_APART * min(levels) and len({path.group for path in table.paths}) == 1:
        sheet.doubt(
            f"What was taken as the LEDs' light ranges from {min(levels):.3g} to {max(levels):.3g}, "
            f"so some may be other quantities. {remedy}"
        )
