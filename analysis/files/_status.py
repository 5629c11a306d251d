"""The column that tells failures from survivors, and what each of its cells means."""

import re

import numpy as np
from numpy.typing import NDArray

from analysis._errors import DataError
from analysis.files._cells import some_of
from analysis.files._numbers import EMPTY, is_number
from analysis.files._results import Floats
from analysis.files._sheet import Sheet, same_text
from analysis.files._vocabulary import FAILED, INTERVAL, LEFT, SURVIVED, mentions, state_named, truth_named

States = NDArray[np.str_]

AS_BOUNDED = "as bounded"  # the row's bounds say it all
_ROLES = ("failed", "censored", "status", "censoring")
_SURV_CODES = {0.0: SURVIVED, 1.0: FAILED, 2.0: LEFT, 3.0: INTERVAL}  # of R's Surv()
_SURPYVAL_CODES = {-1.0: LEFT, 0.0: FAILED, 1.0: SURVIVED, 2.0: INTERVAL}
_REMARK_OF_SURVIVAL = re.compile(r"(?i)\b(still|surviv|censor|suspen|(no|not) (yet )?fail)")


def holds_states(sheet: Sheet, at: int) -> bool:
    """Say whether every cell names a state. Letters must be a set that only a status would have."""
    if not all(map(state_named, sheet.sample(at)[:20])):
        return False
    words = {text.lower() for text in sheet.distinct(at)} - EMPTY
    if not words or not all(map(state_named, words)):
        return False
    if mentions(sheet.header[at], "status", "failure", "survival"):
        return True
    if words <= {"left", "right", "l", "r"}:  # also the sides of a rack
        return not mentions(sheet.header[at], "name", "place") and not re.search("(?i)side", sheet.header[at])
    return max(map(len, words)) > 1 or (len(words) > 1 and bool(words & {"f", "i"}))


def flagged(sheet: Sheet) -> tuple[int, str, list[str]] | None:
    """Return the column that --failed or --censored names, the flag, and the texts after "=", if any."""
    flag = "censored" if sheet.flags.failed in (None, "none") else "failed"
    given = getattr(sheet.flags, flag)
    if given is not None and "=" in given and not sheet.called(given):
        column, _, texts = given.partition("=")
        return sheet.index(column), flag, texts.split(",")
    at = None if given is None else sheet.find(flag, flag)
    return None if at is None else (at, flag, [])


def find_status(sheet: Sheet) -> int | None:
    """Find the status by its flag, else by its header, else by cells that name states."""
    if sheet.flags.failed is not None or sheet.flags.censored is not None:
        if "none" not in (sheet.flags.failed or "none", sheet.flags.censored or "none"):
            raise DataError("give --failed or --censored, not both")
        if named := flagged(sheet):
            return named[0]
        if sheet.flags.failed is not None:
            return None
    for role in _ROLES:
        if (at := sheet.usual(role, "failed", list(sheet.roles))) is not None:
            return at
    found = [at for at in sheet.free() if holds_states(sheet, at)]
    if len({tuple(map(state_named, sheet.texts(at))) for at in found}) == 1:
        return found[0]
    found = found or [at for at in sheet.free() if _seems_a_status(sheet, at)]
    if len(found) > 1:
        raise DataError(
            f"{sheet.name}: the status may be any of {sheet.listed(found)}; choose with --failed or --censored, "
            "or give --failed none if every unit failed"
        )
    return found[0] if found else None


def _seems_a_status(sheet: Sheet, at: int) -> bool:
    """Say whether a column may be the status. It is then read or refused, lest survivors count as failed."""
    if at in (*sheet.with_role("counter"), *sheet.called("simulated")) or sheet.unit(at):
        return False
    words, header = {text.lower() for text in sheet.distinct(at)}, sheet.header[at]
    if not all(map(is_number, sheet.sample(at))):
        if any(map(_REMARK_OF_SURVIVAL.search, words)):
            return True
        states = {state_named(word) for word in words if len(word) > 1}
        if (SURVIVED in states and not words & {"right"}) or (FAILED in states and len(words) == 2):
            return not mentions(header, "place") or SURVIVED in states
    truths = set(map(truth_named, words))
    if False in truths and None not in truths:
        return True
    return 0 < len(words) <= 4 and mentions(header, "status") and not mentions(header, "time", "count")


def find_interval_codes(sheet: Sheet, lower: Floats, upper: Floats) -> int | None:
    """Find a column of codes that sets apart the rows with one time, which may then be survivors."""
    single, intervals = lower == upper, (lower > 0) & (upper > lower) & np.isfinite(upper)
    if sheet.flags.failed is not None or not single.any() or single.all():
        return None
    for at in sheet.free():
        if at in sheet.grid.cut_short or not 1 < len(sheet.distinct(at)) <= min(4, len(sheet) - 2):
            continue
        codes = sheet.labels(at)[1]
        is_set_apart = not np.isin(codes[~single], codes[single]).any() and len(set(codes[intervals])) == 1
        if is_set_apart and not sheet.headings[at].known and not sheet.unit(at):
            return at
    return None


def states_of(sheet: Sheet, at: int, bounds: tuple[Floats, Floats] | None) -> States:
    """Return each row's state. `bounds` are the lower and upper times as written, where there are two."""
    labels, codes = sheet.labels(at)
    _, flag, texts = flagged(sheet) or (at, "", [])
    if texts:
        return np.array(_by_texts(sheet, at, flag, texts, bounded=bounds is not None))[codes]
    sense = flag or _sense(sheet, at)
    words = [label.lower() for label in labels]
    if "t" in words:
        words = ["false" if word == "f" else word for word in words]
    legend = {} if flag else _legend(sheet.header[at])
    meanings = [legend.get(word) or state_named(word) or _by_truth(word, sense) for word in words]
    if bounds is not None and None in meanings:
        coded = all(state_named(word) is None for word in words)
        meanings = _by_bounds(sheet, at, bounds, [None] * len(words) if coded else meanings)
    if None in meanings:
        code = meanings.index(None)
        raise sheet.fault(at, int((codes == code).argmax()), _remedy(sheet, at, words, bounds is not None))
    return np.array(meanings)[codes]


def _sense(sheet: Sheet, at: int) -> str:
    """What a 1 or a yes marks, as far as the header tells: "failed", "censored", "status" or nothing."""
    role = next((role for role in _ROLES if at in sheet.with_role(role)), "")
    legend = _legend(sheet.header[at])
    if legend.get("1") == FAILED or legend.get("0") == SURVIVED:
        return "failed"
    if legend.get("1") == SURVIVED or legend.get("0") == FAILED:
        return "censored"
    return "" if legend and not re.search(r"(?i)1 ?[=:] ?yes|0 ?[=:] ?no\b", sheet.header[at]) else role


def _legend(header: str) -> dict[str, str | None]:
    """Read a header such as "Status (0 = failed, 1 = censored)". A code with an unknown word gets None."""
    pairs = re.findall(r"(?<!\w)(\d) ?[=:-]? ?([^\W\d][^\d,;/)\]]*)", header)
    pairs = pairs if re.search(r"[(\[=]", header) else []
    turned = re.findall(r"([^\W\d][^\d,;/(\[=]*)= ?(\d)(?!\d)", header)
    return {code: state_named(word) for word, code in turned} or {
        code: state_named(word) for code, word in pairs
    }


def _by_truth(word: str, sense: str) -> str | None:
    truth = truth_named(word)
    if truth is None or not (sense in ("failed", "censored") or (sense == "status" and word[0].isdigit())):
        return None
    return FAILED if truth != (sense == "censored") else SURVIVED


def _by_texts(sheet: Sheet, at: int, flag: str, texts: list[str], *, bounded: bool) -> list[str]:
    labels = sheet.labels(at)[0]
    for text in texts:
        if not any(same_text(label, text) for label in labels):
            raise DataError(
                f"{sheet.name}: no row has {text!r} under {sheet.header[at]!r}, only {some_of(sheet, at)}"
            )
    failed = AS_BOUNDED if bounded else FAILED
    return [
        (LEFT if state_named(label) == LEFT else failed)
        if any(same_text(label, text) for text in texts) == (flag == "failed")
        else SURVIVED
        for label in labels
    ]


def _by_bounds(
    sheet: Sheet, at: int, bounds: tuple[Floats, Floats], known: list[str | None]
) -> list[str | None]:
    """Learn what codes mean from the bounds of their rows. Only a row with one time leaves it open."""
    labels, codes = sheet.labels(at)
    lower, upper = np.nan_to_num(bounds[0]), bounds[1]
    spans = np.isfinite(upper) & (upper > lower)
    if (numbers := sheet.peek(at)) is not None:
        of_intervals = set(numbers[spans & (lower > 0)].tolist())
        for table, interval, telling in ((_SURV_CODES, 3.0, 0.0), (_SURPYVAL_CODES, 2.0, -1.0)):
            if of_intervals == {interval} and telling in numbers and set(numbers.tolist()) <= set(table):
                return [table[numbers[(codes == code).argmax()]] for code in range(len(labels))]
    single = [code for code in range(len(labels)) if not spans[codes == code].all()]
    opened = [code for code in single if not (upper == lower)[codes == code].any()]
    meanings: list[str | None] = [meaning or AS_BOUNDED for meaning in known]
    unknown = [code for code in single if known[code] is None]
    if len(single) == 1 and unknown and not opened:
        rows = codes == single[0]
        at_end = not spans[rows].any() and (lower[rows] >= np.nanmax(upper)).all() and len(labels) > 1
        meanings[single[0]] = SURVIVED if at_end else None
        if at_end:
            sheet.doubt(f"{labels[single[0]]!r} under {sheet.header[at]!r} was taken to mark survivors.")
    elif len(opened) != 1 or len(single) > 2:
        meanings = [None if code in unknown else meaning for code, meaning in enumerate(meanings)]
    return meanings


def _remedy(sheet: Sheet, at: int, words: list[str], bounded: bool) -> str:
    name = sheet.header[at]
    if all(truth_named(word) is not None for word in words):
        return (
            f"is ambiguous: give --failed {name!r} if 1 or yes marks a failure, --censored {name!r} "
            "if it marks a survivor, or --failed none if the column is no status"
        )
    remedy = f"give --censored {name + '=TEXT'!r} with the text that marks a survivor (or several, as A,B)"
    if "" in words and SURVIVED not in map(state_named, words):
        remedy = f"give --censored {name + '='!r} if an empty cell marks a survivor; else {remedy}"
    if not bounded:
        remedy += f", or --failed {name + '=TEXT'!r} with the text that marks a failure"
    if all(word.isdecimal() for word in words):
        remedy += (
            f"; if it counts each row's failures, give --failed {name!r} --censored COLUMN with a column "
            "that counts the survivors taken out, or with none if there were no survivors"
        )
    elif SURVIVED not in map(state_named, words):
        remedy += "; if no row is a survivor, give --failed none"
    return f"says neither failed nor survived; the column holds {some_of(sheet, at)}: {remedy}"


def bounded(sheet: Sheet, at: int, states: States, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Return the bounds of each row's failure, from its state and its times as if it had failed."""
    single = (lower == upper) | np.isinf(upper)
    survived, left = states == SURVIVED, states == LEFT
    sheet.require(
        at,
        (states != INTERVAL) | ~single,
        "needs a lower and an upper time; name their columns with --lower and --upper",
    )
    exact = (states == FAILED) & np.isinf(upper)
    if not np.isin(states, (INTERVAL, LEFT)).any():  # else "failed" is a kind of its own, with one time
        sheet.require(at, ~exact, "says failed, but the row has no upper time")
    # Weibull++ gives a suspension its last inspection too, and the unit lasted until the end time.
    ended = (lower == 0) | any("state end" in header.lower() for header in sheet.header)
    sheet.require(at, ~survived | single | ended, "says survived, but the row has an interval of failure")
    last = np.where(single, lower, upper)
    return (
        np.where(survived, last, np.where(left & single, 0.0, lower)),
        np.where(survived, np.inf, np.where(left | exact, last, upper)),
    )
