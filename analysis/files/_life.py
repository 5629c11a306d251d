"""Life tables: times with failures and survivors, or intervals.

Columns get their roles in the order of the evidence for them: flags, usual headers and cells that name
states first, then the times, and last a count that only its cells reveal. What is left over is checked.
"""

from dataclasses import replace

import numpy as np

from analysis._errors import DataError
from analysis.files._counts import (
    Counts,
    find_count,
    possible_counts,
    read_counts,
    unnamed_count,
)
from analysis.files._lines import File
from analysis.files._lists import find_lists, read_lists
from analysis.files._read_points import refuse_histories, refuse_sample_sizes, refuse_shares
from analysis.files._results import DEFAULT, Columns, Floats, LifeTable
from analysis.files._sheet import Sheet
from analysis.files._spans import Spans, read_spans
from analysis.files._status import (
    bounded,
    find_interval_codes,
    find_status,
    flagged,
    holds_states,
    states_of,
)
from analysis.files._stresses import find_stress, read_levels, read_temperatures
from analysis.files._table import read_sheet
from analysis.files._tallies import find_tallies, read_tallies
from analysis.files._text import Progress, warn
from analysis.files._unused import doubt_all_failed, doubt_lives, refuse_other_status, refuse_other_times
from analysis.files._vocabulary import INTERVAL, state_named
from analysis.files._written_bounds import strip_bounds, with_bounds


def read_life(path: File, columns: Columns = DEFAULT, *, progress: Progress | None = None) -> LifeTable:
    """Read `time` with optional `failed` and `count`, or `lower` and `upper`, which are preferred."""
    sheet = read_sheet(path, columns, progress=progress)
    sheet.form = "a life table"
    lists = find_lists(sheet)
    table = _by_rows(sheet) if lists is None else _by_lists(sheet, *lists)
    if not len(table.count):
        raise DataError(f"{sheet.name} counts no units")
    doubt_lives(sheet)
    if np.isfinite(table.upper).all():
        doubt_all_failed(sheet)
    failures = int(table.count[np.isfinite(table.upper)].sum())
    account = sheet.account(int(table.count.sum()), failures=failures)
    return replace(table, simulated=sheet.simulated, account=account)


def _by_lists(sheet: Sheet, failures: int, survivors: int) -> LifeTable:
    table = read_lists(sheet, failures, survivors)
    times = np.fmax(sheet.numbers(failures), sheet.numbers(survivors))
    if sheet.flags.count is None and (found := possible_counts(sheet, times, np.zeros(len(sheet), bool))):
        raise DataError(
            f"{sheet.name}: {sheet.header[found[0]]!r} may count the units of a list; call it count and put "
            "it to the right of its list if it does, or give --count none"
        )
    return table


def _by_rows(sheet: Sheet) -> LifeTable:
    _drop_rows_of_longer_lists(sheet)
    stripped = strip_bounds(sheet)
    _reserve_flagged(sheet)
    tallies = find_tallies(sheet)
    status = None if tallies else sheet.use("status", find_status(sheet))
    for role, at in zip(("failures", "survivors"), tallies or (), strict=False):
        sheet.use(role, at)
    named = _names(sheet)
    history = sheet.use("history", next(iter(sheet.called("history")), None))
    stresses = {s: sheet.use(s, find_stress(sheet, s)) for s in ("temperature", "current", "humidity")}
    group = sheet.find("group", "group", tuple(sheet.roles))
    if group not in sheet.roles:
        sheet.use("group", group)
    count = sheet.use("count", find_count(sheet))
    names_intervals = status is not None and INTERVAL in map(state_named, sheet.distinct(status))
    spans = with_bounds(sheet, _spans(sheet, names_intervals=names_intervals), stripped)
    refuse_shares(sheet)
    if tallies:
        lower, upper, counts = read_tallies(sheet, spans, count, *tallies)
    else:
        refuse_sample_sizes(sheet, count, status)
        lower, upper, counts = _counted(sheet, spans, count, status)
        lower = _last_seen_sound(sheet, spans, lower, upper)
    keep = counts > 0
    rows = np.repeat(np.arange(len(sheet)), len(counts) // len(sheet))[keep]
    if (upper[keep] == 0).any():
        cause = "is a failure at time 0, which no life distribution allows; delete a unit that never worked"
        raise sheet.fault(spans.columns[-1], int(rows[(upper[keep] == 0).argmax()]), cause)
    names = [str(row + 1) for row in range(len(sheet))] if named is None else sheet.texts(named)
    temperature = stresses["temperature"]
    celsius = None if temperature is None else read_temperatures(sheet, temperature, group)
    amperes, humidity = (read_levels(sheet, stresses[stress], stress) for stress in ("current", "humidity"))
    sheet.warn_of_twins(group)
    if named is not None and count is None:
        identity = [at for at in (named, group, *stresses.values()) if at is not None]
        if not tallies:
            refuse_histories(sheet, identity, spans.lower, np.isinf(upper))
        _warn_of_repeats(sheet, identity)
    return LifeTable(
        lower[keep],
        upper[keep],
        counts[keep],
        spans.unit,
        tuple(names[row] for row in rows.tolist()),
        None if celsius is None else celsius[rows],
        None if group is None else np.array(sheet.texts(group))[rows],
        current_a=None if amperes is None else amperes[rows],
        humidity_pct=None if humidity is None else humidity[rows],
        history=() if history is None else tuple(np.array(sheet.texts(history))[rows].tolist()),
    )


def _drop_rows_of_longer_lists(sheet: Sheet) -> None:
    """Drop the rows below the sample that the flags choose, where a longer one stands beside it."""
    if sheet.flags.time in (None, "none") or (status := flagged(sheet)) is None:
        return
    columns = (sheet.index(sheet.flags.time or ""), status[0])
    if not sheet.grid.cut_short.keys() & columns:
        filled = np.array([any(cells) for cells in zip(*map(sheet.texts, columns), strict=True)])
        if filled[0] and not filled[-1]:
            last = np.flatnonzero(filled)[-1]
            sheet.doubt(
                f"The rows after row {sheet.row(last)} were left out: they have no time and no status."
            )
            sheet.keep_rows(np.arange(len(sheet)) <= last)


def _reserve_flagged(sheet: Sheet) -> None:
    """Keep the columns that flags name from being taken for anything else."""
    for flag in ("time", "lower", "upper", "count"):
        if getattr(sheet.flags, flag) is not None:
            at = sheet.use(flag, sheet.find("life" if flag == "time" else flag, flag))
            if at is not None and holds_states(sheet, at):
                raise sheet.fault(at, 0, f"is a status, so its column cannot be the --{flag}")


def _names(sheet: Sheet) -> int | None:
    named = sheet.unit_column()
    if named is None or named in sheet.roles:
        return None
    if sheet.with_role("value") and 1 < len(sheet.labels(named)[0]) <= len(sheet) / 4:
        raise DataError(
            f"{sheet.name} holds repeated readings of each unit, not a life for each; "
            "`rigd analyze decay` turns light output into lives, and --unit none takes each row as a life"
        )
    return sheet.use("LED", named)


def _spans(sheet: Sheet, *, names_intervals: bool) -> Spans:
    for at in [at for at, role in sheet.roles.items() if role in ("time", "lower", "upper")]:
        del sheet.roles[at]
    spans = read_spans(sheet, names_intervals=names_intervals)
    if len(spans.columns) == 1:
        refuse_other_times(sheet, spans.columns[0], spans.lower)
        cause = "is no time; a survivor needs the time that it has lasted"
        sheet.require(spans.columns[0], np.isfinite(spans.lower), cause)
    return spans


def _counted(
    sheet: Sheet, spans: Spans, count: int | None, status: int | None
) -> tuple[Floats, Floats, Counts]:
    """Read a table in which all units of a row share one fate."""
    lower, upper = spans.lower, spans.upper
    if status is None and spans.intervals:
        status = sheet.use("status", find_interval_codes(sheet, lower, upper))
    if status is not None:
        states = states_of(sheet, status, (lower, upper) if spans.intervals else None)
        lower, upper = bounded(sheet, status, states, lower, upper)
    if count is None:
        count = sheet.use("count", unnamed_count(sheet, spans.lower, np.isinf(upper)))
    counts = np.ones(len(sheet), np.int64) if count is None else read_counts(sheet, count)
    if np.isfinite(upper).all():
        refuse_other_status(sheet, spans.lower, counts)
    return lower, upper, counts


def _last_seen_sound(sheet: Sheet, spans: Spans, lower: Floats, upper: Floats) -> Floats:
    """Return the lower bounds, from `after_h` where rigd's own table has a failure between two read-outs."""
    if [sheet.header[at] for at in spans.columns] != ["time_h"] or "after_h" not in sheet.header:
        return lower
    at = sheet.header.index("after_h")
    if not any(sheet.texts(at)):
        return lower
    sheet.use("lower", at)
    after = sheet.numbers(at)
    sheet.require(at, ~((after < 0) | (after > upper)), "must lie from 0 to the row's time_h")
    return np.where(np.isfinite(after) & np.isfinite(upper), after, lower)


def _warn_of_repeats(sheet: Sheet, identity: list[int]) -> None:
    """Warn of a name on a few rows, which may be one unit entered twice. A name on most rows is a part's type."""
    keys = list(zip(*map(sheet.texts, identity), strict=True))
    first: dict[tuple[str, ...], int] = {}
    repeats = [index for index, key in enumerate(keys) if key[0] and first.setdefault(key, index) != index]
    if repeats and 2 * len(repeats) < len(keys):
        cause = f"is also in row {sheet.row(first[keys[repeats[0]]])}; each row counts as a unit of its own"
        warn(sheet.fault(identity[0], repeats[0], cause))
