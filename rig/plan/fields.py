"""The kinds of value in a plan. Each arrives as the text that was typed, whatever YAML would make of it."""

import datetime
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from difflib import get_close_matches
from itertools import groupby
from typing import Annotated, Any, Literal, Self
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from rig.plan.quantities import DIMENSIONS, SWITCH, ZERO_C_IN_K, parse_any, parse_quantity

_BROKEN = object()
_MOST_CHANNELS = 10_000


class Section(BaseModel):
    """A mapping in a plan.

    With `salvage` in the validation's context, a faulty key leaves its attribute out instead of failing, so
    that the rules can still be tried on the rest of the plan.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any, info: ValidationInfo) -> Any:
        if not (_salvaging(info) and isinstance(given, dict)):
            return given
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        misspelt = {_closest(key, fields) for key in given if key not in fields}
        broken = {key: _BROKEN for key, field in fields.items() if field.is_required() or key in misspelt}
        return broken | {key: value for key, value in given.items() if key in fields}

    @field_validator("*", mode="wrap")
    @classmethod
    def _mark_broken(cls, given: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        try:
            return given if given is _BROKEN else handler(given)
        except ValidationError:
            if _salvaging(info):
                return _BROKEN
            raise

    @model_validator(mode="after")
    def _drop_broken(self) -> Self:
        for name in [name for name, value in vars(self).items() if value is _BROKEN]:
            del vars(self)[name]
        return self


def _salvaging(info: ValidationInfo) -> bool:
    return bool(info.context and info.context.get("salvage"))


def _closest(typed: str, choices: Collection[str]) -> str | None:
    known = {choice.lower(): choice for choice in choices}
    close = get_close_matches(typed.lower(), known, n=1, cutoff=0.7)
    return known[close[0]] if close else None


def suggest(typed: str, choices: Collection[str]) -> str:
    """Return the remedy for a word that is not among the choices."""
    if close := _closest(typed, choices):
        return f"did you mean {close}?"
    return f"choose from {', '.join(choices)}" if choices else "remove it"


class Quantity:
    """Reads a field of this dimension, within bounds that are themselves written as quantities."""

    def __init__(self, dimension: str, *, above: str = "", least: str = "", most: str = "") -> None:
        self.dimension, self.above, self.least, self.most = dimension, above, least, most

    def __call__(self, typed: object) -> float:
        value = parse_quantity(typed, self.dimension)
        if self.above and value <= parse_quantity(self.above, self.dimension):
            raise ValueError(f"{typed} is too small; make it more than {self.above}")
        if self.least and value < parse_quantity(self.least, self.dimension):
            raise ValueError(f"{typed} is too small; make it at least {self.least}")
        if self.most and value > parse_quantity(self.most, self.dimension):
            raise ValueError(f"{typed} is too large; make it at most {self.most}")
        return value

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        return BeforeValidator(self).__get_pydantic_core_schema__(source, handler)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return self.json_schema()

    def json_schema(self) -> dict[str, Any]:
        if self.dimension == "switch":
            return {"enum": [True, False, 0, 1, *SWITCH]}
        if self.dimension == "number":
            return {"type": ["number", "string"]}
        return {"type": "string", "pattern": r"\d.*[^\d\s]", "examples": [DIMENSIONS[self.dimension].example]}


Time = Annotated[float, Quantity("time", least="0 s")]
Span = Annotated[float, Quantity("time", above="0 s")]
Volts = Annotated[float, Quantity("voltage", above="0 V")]
Amps = Annotated[float, Quantity("current", above="0 A")]
Celsius = Annotated[float, Quantity("temperature", above=f"{-ZERO_C_IN_K} °C")]
Kelvins = Annotated[float, Quantity("temperature difference", above="0 K")]
Humidity = Annotated[float, Quantity("humidity", above="0 %", most="100 %")]
Fraction = Annotated[float, Quantity("fraction", above="0 %", most="100 %")]


def _one_line(text: str) -> str:
    if not text.isprintable():
        raise ValueError("holds a line break or another control character; write it as one plain line")
    if not text.strip():
        raise ValueError("is empty; fill it in or remove the key")
    return text.strip()


Line = Annotated[str, AfterValidator(_one_line)]


def one_of(*words: str) -> BeforeValidator:
    def choose(typed: object) -> str:
        word = re.sub("[ _]", "-", str(typed).lower())
        if word not in words:
            raise ValueError(f"{typed!r} is not known; {suggest(word, words)}")
        return word

    return BeforeValidator(choose)


def _channels(typed: object) -> tuple[int, ...]:
    channels: list[int] = []
    for item in typed if isinstance(typed, list) else [typed]:
        text = re.sub(r"\s*(?:[-–—−:]|\.\.)\s*", "-", str(item)).removeprefix("(@").removesuffix(")")
        for part in re.findall(r"[^\s,;]+", text):
            if not (match := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part)):
                raise ValueError("needs channels, written like 1001-1005 or [1001, 1003, 1007-1009]")
            first, last = int(match[1]), int(match[2] or match[1])
            if last < first:
                raise ValueError(f"{part} runs backwards; write both channels in full, the lower first")
            if len(channels) + last - first >= _MOST_CHANNELS:
                raise ValueError(f"{part} is more channels than any meter has; check its last channel")
            channels += range(first, last + 1)
    return tuple(channels)


def show_channels(channels: Iterable[int]) -> str:
    runs = [[n for _, n in run] for _, run in groupby(enumerate(channels), lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


_CHANNEL = {"type": ["integer", "string"]}
Channels = Annotated[
    tuple[int, ...],
    BeforeValidator(_channels),
    WithJsonSchema({"anyOf": [_CHANNEL, {"type": "array", "items": _CHANNEL}], "examples": ["1001-1005"]}),
]


def _failures(typed: object) -> int | str:
    if str(typed).lower() == "all":
        return "all"
    if not re.fullmatch(r"[1-9]\d{0,8}", str(typed)):
        raise ValueError(f"{typed!r} is no number of failures; write all, or a whole number from 1")
    return int(str(typed))


Failures = Annotated[int | Literal["all"], BeforeValidator(_failures)]


def _time_of_day(typed: object) -> datetime.time:
    match = re.fullmatch(r"(\d\d?)(?:[:.](\d\d)(?::00)?)?\s*([ap]m)?", str(typed).lower())
    if match and (match[2] or match[3]):
        hour, minute = int(match[1]), int(match[2] or 0)
        if minute < 60 and not match[3] and hour < 24:
            return datetime.time(hour, minute)
        if minute < 60 and match[3] and 1 <= hour <= 12:
            return datetime.time(hour % 12 + 12 * (match[3] == "pm"), minute)
    raise ValueError(f"{typed!r} is no time of day; write it like 06:00 or 22:30")


TimeOfDay = Annotated[
    datetime.time, BeforeValidator(_time_of_day), WithJsonSchema({"type": "string", "examples": ["06:00"]})
]


def _timezone(typed: str) -> str:
    zones = {zone.lower(): zone for zone in available_timezones()}
    if typed.lower() in zones:
        return zones[typed.lower()]
    close = [zone for zone in zones if zone.endswith("/" + typed.lower())]
    close += get_close_matches(typed.lower(), zones, n=1, cutoff=0.8)
    remedy = f"did you mean {zones[min(close)]}?" if close else "write it like Europe/Prague or UTC"
    raise ValueError(f"{typed!r} is not a known time zone; {remedy}")


Timezone = Annotated[Line, AfterValidator(_timezone)]

_MAILBOX = r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w-]+(?:\.[\w-]+)*"


def _mail_address(typed: str) -> str:
    if not re.fullmatch(rf'{_MAILBOX}|(?:[^<>@,;:"\\()\[\]]*|"[^"\\]*" *)<{_MAILBOX}>', typed):
        raise ValueError(f"{typed!r} is not one mail address; write it like lab@example.org")
    return typed


def _recipients(typed: object) -> object:
    if not isinstance(typed, str):
        return typed
    return [part for part in re.findall(r'(?:"[^"]*"|[^,;])+', typed) if part.strip(" ")]


MailAddress = Annotated[Line, AfterValidator(_mail_address)]
Recipients = Annotated[
    tuple[MailAddress, ...],
    BeforeValidator(_recipients),
    WithJsonSchema({"type": ["string", "array"], "items": {"type": "string"}}),
]


def matching(pattern: str, remedy: str) -> AfterValidator:
    """Require a pattern. The message never repeats the value, which may be a misplaced password."""

    def check(typed: str) -> str:
        if not re.fullmatch(pattern, typed):
            raise ValueError(remedy)
        return typed

    return AfterValidator(check)


def _settings(typed: object, info: ValidationInfo) -> object:
    """The rules report what is wrong here: they know each setting's dimension and line."""
    if not isinstance(typed, dict):
        return typed
    dimensions = (info.context or {}).get("settings", {})
    values = {}
    for key, text in typed.items():
        with suppress(ValueError):
            values[key] = parse_quantity(text, dimensions[key]) if key in dimensions else parse_any(text)
    return values


SCALARS = WithJsonSchema(
    {"type": "object", "additionalProperties": {"type": ["string", "number", "boolean"]}}
)
Settings = Annotated[dict[str, float], BeforeValidator(_settings), SCALARS]
