"""The check of the columns that got no role: none that could change the answer is passed over in silence."""

import numpy as np

from analysis._errors import DataError
from analysis.files._cells import free_numbers, has_levels, is_index, levels_of, some_of
from analysis.files._counts import Counts, names_each_unit
from analysis.files._headers import TIME_UNITS
from analysis.files._numbers import EMPTY
from analysis.files._results import Floats
from analysis.files._sheet import Sheet
from analysis.files._spans import are_chained
from analysis.files._status import holds_states
from analysis.files._stresses import is_stress
from analysis.files._vocabulary import mentions

_STRESSES = ("temperature", "current", "humidity")
_MEASURES = ("cycles", "colour", "light", "stress", "name", "place", *_STRESSES)


def refuse_other_times(sheet: Sheet, time: int, times: Floats) -> None:
    """Refuse a column beside the one time that may bound the failures, or list the survivors."""
    own = sheet.header[time]
    if sheet.unit(time) not in (None, *TIME_UNITS):
        return  # levels of wear, read as lives are
    for at, values in free_numbers(sheet).items():
        name = sheet.header[at]
        if sheet.unit(at) not in (None, *TIME_UNITS) or mentions(name, *_MEASURES) or is_index(values):
            continue
        declined = sheet.flags.time is not None and at in sheet.with_role("lower") + sheet.with_role("upper")
        if not (declined or sheet.flags.lower or sheet.flags.upper):
            for low, high, a, b in ((name, own, values, times), (own, name, times, values)):
                if are_chained(a, b):
                    raise DataError(
                        f"{sheet.name}: {low!r} and {high!r} may bound each failure; give --lower {low!r} "
                        f"--upper {high!r} if they do, or --lower none if {own!r} is the exact time"
                    )
        if _has_no_status(sheet) and not declined and _may_list_survivors(sheet, values, times):
            raise DataError(
                f"{sheet.name}: {name!r} may list the times of survivors; give --censored {name!r} "
                f"if it does, or --censored none if only {own!r} holds lives"
            )


def _has_no_status(sheet: Sheet) -> bool:
    told = sheet.flags.failed is not None or sheet.flags.censored is not None
    return not told and not {"status", "failures"} & set(sheet.roles.values())


def _may_list_survivors(sheet: Sheet, values: Floats, times: Floats) -> bool:
    known, failed = values[~np.isnan(values)], times[~np.isnan(times)]
    if not len(failed) or not np.median(failed) / 3 <= known.max() <= 10 * failed.max():
        return False
    if len(failed) < len(times):
        return True
    if names_each_unit(sheet):
        return False
    if len(known) < len(values) or (np.ptp(known) == 0 and known[0] >= failed.max()):
        return True
    ratios = values / np.where(times > 0, times, np.nan)
    alike = 0.5 <= np.median(known) / (np.median(failed) or np.inf) <= 4
    return bool(
        alike and len(set(known.tolist())) > len(known) / 2 and np.nanmax(ratios) > 1.02 * np.nanmin(ratios)
    )


def refuse_other_status(sheet: Sheet, times: Floats, counts: Counts) -> None:
    """Refuse words or marks of unknown meaning that single out the longest times, as a status would."""
    if not _has_no_status(sheet) or len(sheet) < 3:
        return
    longest = times == times.max()
    for at in sheet.free():
        name, words = sheet.header[at], sheet.distinct(at)
        if not words or sheet.unit(at) or len(words) == len(sheet) > 3:
            continue
        sheet.grid.cut_short.pop(at, None)
        labels, codes = sheet.labels(at)
        code = codes[times.argmax()]
        singled_out = len(labels) > 1 and longest[codes == code].all()
        blanks = [label for label in labels if label.lower() in EMPTY]
        of_causes = mentions(name, "failure", "cause") and len(labels) > 1
        if at in sheet.with_role("aside") or mentions(name, *_MEASURES) or len(words) > 3:
            # These usually mean something else, so it takes several units that end together.
            likely = singled_out and sheet.peek(at) is None and counts[codes == code].sum() > 1
            likely |= singled_out and of_causes and labels[code] in blanks
        else:
            likely = singled_out and (len(labels) == 2 or (counts[codes == code].sum() > 1))
            likely |= len(labels) == 2 and words <= {"x", "X", "+", "*", ">", "✓"}
        if likely:
            raise DataError(
                f"{sheet.name}: {name!r} may tell failures from survivors; give --censored "
                f"{name + '=' + labels[code]!r} if that marks a survivor, or --failed none if every unit failed"
            )
        if of_causes and blanks:
            remedy = f"if they survived, give --censored {name + '=' + blanks[0]!r}"
            sheet.doubt(f"Rows that name nothing under {name!r} were taken as failures too; {remedy}.")


def doubt_lives(sheet: Sheet) -> None:
    """Warn of each unused column of a life table that sorts its rows into sets."""
    apart = [at for at, role in sheet.roles.items() if role.split()[0] in ("group", *_STRESSES)]
    for at in sheet.free():
        name = sheet.header[at]
        if holds_states(sheet, at) and "status" not in sheet.roles.values() and sheet.flags.failed:
            sheet.doubt(f"{name!r} holds {some_of(sheet, at)}, but was not taken as the status.")
        elif _is_stress(sheet, at):
            doubt_pooling(sheet, at, apart)
        elif has_levels(sheet, at) and not _is_harmless(sheet, at) and _differs_within(sheet, at, apart):
            remedy = f"--group {name!r} fits each apart"
            if _has_no_status(sheet) and len(sheet.distinct(at)) <= 3:
                remedy += f", and --censored {name + '=TEXT'!r} takes one of them to mark the survivors"
            sheet.doubt(f"Rows that differ in {name!r} ({some_of(sheet, at)}) were pooled; {remedy}.")


def doubt_all_failed(sheet: Sheet) -> None:
    """Warn if a table of nothing but failures has words or ranks that tell of survivors."""
    remedy = "but the table has none; if there were any, add a row for each, with a time such as 2000+."
    lines = (" ".join(filter(None, row)) for row in (*sheet.grid.layout.titles[:-1], *sheet.grid.comments))
    if line := next((line for line in lines if mentions(line, "survival", "remaining")), None):
        sheet.doubt(f"The line {line[:80]!r} speaks of survivors, {remedy}")
    for at, values in free_numbers(sheet).items():
        if (units := _units_ranked(values)) > len(values):
            sheet.doubt(f"{sheet.header[at]!r} ranks {units} units and so speaks of survivors, {remedy}")


def _units_ranked(values: Floats) -> int:
    """Return how many units there are if these are the first ranks, as shares or per cent, and else 0."""
    ranks = np.sort(values)
    if len(ranks) < 3 or is_index(ranks) or not 0 < ranks[0] < ranks[-1] < 100:
        return 0
    step = (ranks[-1] - ranks[0]) / (len(ranks) - 1)
    # Benard's median ranks begin at 0.7 of a step, and Hazen's at 0.5. Any even series begins at 1.
    if not (np.allclose(np.diff(ranks), step, rtol=0.05) and 0.45 < ranks[0] / step < 0.8):
        return 0
    return round((1 if ranks[-1] < 1 else 100) / float(step) - 0.2)


def doubt_readings(sheet: Sheet, naming: tuple[int, ...]) -> None:
    """Warn of each unused stress that is set for each LED, and differs between them."""
    apart = [at for at, role in sheet.roles.items() if role in ("group", "temperature")]
    apart += [at for at in naming if at in sheet.with_role("temperature")]
    for at in sorted({*sheet.free(), *naming}):
        is_level = (
            any(is_stress(sheet, at, stress) for stress in _STRESSES) or sheet.headings[at].stem == "stress"
        )
        if is_level and not _differs_within(sheet, at, [*naming, *apart]):
            doubt_pooling(sheet, at, apart)


def doubt_pooling(sheet: Sheet, at: int, apart: list[int]) -> None:
    """Warn if a stress differs between rows that the columns `apart` do not tell apart."""
    if _differs_within(sheet, at, apart):
        name = sheet.header[at]
        sheet.doubt(
            f"{name!r} differs between rows ({some_of(sheet, at)}), and a fit pools them; "
            f"--group {name!r} fits each level, and --where takes one."
        )


def _is_stress(sheet: Sheet, at: int) -> bool:
    if any(is_stress(sheet, at, stress) for stress in _STRESSES):
        return True
    return mentions(sheet.header[at], "stress") and has_levels(sheet, at)


def _is_harmless(sheet: Sheet, at: int) -> bool:
    """Say whether a column holds remarks, places or outcomes, which are no conditions of the test."""
    if at in sheet.with_role("aside") or holds_states(sheet, at) or sheet.unit(at) in TIME_UNITS:
        return True
    if sheet.called("on_h"):  # rigd's own export, whose conditions are its groups
        return True
    return mentions(sheet.header[at], "time", "cycles", "failure", "status", "place", "name")


def _differs_within(sheet: Sheet, at: int, apart: list[int]) -> bool:
    if at in sheet.grid.cut_short:
        return len(sheet.distinct(at)) > 1
    values = sheet.peek(at)
    own = sheet.labels(at)[1] if values is None else levels_of(np.nan_to_num(values), within=0.03)
    sets = np.zeros(len(sheet), np.int64)
    for other in apart:
        labels, codes = sheet.labels(other)
        sets = np.unique(sets * len(labels) + codes, return_inverse=True)[1]
    first = np.unique(sets, return_index=True)[1]
    return bool((own != own[first[sets]]).any())
