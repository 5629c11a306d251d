"""Life tables: times with failures and survivors, or intervals."""

import re

import numpy as np
from numpy.typing import NDArray

from analysis._errors import DataError
from analysis.files._headers import TIME_UNITS
from analysis.files._results import DEFAULT, HOURS, Bools, Columns, Floats, LifeTable
from analysis.files._sheet import Sheet
from analysis.files._table import File, read_sheet
from analysis.files._text import Progress, warn
from analysis.files._times import dated_s, elapsed, find_time, kind_of

_FAILED = re.compile(r"f|fail(s|ed|ure)?|dead|died|death|broken|open|short(ed)?|event|exact|uncensored|ng")
_SURVIVED = re.compile(
    r"s|c|susp(ended|ension)?|(right[ -]?)?cens(or|ored)?|surviv(ed|or|ing|al)|alive|running|working"
    r"|ok|good|pass(ed)?|withdrawn|removed|not failed"
)
_REMARK_OF_SURVIVAL = re.compile(r"\b(still|surviv|censor|suspen|(no|not) (yet )?fail)")
_YES = re.compile(r"1([.,]0*)?|yes|y|true|t|ja|wahr|ano|pravda|oui|vrai")
_NO = re.compile(r"0([.,]0*)?|no|n|false|nein|falsch|ne|nepravda|non|faux")


def read_life(path: File, columns: Columns = DEFAULT, *, progress: Progress | None = None) -> LifeTable:
    """Read `time` with optional `failed` and `count`, or `lower` and `upper`, which are preferred."""
    sheet = read_sheet(path, columns, progress=progress)
    named = sheet.unit_column()
    temperature = sheet.find("temperature", "temperature")
    group = sheet.find("group", "group", (named,))
    count = sheet.find("count", "count", (named,))
    if named is not None and sheet.with_role("value") and 1 < len(sheet.labels(named)[0]) <= len(sheet) / 4:
        raise DataError(
            f"{sheet.name} holds repeated readings of each unit, not a life for each; "
            "`rigd analyze decay` turns light output into lives, and --unit none takes each row as a life"
        )
    lower, upper, unit, used = _spans(sheet, (named, temperature, group, count))
    counts = np.ones(len(sheet), np.int64) if count is None else _counts(sheet, count)
    rows = np.arange(len(sheet))

    if tallies := _tallies(sheet, count):
        rows = np.repeat(rows, 2)
        counts = np.column_stack(tallies).ravel()
        # Those taken out at an inspection had lasted to the end of its interval.
        last_seen = np.where(np.isfinite(upper), upper, lower)
        lower = np.column_stack([lower, last_seen]).ravel()
        upper = np.column_stack([upper, np.full(len(upper), np.inf)]).ravel()
    elif status := _status(sheet, (named, temperature, group, count, *used)):
        at, failed = status
        sheet.require(at, ~failed | np.isfinite(upper), "says failed, but the row has no upper time")
        agrees = failed | (lower == upper) | np.isinf(upper)
        sheet.require(at, agrees, "says survived, but the row has an interval of failure")
        upper = np.where(failed, upper, np.inf)

    keep = counts > 0
    rows, lower, upper, counts = rows[keep], lower[keep], upper[keep], counts[keep]
    if not len(rows):
        raise DataError(f"{sheet.name} counts no units")
    if (upper == 0).any():
        cause = "is a failure at time 0, which no life distribution allows; delete a unit that never worked"
        raise sheet.fault(used[-1], int(rows[(upper == 0).argmax()]), cause)
    names = [str(row + 1) for row in range(len(sheet))] if named is None else sheet.texts(named)
    celsius = None if temperature is None else _temperatures(sheet, temperature, group)
    sheet.warn_of_twins(group)
    if named is not None and count is None:
        _warn_of_repeats(sheet, [at for at in (named, group, temperature) if at is not None])
    return LifeTable(
        lower,
        upper,
        counts,
        unit,
        tuple(names[row] for row in rows.tolist()),
        None if celsius is None else celsius[rows],
        None if group is None else np.array(sheet.texts(group))[rows],
        sheet.simulated,
    )


def _temperatures(sheet: Sheet, at: int, group: int | None) -> Floats | None:
    """None unless every row has one: a group that went through several steps has not."""
    celsius = sheet.celsius(at) if sheet.sample(at) else None
    if celsius is None:
        return None
    sheet.require(at, ~np.isinf(celsius), "is no temperature; mend it or give --temperature none")
    if (empty := np.isnan(celsius)).any():
        groups = np.zeros(len(sheet), np.int32) if group is None else sheet.labels(group)[1]
        for code in np.unique(groups):
            if len(np.unique(celsius[~empty & (groups == code)])) > 1:
                cause = "is no temperature, and the others differ; fill it in, or give --temperature none"
                sheet.require(at, ~empty, cause)
        warn(sheet.fault(at, int(empty.argmax()), "is no temperature, so all were left aside"))
        return None
    return celsius


def _warn_of_repeats(sheet: Sheet, identity: list[int]) -> None:
    """A name on most rows is a part's type. A name on two may be one unit entered twice."""
    keys = list(zip(*map(sheet.texts, identity), strict=True))
    first: dict[tuple[str, ...], int] = {}
    repeats = [index for index, key in enumerate(keys) if key[0] and first.setdefault(key, index) != index]
    if repeats and 2 * len(repeats) < len(keys):
        cause = f"is also in row {sheet.row(first[keys[repeats[0]]])}; each row counts as a unit of its own"
        warn(sheet.fault(identity[0], repeats[0], cause))


def _spans(sheet: Sheet, taken: tuple[int | None, ...]) -> tuple[Floats, Floats, str | None, tuple[int, ...]]:
    """Each row's bounds as if it had failed, their unit, and the columns that they came from."""
    columns = sheet.flags
    low, high = sheet.find("lower", "lower", taken), sheet.find("upper", "upper", taken)
    by_time = columns.time is not None and columns.lower is None and columns.upper is None
    dated = any(at is not None and kind_of(sheet, at) == "date" for at in (low, high))
    if low is not None and high is not None and not by_time and not dated:
        return (*_intervals(sheet, low, high, taken), (low, high))

    time = find_time(sheet, "life", (*taken, *(() if by_time else (low, high))))
    if time is None and dated and low is not None and high is not None:
        hours = (dated_s(sheet, high)[0] - dated_s(sheet, low)[0]) / 3600
        sheet.require(high, hours >= 0, "is before the row's start")
        return hours, hours.copy(), "h", (low, high)
    if (columns.lower or columns.upper) and (low is None or high is None):
        raise DataError(f"{sheet.name}: an interval needs both --lower and --upper")
    if time is None:
        others = {*taken, low, high, *(at for role in _NOT_TIMES for at in sheet.with_role(role))}
        free = [at for at in range(len(sheet.header)) if at not in others and sheet.is_numeric(at)]
        if len(free) != 1 or sheet.unit(free[0]):
            bare_pairs = sheet.grid.layout.header == ("", "") and sheet.grid.delimiter == ","
            raise DataError(
                f"{sheet.name} has no column of times to failure among {sheet.listed()}; "
                "name it with --time, or name intervals with --lower and --upper"
                + ("; if each line is one number, give --decimal comma" if bare_pairs else "")
            )
        time = free[0]
    if kind_of(sheet, time) == "date":
        cause = (
            "is a date, but a life is a span of time; name the start and end dates with --lower and --upper"
        )
        raise sheet.fault(time, 0, cause)
    times, unit = _times(sheet, time)
    sheet.require(time, np.isfinite(times), "is no time; a survivor needs the time that it has lasted")
    return times, times.copy(), unit, (time,)


_NOT_TIMES = ("failed", "censored", "status", "censoring", "failures", "survivors", "counter")


def _times(sheet: Sheet, at: int) -> tuple[Floats, str | None]:
    times, unit = elapsed(sheet, at)
    sheet.require(at, ~(times < 0), "is negative")
    if unit is None and (units := sheet.units_column(TIME_UNITS)):
        pairs = [TIME_UNITS[own] for own in units]
        unit = pairs[0][0]
        times = times * [factor * HOURS[own] / HOURS[unit] for own, factor in pairs]
    return times, unit


def _intervals(
    sheet: Sheet, low: int, high: int, taken: tuple[int | None, ...]
) -> tuple[Floats, Floats, str | None]:
    (lower, unit), (upper, upper_unit) = _times(sheet, low), _times(sheet, high)
    if unit and upper_unit:
        upper = upper * (HOURS[upper_unit] / HOURS[unit])
    unit = unit or upper_unit
    unbounded = np.isnan(lower) & np.isnan(upper)
    time = sheet.find("life", "time", (*taken, low, high))
    if time is not None and (unbounded.any() or unit is None):
        times, time_unit = _times(sheet, time)
        times = times * (HOURS[time_unit] / HOURS[unit] if unit and time_unit else 1)
        lower, upper = np.where(unbounded, times, lower), np.where(unbounded, times, upper)
        unit = unit or time_unit
    sheet.require(low, ~(np.isnan(lower) & np.isnan(upper)), "is empty, and so is the row's upper time")
    sheet.require(low, ~np.isinf(lower), "is no time")
    lower = np.nan_to_num(lower, nan=0.0)
    upper = np.where(np.isnan(upper) | (upper == 0), np.inf, upper)
    sheet.require(high, upper >= lower, "is below the row's lower time")
    return lower, upper, unit


def _counts(sheet: Sheet, at: int, *, empty: float = np.nan) -> NDArray[np.int64]:
    counts = sheet.numbers(at)
    counts[np.isnan(counts)] = empty
    whole = (counts >= 0) & (counts < 1e15) & (counts == np.round(counts))
    sheet.require(at, whole, "is not a whole number of units")
    return counts.astype(np.int64)


def _tallies(sheet: Sheet, count: int | None) -> tuple[NDArray[np.int64], NDArray[np.int64]] | None:
    """Of a table that counts the failures, and perhaps the survivors, at each time."""
    if sheet.flags.failed or sheet.flags.censored:
        return None
    failures = next(iter(sheet.with_role("failures")), None)
    survivors = next(iter(sheet.with_role("survivors") + sheet.with_role("censored")), None)
    if failures is None and survivors is not None and count is None:
        failures = next(iter(sheet.with_role("failed")), None)
    if failures is None or not sheet.is_numeric(failures):
        return None
    failed = _counts(sheet, failures, empty=0)
    if survivors is not None:
        return failed, _counts(sheet, survivors, empty=0)
    if count is not None:
        raise DataError(
            f"{sheet.name}: {sheet.header[count]!r} beside {sheet.header[failures]!r} may count the units "
            "inspected or those still at risk; count the survivors in a column called survivors instead"
        )
    # Nothing but 0 and 1 is a row for each unit, where 0 is a survivor.
    return failed, (1 - failed if failed.max() <= 1 else np.zeros_like(failed))


def _status(sheet: Sheet, taken: tuple[int | None, ...]) -> tuple[int, Bools] | None:
    """The column that tells failures from survivors, and which rows failed."""
    columns = sheet.flags
    if columns.failed is not None and columns.censored is not None:
        raise DataError("give --failed or --censored, not both")
    if columns.failed is not None or columns.censored is not None:
        role = "censored" if columns.failed is None else "failed"
        at = sheet.find(role, role)
        return None if at is None else (at, _failed(sheet, at, role))
    for role in ("failed", "censored", "status", "censoring"):
        if (at := sheet.find(role, "failed", taken)) is not None:
            return at, _failed(sheet, at, role)
    # Passing over such a column under a name that is not known would count every survivor as failed.
    for at in range(len(sheet.header)):
        if at in (*taken, *sheet.with_role("counter"), *sheet.called("simulated")):
            continue
        words = {text.lower() for text in sheet.distinct(at)}
        if any(map(_REMARK_OF_SURVIVAL.search, words)):
            return at, _failed(sheet, at, "unknown")
        if any(map(_SURVIVED.fullmatch, words - {"c", "s"})) or {"f", "s"} == words or {"f", "c"} == words:
            return at, _failed(sheet, at, "unknown")
        if any(map(_NO.fullmatch, words)) and all(_YES.fullmatch(w) or _NO.fullmatch(w) for w in words):
            return at, _failed(sheet, at, "unknown")
    return None


def _failed(sheet: Sheet, at: int, role: str) -> Bools:
    labels, codes = sheet.labels(at)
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
            raise sheet.fault(at, int((codes == code).argmax()), cause)
        elif role in ("failed", "censored") or (role == "status" and word[0].isdigit()):
            meanings.append(yes != (role == "censored"))
        else:
            name = sheet.header[at]
            raise sheet.fault(
                at,
                int((codes == code).argmax()),
                f"is ambiguous: give --failed {name!r} if 1 or yes marks a failure, --censored {name!r} "
                "if it marks a survivor, or --failed none if every unit failed",
            )
    failed: Bools = np.array(meanings)[codes]
    return failed
