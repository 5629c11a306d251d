"""The values by which a lab keeps track of things: serial numbers, dates and free facts."""

import datetime
import re
from contextlib import suppress
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, PlainValidator, WithJsonSchema

from rig.plan.fields import SCALARS, Line

_LONGEST_SERIAL = 64
_DATE_FORMATS = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d%b%Y", "%d-%b-%Y", "%d%B%Y")


def _date(typed: object) -> datetime.date:
    """Read a date. One like 03/01/2030 is refused, because countries read it differently."""
    for layout in _DATE_FORMATS:
        with suppress(ValueError):
            return (
                datetime.datetime.strptime(str(typed).replace(" ", ""), layout)
                .replace(tzinfo=datetime.UTC)
                .date()
            )
    raise ValueError(f"{typed!r} is not clearly a date; write it as year-month-day, like 2030-03-01")


Date = Annotated[
    datetime.date, BeforeValidator(_date), WithJsonSchema({"type": "string", "examples": ["2030-03-01"]})
]


def _serial(typed: object, whose: str) -> str:
    if not isinstance(typed, str) or not typed.strip():
        raise ValueError(f"{whose} is empty, or is not one value; write it in quotes")
    serial = typed.strip()
    if not serial.isprintable() or len(serial) > _LONGEST_SERIAL:
        raise ValueError(f"{whose} must be one plain line of at most {_LONGEST_SERIAL} characters")
    return serial


def _serials(typed: object) -> tuple[str, ...] | dict[int, str]:
    if isinstance(typed, str):
        typed = re.split("[,;]", typed)
    if isinstance(typed, list):
        return tuple(_serial(item, f"item {number} of the list") for number, item in enumerate(typed, 1))
    if not isinstance(typed, dict):
        raise ValueError("needs serial numbers, like [W01, W02] or {1001: W01, 1002: W02}")
    serials: dict[int, str] = {}
    for channel, item in typed.items():
        if not re.fullmatch(r"\d{1,9}", channel):
            raise ValueError(f"{channel!r} is not one channel; put the channel first, as in {{1001: W01}}")
        if int(channel) in serials:
            raise ValueError(f"channel {int(channel)} is given twice; keep one of them")
        serials[int(channel)] = _serial(item, f"the serial of channel {channel}")
    return serials


_SERIAL = {"type": ["string", "number"]}
Serials = Annotated[
    tuple[str, ...] | dict[int, str],
    PlainValidator(_serials),
    WithJsonSchema(
        {"type": ["array", "object", "string"], "items": _SERIAL, "additionalProperties": _SERIAL}
    ),
]


def _unwrapped(typed: object) -> object:
    return " ".join(typed.split()) if isinstance(typed, str) else typed


def _plain_headings(facts: dict[str, str]) -> dict[str, str]:
    for heading in facts:
        if not (heading.strip() and heading.isprintable()):
            raise ValueError(f"{heading!r} cannot head a fact; write it as one plain line")
    return facts


Facts = Annotated[
    dict[str, Annotated[Line, BeforeValidator(_unwrapped)]], AfterValidator(_plain_headings), SCALARS
]
