"""Quantities as people type them: `90 C`, `90°C`, `1050 mA`, `1,05 A`, `30s`, `1 h 30 min`."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

ZERO_C_IN_K = 273.15


class Dimension(NamedTuple):
    """A kind of quantity, such as time, with the units in which it may be written."""

    example: str
    units: dict[str, Decimal]  # each spelling in lower case and without spaces, and its size


def _dimension(example: str, sizes: dict[str, str]) -> Dimension:
    return Dimension(
        example, {unit: Decimal(size) for size, units in sizes.items() for unit in units.split()}
    )


_DEGREES = "°c c degc celsius k °k kelvin"
DIMENSIONS = {
    "time": _dimension(
        "30 s",
        {
            "0.001": "ms msec millisecond milliseconds",
            "1": "s sec secs second seconds",
            "60": "min mins minute minutes",
            "3600": "h hr hrs hour hours",
            "86400": "d day days",
            "604800": "wk week weeks",
        },
    ),
    "voltage": _dimension("8.7 V", {"1": "v volt volts", "1e-3": "mv millivolt millivolts", "1e-6": "μv uv"}),
    "current": _dimension(
        "1.05 A", {"1": "a amp amps ampere amperes", "1e-3": "ma milliamp milliamps", "1e-6": "μa ua"}
    ),
    "temperature difference": _dimension("2 K", {"1": _DEGREES}),
    "temperature": _dimension("90 °C", {"1": _DEGREES}),
    "voltage per kelvin": _dimension(
        "-5 mV/K",
        {
            size: " ".join(f"{prefix}v/{degree}" for prefix in prefixes for degree in _DEGREES.split())
            for size, prefixes in {"1": [""], "1e-3": ["m"], "1e-6": ["μ", "u"]}.items()
        },
    ),
    "fraction": _dimension("5 %", {"0.01": "% percent"}),
    "humidity": _dimension("80 %", {"1": "% percent %rh %r.h. %r.h"}),
    "energy": _dimension("0.55 eV", {"1": "ev", "1e-3": "mev"}),
    "size": _dimension(
        "200 MB",
        {"1": "b bytes", "1e3": "kb", "1e6": "mb", "1e9": "gb", "1e12": "tb"}
        | {str(2**10): "kib", str(2**20): "mib", str(2**30): "gib"},
    ),
    "number": _dimension("1.5", {"1": ""}),
}
SWITCH = dict.fromkeys(("on", "true", "yes", "1"), 1.0) | dict.fromkeys(("off", "false", "no", "0"), 0.0)

# Word processors and other keyboards offer look-alikes of the degree sign and the minus.
_LOOK_ALIKES = str.maketrans({"º": "°", "˚": "°", "−": "-", "–": "-", "’": "'"})
_TERM = re.compile(
    r"(?P<digits>\d{1,3}(?:[ ']\d{3})+(?!\d)(?:[.,]\d+)?|[.,]?\d[\d.,]*)"
    r"(?P<exponent>[eE][+-]?\d{1,2})?(?P<unit>[^\d+-]*)"
)
_LARGEST = 1e15


def parse_quantity(text: object, dimension: str) -> float:
    """Read a quantity into s, V, A, °C, K, V/K, %RH, eV or bytes. A `ValueError` says how to write it."""
    typed = " ".join(unicodedata.normalize("NFKC", str(text).translate(_LOOK_ALIKES)).split())
    if dimension == "switch":
        if typed.lower() not in SWITCH:
            raise ValueError(f"{typed!r} is neither on nor off; write one of the two")
        return SWITCH[typed.lower()]
    example = DIMENSIONS[dimension].example
    if not isinstance(text, str | int | float):
        raise ValueError(f"needs one value, such as {example}")
    unsigned = re.sub(r"^(?:\+/-|[+±-]) ?", "", typed)
    terms = list(_TERM.finditer(unsigned))
    if not terms or "".join(term[0] for term in terms) != unsigned or (terms[1:] and dimension != "time"):
        raise ValueError(f"cannot read {typed!r}; write it like {example}")
    sizes = [_unit_size(term, typed, dimension) for term in terms]
    if sizes != sorted(set(sizes), reverse=True):
        raise ValueError(f"cannot read {typed!r}; write it like 1 h 30 min")
    exact = sum(_number(term, typed) * size for term, size in zip(terms, sizes, strict=True))
    if exact > _LARGEST:
        raise ValueError(f"{typed!r} is too large; write it like {example}")
    if typed.startswith("-"):
        exact = -exact
    if dimension == "temperature" and "k" in terms[0]["unit"].lower():
        exact -= Decimal(str(ZERO_C_IN_K))
    return float(exact)


def _unit_size(term: re.Match[str], typed: str, dimension: str) -> Decimal:
    example, units = DIMENSIONS[dimension]
    unit = term["unit"].replace(" ", "").lower()
    if dimension == "number":
        if unit:
            raise ValueError(f"{typed!r} should be a plain number; leave out the unit")
        return Decimal(1)
    if not unit:
        raise ValueError(f"{typed} has no unit; write it with one, as in {example}")
    if unit not in units:
        other = next((name for name, known in DIMENSIONS.items() if unit in known.units), None)
        cause = f"is in a unit of {other}, not of" if other else "is not in a known unit of"
        raise ValueError(f"{typed!r} {cause} {dimension}; write it like {example}")
    return units[unit]


def _number(term: re.Match[str], typed: str) -> Decimal:
    digits = re.sub("[ ']", "", term["digits"])
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        whole, decimal = (typed.replace(",", mark) for mark in ("", "."))
        raise ValueError(f"{typed!r} is ambiguous; write {whole} or {decimal}")
    if re.fullmatch(r"\d{1,3}(,\d{3})+\.\d+|\d{1,3}(,\d{3}){2,}", digits):
        digits = digits.replace(",", "")
    elif re.fullmatch(r"\d{1,3}(\.\d{3})+,\d+", digits):
        digits = digits.replace(".", "")
    digits = digits.replace(",", ".")
    if digits.count(".") > 1:
        raise ValueError(f"cannot read the number in {typed!r}; write it with one decimal mark at most")
    return Decimal(digits + (term["exponent"] or ""))


def parse_any(text: object) -> float:
    """Read a quantity whose dimension is taken from its unit."""
    for dimension in [*DIMENSIONS, "switch"]:
        try:
            return parse_quantity(text, dimension)
        except ValueError:
            continue
    raise ValueError("cannot be read; write a number with its unit, a plain number, on or off")


def show_time(seconds: float, decimals: int = 2) -> str:
    """Write a time in the unit that is easiest to read. Long times stay in hours, as exposure does."""
    for unit, size in (("h", 3600), ("min", 60)):
        if abs(seconds) >= 2 * size or abs(seconds) == size:
            return f"{round(seconds / size, decimals):.10g} {unit}"
    return f"{round(seconds, 3):g} s"


def show(value: float, dimension: str) -> str:
    """Write a quantity as it could be typed in a plan, to the last digit that matters."""
    if dimension == "switch":
        return "on" if value else "off"
    units = _SHOWN_IN[dimension]
    for unit in units:
        number = value / float(DIMENSIONS[dimension].units.get(unit.lower(), 1))
        if abs(number) >= 1 and (dimension != "time" or number == round(number, 1)):
            break
    return f"{number:.10g} {unit}".strip()


_SHOWN_IN = {
    "time": ("h", "min", "s"),
    "voltage": ("V", "mV"),
    "current": ("A",),
    "temperature difference": ("K",),
    "temperature": ("°C",),
    "voltage per kelvin": ("mV/K",),
    "fraction": ("%",),
    "humidity": ("%",),
    "energy": ("eV",),
    "size": ("GB", "MB"),
    "number": ("",),
}
