"""Life tables: times with failures and survivors, or intervals."""

import re

import numpy as np
from numpy.typing import NDArray

from analysis._errors import DataError
from analysis.files._headers import TIME_UNITS, unit_named
from analysis.files._results import DEFAULT, HOURS, Columns, Floats, LifeTable
from analysis.files._table import File, Table, read_table
from analysis.files._text import Progress
from analysis.files._times import dated_s, elapsed, find_time, kind_of

_FAILED = re.compile(r"f|fail(s|ed|ure)?|dead|died|death|broken|open|short(ed)?|event|exact|uncensored|ng")
_SURVIVED = re.compile(
    r"s|c|susp(ended|ension)?|(right[ -]?)?cens(or|ored)?|surviv(ed|or|ing|al)|alive|running|working"
    r"|ok|good|pass(ed)?|withdrawn|removed|not failed"
)
_YES = re.compile(r"1([.,]0*)?|yes|y|true|t|ja|wahr|ano|pravda|oui|vrai")
_NO = re.compile(r"0([.,]0*)?|no|n|false|nein|falsch|ne|nepravda|non|faux")

Bools = NDArray[np.bool_]


def read_life(path: File, columns: Columns = DEFAULT, *, progress: Progress | None = None) -> LifeTable:
    """Read `time` with optional `failed` and `count`, or `lower` and `upper`, which are preferred."""
    table = read_table(path, columns, progress=progress)
    named = table._unit_column()
    temperature = table._find("temperature", "temperature")
    group = table._find("group", "group", (named,))
    count = table._find("count", "count", (named,))
    if named is not None and table._with_role("value") and 1 < len(table._labels(named)[0]) <= len(table) / 4:
        raise DataError(
            f"{table.name} holds repeated readings of each unit, not a life for each; "
            "`rigd analyze decay` turns light output into lives, and --unit none takes each row as a life"
        )
    lower, upper, unit, used = _spans(table, (named, temperature, group, count))
    counts = np.ones(len(table), np.int64) if count is None else _counts(table, count)
    rows = np.arange(len(table))

    if tallies := _tallies(table, count):
        rows = np.repeat(rows, 2)
        counts = np.column_stack(tallies).ravel()
        # Those taken out at an inspection had lasted to the end of its interval.
        last_seen = np.where(np.isfinite(upper), upper, lower)
        lower = np.column_stack([lower, last_seen]).ravel()
        upper = np.column_stack([upper, np.full(len(upper), np.inf)]).ravel()
    elif status := _status(table, (named, temperature, group, count, *used)):
        at, failed = status
        table._require(at, ~failed | np.isfinite(upper), "says failed, but the row has no upper time")
        agrees = failed | (lower == upper) | np.isinf(upper)
        table._require(at, agrees, "says survived, but the row has an interval of failure")
        upper = np.where(failed, upper, np.inf)

    keep = counts > 0
    rows, lower, upper, counts = rows[keep], lower[keep], upper[keep], counts[keep]
    if not len(rows):
        raise DataError(f"{table.name} counts no units")
    if (upper == 0).any():
        cause = "is a failure at time 0, which no life distribution allows; delete a unit that never worked"
        table._refuse(used[-1], int(rows[(upper == 0).argmax()]), cause)
    names = [str(row + 1) for row in range(len(table))] if named is None else table.texts(named)
    celsius = None
    if temperature is not None and table._sample(temperature):
        celsius = table._celsius(temperature)
        table._require(
            temperature, np.isfinite(celsius), "is no temperature; mend it or give --temperature none"
        )
    return LifeTable(
        lower,
        upper,
        counts,
        unit,
        tuple(names[row] for row in rows.tolist()),
        None if celsius is None else celsius[rows],
        None if group is None else np.array(table.texts(group))[rows],
    )


def _spans(table: Table, taken: tuple[int | None, ...]) -> tuple[Floats, Floats, str | None, tuple[int, ...]]:
    """Each row's bounds as if it had failed, their unit, and the columns that they came from."""
    columns = table._columns
    low, high = table._find("lower", "lower", taken), table._find("upper", "upper", taken)
    by_time = columns.time is not None and columns.lower is None and columns.upper is None
    dated = any(at is not None and kind_of(table, at) == "date" for at in (low, high))
    if low is not None and high is not None and not by_time and not dated:
        return (*_intervals(table, low, high, taken), (low, high))

    time = find_time(table, "life", (*taken, *(() if by_time else (low, high))))
    if time is None and dated and low is not None and high is not None:
        hours = (dated_s(table, high)[0] - dated_s(table, low)[0]) / 3600
        table._require(high, hours >= 0, "is before the row's start")
        return hours, hours.copy(), "h", (low, high)
    if (columns.lower or columns.upper) and (low is None or high is None):
        raise DataError(f"{table.name}: an interval needs both --lower and --upper")
    if time is None:
        others = {*taken, low, high, *(at for role in _NOT_TIMES for at in table._with_role(role))}
        free = [at for at in range(len(table.header)) if at not in others and table._is_numeric(at)]
        if len(free) != 1 or table.unit(free[0]):
            raise DataError(
                f"{table.name} has no column of times to failure among {table._listed()}; "
                "name it with --time, or name intervals with --lower and --upper"
            )
        time = free[0]
    if kind_of(table, time) == "date":
        cause = (
            "is a date, but a life is a span of time; name the start and end dates with --lower and --upper"
        )
        table._refuse(time, 0, cause)
    times, unit = _times(table, time)
    table._require(time, np.isfinite(times), "is no time; a survivor needs the time that it has lasted")
    return times, times.copy(), unit, (time,)


_NOT_TIMES = ("failed", "censored", "status", "censoring", "failures", "survivors", "counter")


def _times(table: Table, at: int) -> tuple[Floats, str | None]:
    times, unit = elapsed(table, at)
    table._require(at, ~(times < 0), "is negative")
    for other in table._called("unit") + table._called("units") + table._called("time unit"):
        units = [unit_named(text) for text in table.texts(other)]
        if unit is None and all(unit in TIME_UNITS for unit in units):  # a column of "h", "h", "d"
            pairs = [TIME_UNITS[unit or ""] for unit in units]
            unit = pairs[0][0]
            times = times * [factor * HOURS[own] / HOURS[unit] for own, factor in pairs]
    return times, unit


def _intervals(
    table: Table, low: int, high: int, taken: tuple[int | None, ...]
) -> tuple[Floats, Floats, str | None]:
    (lower, unit), (upper, upper_unit) = _times(table, low), _times(table, high)
    if unit and upper_unit:
        upper = upper * (HOURS[upper_unit] / HOURS[unit])
    unit = unit or upper_unit
    unbounded = np.isnan(lower) & np.isnan(upper)
    time = table._find("life", "time", (*taken, low, high))
    if time is not None and (unbounded.any() or unit is None):
        times, time_unit = _times(table, time)
        times = times * (HOURS[time_unit] / HOURS[unit] if unit and time_unit else 1)
        lower, upper = np.where(unbounded, times, lower), np.where(unbounded, times, upper)
        unit = unit or time_unit
    table._require(low, ~(np.isnan(lower) & np.isnan(upper)), "is empty, and so is the row's upper time")
    table._require(low, ~np.isinf(lower), "is no time")
    lower = np.nan_to_num(lower, nan=0.0)
    upper = np.where(np.isnan(upper) | (upper == 0), np.inf, upper)
    table._require(high, upper >= lower, "is below the row's lower time")
    return lower, upper, unit


def _counts(table: Table, at: int, *, empty: float = np.nan) -> NDArray[np.int64]:
    counts = table.numbers(at)
    counts[np.isnan(counts)] = empty
    whole = (counts >= 0) & (counts < 1e15) & (counts == np.round(counts))
    table._require(at, whole, "is not a whole number of units")
    return counts.astype(np.int64)


def _tallies(table: Table, count: int | None) -> tuple[NDArray[np.int64], NDArray[np.int64]] | None:
    """Of a table that counts the failures, and perhaps the survivors, at each time."""
    if table._columns.failed or table._columns.censored:
        return None
    failures = next(iter(table._with_role("failures")), None)
    survivors = next(iter(table._with_role("survivors") + table._with_role("censored")), None)
    if failures is None and survivors is not None and count is None:
        failures = next(iter(table._with_role("failed")), None)
    if failures is None or not table._is_numeric(failures):
        return None
    failed = _counts(table, failures, empty=0)
    if survivors is not None:
        return failed, _counts(table, survivors, empty=0)
    if count is not None:
        raise DataError(
            f"{table.name}: {table.header[count]!r} beside {table.header[failures]!r} may count the units "
            "inspected or those still at risk; count the survivors in a column called survivors instead"
        )
    # Nothing but 0 and 1 is a row for each unit, where 0 is a survivor.
    return failed, (1 - failed if failed.max() <= 1 else np.zeros_like(failed))


def _status(table: Table, taken: tuple[int | None, ...]) -> tuple[int, Bools] | None:
    """The column that tells failures from survivors, and which rows failed."""
    columns = table._columns
    if columns.failed is not None and columns.censored is not None:
        raise DataError("give --failed or --censored, not both")
    if columns.failed is not None or columns.censored is not None:
        role = "censored" if columns.failed is None else "failed"
        at = table._find(role, role)
        return None if at is None else (at, _failed(table, at, role))
    for role in ("failed", "censored", "status", "censoring"):
        if (at := table._find(role, "failed", taken)) is not None:
            return at, _failed(table, at, role)
    # Passing over such a column under a name that is not known would count every survivor as failed.
    for at in range(len(table.header)):
        words = {text.lower() for text in table._sample(at)}
        if at in taken or at in table._with_role("counter"):
            continue
        if any(map(_SURVIVED.fullmatch, words - {"c", "s"})) or {"f", "s"} == words or {"f", "c"} == words:
            return at, _failed(table, at, "unknown")
        if any(map(_NO.fullmatch, words)) and all(_YES.fullmatch(w) or _NO.fullmatch(w) for w in words):
            return at, _failed(table, at, "unknown")
    return None


def _failed(table: Table, at: int, role: str) -> Bools:
    labels, codes = table._labels(at)
    words = [label.lower() for label in labels]
    if "t" in words:
        words = ["false" if word == "f" else word for word in words]
    meanings = []
    for code, word in enumerate(words):
        yes = bool(_YES.fullmatch(word))
        if _FAILED.fullmatch(word) or _SURVIVED.fullmatch(word):
            meanings.append(bool(_FAILED.fullmatch(word)))
        elif not yes and not _NO.fullmatch(word):
            cause = (
                "says neither failed nor survived; write 1 or 0, yes or no, or F or S (or give --failed none)"
            )
            table._refuse(at, int((codes == code).argmax()), cause)
        elif role in ("failed", "censored") or (role == "status" and word[0].isdigit()):
            meanings.append(yes != (role == "censored"))
        else:
            name = table.header[at]
            table._refuse(
                at,
                int((codes == code).argmax()),
                f"is ambiguous: give --failed {name!r} if 1 or yes marks a failure, --censored {name!r} "
                "if it marks a survivor, or --failed none if every unit failed",
            )
    failed: Bools = np.array(meanings)[codes]
    return failed
