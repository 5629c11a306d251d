"""The report's first page: what each group has shown, in words and in one table."""

from collections import Counter
from collections.abc import Mapping, Sequence

from rig.report.conditions import moment
from rig.report.findings import Cell, Findings, Table, about, counted, percent, rounded, shown_share
from rig.report.group import GroupChapter, times
from rig.report.led_tables import end_in_words
from rig.report.life import bounded
from rig.report.tested import StoredRun, TestedGroup
from rig.store.latest import DIVERGED

_MOST_IN_WORDS = 3  # groups with a fit; more are left to the table
_UP_TO_DATE = 0.95  # light that was last measured before this share of an LED's exposure is out of date
_STUCK_H = 0.1  # less than this is left to the table of the LEDs


def summary(runs: Mapping[StoredRun, str], results: Sequence[GroupChapter], confidence: float) -> Findings:
    """Lead with each group's result, and then say what a failure is and how the runs stand."""
    many = sum(result.quoted is not None for result in results) > _MOST_IN_WORDS
    sentences = [_result(one) for one in results if not (many and one.quoted)]
    sentences += [sentence for one in results for sentence in one.projected()]
    sentences += [f"A failure is {words}." for words in dict.fromkeys(run.failure_in_words for run in runs)]
    warnings = [
        note for one in results for find in (_unjudged, _stuck_on, _unseen) for note in find(one.group)
    ]
    for run, name in runs.items():
        status = run.status
        if not run.info.finished:
            from rig.forecast.of_run import forecast_of

            day = status["day"] if status else 1
            warnings.append(
                f"The run {name} is not finished: this is day {day}, and the estimates will move."
            )
            if forecast := forecast_of(run.reader):
                sentences.append(f"{name}: {forecast['summary']}")
        elif status and status["reason"]:
            sentences.append(f"The run {name} is finished: {status['reason'].rstrip('.')}.")
        warnings += _overdue(run)
        warnings += [DIVERGED] * bool(status and DIVERGED in status.get("problems", ()))
    rows = [_row(result) for result in results]
    header = [
        name for name in dict.fromkeys(key for row in rows for key in row) if any(r.get(name) for r in rows)
    ]
    notes = []
    if any(result.quoted for result in results):
        notes.append(
            f"In brackets: {percent(confidence)} bounds. The MTTF is the mean life by the fitted distribution, and "
            "B10 the time by which a tenth have failed. Each group's chapter has the cautions that go with them."
        )
    if any(result.life.shown for result in results):
        notes.append(
            f"What is shown holds at {percent(confidence)} confidence, whatever the distribution of life."
        )
    if any(result.group.use for result in results):
        notes.append(
            "A time in use rests on the plan's assumed acceleration, whose own doubt is not in any bound."
        )
    table = Table("Summary", header, [[row.get(name) for name in header] for row in rows], [" ".join(notes)])
    return Findings("Summary", sentences, [table], warnings)


def _result(result: GroupChapter) -> str:
    group, life, level = result.group, result.life, percent(result.life.confidence)
    where = f" at {group.stress}" if any(vars(group.stress).values()) else ""
    where += " (or the equivalent, as the stress was changed)" * group.stepped
    factor, in_use = group.use_factor or 0.0, None
    if best := result.quoted:
        lead = f"the mean life (MTTF){where} is {bounded(best.mttf, 'h', 4)}, at {level} confidence."
        sentences = [lead, f"{_count(group)}."]
        in_use = f"the mean life stands for {times(best.mttf, factor, ' h')}"
    elif (shown := life.shown) and shown.lower:
        hours = f"{rounded(shown.time, 4)} h"
        lead = f"at least {shown_share(shown.lower)} reach {hours}, at {level} confidence."
        sentences = [lead, f"{_count(group)}{where and ' in the test'}{where}."]
        if group.stepped:
            told = f"The stress was changed, so these are equivalent hours at {group.stress}."
            sentences[1:] = [told, f"{_count(group)}."]
        sentences += ["These failures are too few to tell the mean life."] * bool(life.preferred)
        in_use = f"those {hours} stand for about {about(factor * shown.time)} h"
    else:
        sentences = ["nothing can be said of its life yet.", f"{_count(group)}."]
    if factor and in_use:
        sentences.append(
            f"With the plan's assumed acceleration factor of {about(factor)}, {in_use} of use at {group.use_stress}."
        )
    return f"Group {group.name}: {' '.join(sentences)}{_light_left(group)}"


def _count(group: TestedGroup) -> str:
    """Say how many LEDs failed and how, and how many were withdrawn."""
    leds = counted(len(group.lives), "LED")
    ends = Counter(end_in_words(one.kind) for one in group.lives if one.failed and one.kind)
    ways = ", ".join(f"{count:,} {end}" for end, count in ends.most_common())
    words = f"{ends.total():,} of its {leds} failed ({ways})" if ends else f"None of its {leds} failed"
    if withdrawn := sum(one.kind == "withdrawn" for one in group.lives):
        words += f", and {withdrawn:,} {'was' if withdrawn == 1 else 'were'} withdrawn"
    return words


def _light_left(group: TestedGroup) -> str:
    left = [group.run.light_left.get(one.device) for one in group.lives if one.kind is None]
    if not (shares := [share for share in left if share is not None]):
        return ""
    extremes = " to ".join(dict.fromkeys(f"{100 * pick(shares):.1f}" for pick in (min, max)))
    return f" When last measured, the survivors gave {extremes} % of their first light."


def _row(result: GroupChapter) -> dict[str, Cell]:
    group, life = result.group, result.life
    row: dict[str, Cell] = {
        "Group": group.name,
        "Part": group.lives[0].part,
        "Tested at": "several, as if at " * group.stepped + str(group.stress)
        if any(vars(group.stress).values())
        else None,
        "Failed": f"{sum(one.failed for one in group.lives):,} of {len(group.lives):,}",
    }
    if best := result.quoted:
        b10 = next(quantile for quantile in best.quantiles if quantile.fraction == 0.1)
        row |= {"MTTF (h)": _over(bounded(best.mttf, digits=4)), "B10 (h)": _over(bounded(b10, digits=4))}
        row[f"MTTF in use at {group.use_stress} (h)"] = group.use_factor and _over(
            times(best.mttf, group.use_factor)
        )
    elif (shown := life.shown) and shown.lower:
        row["Shown"] = f"at least {shown_share(shown.lower)} reach {rounded(shown.time, 4)} h"
        row[f"In use at {group.use_stress} (h)"] = group.use_factor and about(group.use_factor * shown.time)
    return row


def _over(figure: str) -> str:
    """Set a figure over its bounds, which keeps the table narrow."""
    return figure.replace(" (", "\n(")


def _unjudged(group: TestedGroup) -> list[str]:
    """Warn if the criterion asks about light that was never measured, or not lately."""
    if group.run.criterion not in ("light", "any"):
        return []
    survivors, measured_h = [life for life in group.lives if life.kind is None], group.run.light_until_h
    notes = []
    if unmeasured := [life for life in survivors if life.device not in group.run.light_left]:
        notes.append(
            f"In {group.name}, the light of {counted(len(unmeasured), 'LED')} has not been measured twice, so a "
            "loss of light there would not have been found."
        )
    early_h = [
        measured_h[life.device]
        for life in survivors
        if life not in unmeasured and measured_h.get(life.device, life.time_h) < _UP_TO_DATE * life.time_h
    ]
    if early_h:
        notes.append(
            f"In {group.name}, the light of {counted(len(early_h), 'LED')} has not been measured since "
            f"{max(early_h):,.0f} h, so a later loss of light would not have been found."
        )
    return notes


def _stuck_on(group: TestedGroup) -> list[str]:
    """Warn of hours that aged the LEDs and are in none of the results."""
    if not (hours := [h for life in group.lives if (h := group.run.stuck_on_h(life.device)) >= _STUCK_H]):
        return []
    return [
        f"In {group.name}, {counted(len(hours), 'LED')} stayed lit against the plan for up to {max(hours):,.1f} h, "
        "while a supply could not be switched off. Those hours are not counted in their lives."
    ]


def _unseen(group: TestedGroup) -> list[str]:
    """Warn of hours that may have aged the LEDs and are in none of the results."""
    if not (hours := [h for life in group.lives if (h := group.run.unseen_h(life.device)) >= _STUCK_H]):
        return []
    return [
        f"In {group.name}, {counted(len(hours), 'LED')} may have been lit for up to {max(hours):,.1f} h, "
        "while rigd was down or could reach neither the supply nor the meter. Those hours are not counted."
    ]


def _overdue(run: StoredRun) -> list[str]:
    instruments = run.plan.instruments if run.plan else {}
    return [
        f"The calibration of {name} fell due on {one.calibration_due}, before the last reading."
        for name, one in instruments.items()
        if one.calibration_due and one.calibration_due.isoformat() < moment(run.last_heard)[:10]
    ]
