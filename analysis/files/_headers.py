"""What a column's header says: its meaning, its unit, and the name of the LED that it belongs to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from analysis.files._vocabulary import mentions


def _words(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(","))


_SPELLINGS = {
    "ms": "ms, msec, milliseconds",
    "s": "s, sec, secs, second, seconds",
    "min": "min, mins, minute, minutes",
    "h": "h, hr, hrs, hour, hours, hod, stunden, betriebsstunden, heures, horas",
    "kh": "kh, khr, khrs, khours, 1000 h, 1000h, 1000 hours, x1000 h, x 1000 h, ×1000 h, × 1000 h, "
    "10^3 h, 10³ h",
    "d": "d, day, days, tage, jours, dny",
    "weeks": "wk, week, weeks",
    "years": "yr, yrs, years",
    "V": "v, vdc, v dc, dcv, volt, volts, volt dc, volts dc",
    "mV": "mv, mvdc, millivolt, millivolts",
    "µV": "µv, μv, uv, microvolts",
    "A": "adc, amp, amps, amp dc, amperes",
    "mA": "ma, madc",
    "°C": "°c, ° c, ºc, ℃, degc, deg c, celsius",
    "°F": "°f, ºf, degf, deg f, fahrenheit",
    "K": "kelvin",
    "%": "%, pct, percent, %rh, % rh",
    "lm": "lm, lumen, lumens",
    "lx": "lx, lux",
    "cd": "cd",
    "mW": "mw",
    "Ω": "ω, ohm, ohms",
    "VAC": "vac",
    "Hz": "hz",
    "nm": "nm",
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in _words(spellings)}
# As a header's last word these are as often a label ("LED A") as a unit.
_LETTERS = {"a": "A", "c": "°C", "f": "°F", "k": "K", "w": "W", "std": "h"}

# The unit that results are given in, and how many of it one of the file's makes.
TIME_UNITS = {
    **{unit: (unit, 1.0) for unit in ("s", "min", "h", "d")},
    "ms": ("s", 1e-3),
    "kh": ("h", 1e3),
    "weeks": ("d", 7.0),
    "years": ("d", 365.25),
}
VOLTS = {"V": 1.0, "mV": 1e-3, "µV": 1e-6}
TEMPERATURE_UNITS = ("°C", "°F", "K")

# In each list an earlier name is preferred to a later one.
ELAPSED = _words(
    "exposure, exposure time, elapsed, elapsed time, time elapsed, test time, ageing time, aging time, "
    "stress time, operating time, run time, runtime, relative time"
)
DATES = _words(
    "timestamp, time stamp, datetime, date time, date and time, date, datum, measured, measured at"
)
CLOCKS = _words("time, t, zeit, uhrzeit, čas, cas, temps, tiempo, time of day, clock")
LIVES = _words(
    "time to failure, failure time, failure times, ttf, life, lifetime, life time, lifetimes, "
    "survival time, failed at, times, duration, age, ausfallzeit, lebensdauer"
)
SUMMARIES = _words("mean, average, avg, median, total, grand total, sum, std, stdev, std dev, sd, min, max")
ROLES = {
    "time": (*ELAPSED, *CLOCKS, *DATES, *_words("cutoff, cut off, cutoff time, cut off time, age, duration")),
    "life": (*LIVES, *CLOCKS, *ELAPSED, *_words("cycles to failure, cycles, distance, mileage, l70")),
    "lower": _words(
        "lower, lower bound, lower time, left, last good, last ok, last inspected, last inspection, "
        "interval start, start, start time, from, t1, time1, lo, low"
    ),
    "upper": _words(
        "upper, upper bound, upper time, right, first bad, first failed, found failed, "
        "interval end, end, end time, to, t2, time2, hi, high"
    ),
    "failed": _words(
        "failed, is failed, has failed, fail, failure, event, event observed, observed, dead, died, "
        "ausgefallen, ausfall"
    ),
    "censored": _words("censored, is censored, right censored, suspended, suspension, survived, alive"),
    "status": _words("status, state, outcome, result, delta, f s, f or s, state f or s"),
    "censoring": _words("censor, cens, censoring, censor code, censoring indicator"),
    "failures": _words("failures, number failed, number of failures, n failed, deaths"),
    "survivors": _words("survivors, suspensions, number censored, number suspended, n censored, removed"),
    "count": _words(
        "count, counts, quantity, qty, frequency, freq, number in state, number of units, "
        "sample size, units, n, weight"
    ),
    "unit": _words(
        "device, device id, device name, led, led id, led no, led number, dut, lamp, unit, unit id, "
        "specimen, sample id, serial, serial number, serial no, sn, s n, seriennummer, "
        "channel, ch, item, part, name, "
        "sample, id, condition"
    ),
    "group": _words("group, test group, batch, lot, dataset, data set, treatment, condition"),
    "temperature": _words(
        "temperature, temp, chamber temperature, chamber temp, test temperature, ambient temperature, "
        "case temperature, chamber, oven, ambient, teplota, temperatur"
    ),
    "quality": ("quality",),
    "value": _words(
        "value, voltage, forward voltage, vf, light, light output, flux, luminous flux, luminosity, "
        "lumen maintenance, luminance, illuminance, intensity, output, level, wear, degradation, "
        "reading, measurement, y"
    ),
    "light": _words("light, light output, flux, luminous flux, maintenance, lumen maintenance, measured"),
    "counter": _words(
        "index, scan, scan number, record, row, no, nr, number, #, sweep, sample, id, cycle, year"
    ),
    "aside": _words(
        "cycles, signature, alarm, comment, comments, note, notes, remark, remarks, operator, mode, string, "
        "current, i, humidity, rh, setpoint, set point, on, step, supply, supply voltage, shunt, simulated"
    ),
}
_KNOWN = {name for names in ROLES.values() for name in names}
_BRACKETS = re.compile(r"[\[({]\s*([^\[\](){}]*?)\s*[\])}]")


@dataclass(frozen=True)
class Heading:
    """What one column's header means."""

    stem: str  # lower case, without the unit
    unit: str | None
    label: str  # what to call the column's LED

    @property
    def known(self) -> bool:
        return self.stem in _KNOWN or (not self.stem and self.unit is not None)


ASIDE = Heading("remark", None, "")  # of a column that is known to hold no time, name or reading


def unit_named(text: str) -> str | None:
    """The usual spelling of a unit, if `text` is one."""
    word = text.strip(" []()").lower()
    return UNITS.get(word) or _LETTERS.get(word)


def headings(header: Sequence[str]) -> list[Heading]:
    """Each header read beside the others, which settle what a lone letter means."""
    found = [heading(name) for name in header]
    lettered = {"a", "b", "c"} <= {name.lower() for name in header}
    timed = any(
        head.unit in TIME_UNITS or (head.stem != "t" and head.stem in (*ELAPSED, *CLOCKS, *LIVES))
        for head in found
    )
    for at, (name, head) in enumerate(zip(header, found, strict=True)):
        if (lettered and at and len(name) == 1) or (name == "S" and "F" in header):
            # The LED "D" is not in days, nor are suspensions beside failures in seconds.
            found[at] = Heading("", None, name)
        elif name.lower().strip(".") == "min" and _has_other_time(header, found, at):
            found[at] = Heading("min", None, name)
        elif head.stem == "t" and (head.unit in TEMPERATURE_UNITS or (head.unit is None and timed)):
            found[at] = replace(head, stem="temperature")
    return found


def _has_other_time(header: Sequence[str], found: Sequence[Heading], at: int) -> bool:
    """Say whether another column is a time or a "Max", beside which "Min" is a minimum and not minutes."""
    return any(
        head.unit in TIME_UNITS
        or head.stem in ROLES["time"]
        or mentions(name, "time")
        or (at and head.stem == "max")
        for other, (name, head) in enumerate(zip(header, found, strict=True))
        if other != at
    )


@lru_cache(maxsize=4096)
def heading(header: str) -> Heading:
    unit = next(filter(None, map(unit_named, _BRACKETS.findall(header))), None)
    bare = _BRACKETS.sub(lambda found: " " if unit_named(found[1]) else found[0], header).strip()
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _BRACKETS.sub(" ", bare)).lower()
    words = re.findall(r"[^\s_/,.:#*?-]+", spaced) or spaced.split()
    if words and (unit is None or unit == unit_named(words[-1])):  # "time_h", or "time_h [h]"
        stem, last = " ".join(words[:-1]), words[-1]
        if len(last) == 1 and (stem in ROLES["unit"] or words[-2:-1] in (["or"], ["f"])):
            pass  # "LED D" is not in days, nor "F or S" in seconds
        elif last in UNITS or (last in _LETTERS and stem in (*ROLES["temperature"], "current")):
            unit, words = unit_named(last), words[:-1]
            bare = re.sub(rf"(?i)[\s_/,]+{re.escape(last)}$", "", bare)
        elif words[0] in UNITS and words[1:2] in (["to"], ["on"], ["of"]):  # "hours to failure"
            unit, words = UNITS[words[0]], ["time", *words[1:]]
    if unit and words[-1:] in (["in"], ["deg"]):
        words.pop()
    return Heading(" ".join(words), unit, _label(bare) or header)


def _label(bare: str) -> str:
    bare = re.sub(r"\s+", " ", bare)
    if channel := re.fullmatch(r"(?i)(?:ch|chan|channel)? ?(\d+) ?(?:<.*>)?", bare):  # "101 <name>", "Ch 101"
        return channel[1]
    return re.sub(r"(?i)^(voltage|vf|u|flux|light)\s*[/:_ ]\s*(?=\S)", "", bare)
