"""The report's first page: what each group has shown, in words and in one table."""

from collections.abc import Mapping, Sequence

from rig.report.conditions import moment
from rig.report.findings import Cell, Findings, Table, about, counted, percent, rounded, shown_share
from rig.report.group import GroupChapter, times
from rig.report.life import bounded
from rig.report.tested import StoredRun, TestedGroup

_MOST_IN_WORDS = 3  # groups with a fit; more are left to the table


def summary(runs: Mapping[StoredRun, str], results: Sequence[GroupChapter], confidence: float) -> Findings:
    """Lead with each group's result, and then say what a failure is and how the runs stand."""
    many = sum(result.life.preferred is not None for result in results) > _MOST_IN_WORDS
    sentences = [_result(one) for one in results if not (many and one.life.preferred)]
    sentences += [f"A failure is {words}." for words in dict.fromkeys(run.failure_in_words for run in runs)]
    warnings = [note for result in results for note in _unjudged(result.group)]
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
    rows = [_row(result) for result in results]
    header = [
        name for name in dict.fromkeys(key for row in rows for key in row) if any(r.get(name) for r in rows)
    ]
    notes = []
    if any(result.life.preferred for result in results):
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
    failed, leds = sum(one.failed for one in group.lives), counted(len(group.lives), "LED")
    count = f"{failed:,} of its {leds} failed" if failed else f"None of its {leds} failed"
    if withdrawn := sum(one.kind == "withdrawn" for one in group.lives):
        count += f" ({withdrawn:,} {'was' if withdrawn == 1 else 'were'} withdrawn)"
    where = f" at {group.stress}" if any(vars(group.stress).values()) else ""
    where += " (or the equivalent, as the stress was changed)" * group.stepped
    assumed = f"With the plan's assumed acceleration factor of {about(group.use_factor)}, that stands for"
    if best := life.named(life.preferred):
        words = (
            f"the mean life (MTTF){where} is {bounded(best.mttf, 'h', 4)}, at {level} confidence. {count}."
        )
        if group.use_factor:
            words += f" {assumed} {times(best.mttf, group.use_factor, ' h')} of use at {group.use_stress}."
    elif (shown := life.shown) and shown.lower:
        words = f"at least {shown_share(shown.lower)} reach {rounded(shown.time)} h, at {level} confidence."
        words += f" {count}{where}."
        if group.use_factor:
            words += (
                f" {assumed} about {about(group.use_factor * shown.time)} h of use at {group.use_stress}."
            )
    else:
        words = f"nothing can be said of its life yet. {count}."
    return f"Group {group.name}: {words}"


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
    if best := life.named(life.preferred):
        b10 = next(quantile for quantile in best.quantiles if quantile.fraction == 0.1)
        row |= {"MTTF (h)": bounded(best.mttf, digits=4), "B10 (h)": bounded(b10, digits=4)}
        row[f"MTTF in use at {group.use_stress} (h)"] = group.use_factor and times(
            best.mttf, group.use_factor
        )
    elif (shown := life.shown) and shown.lower:
        row["Shown"] = f"at least {shown_share(shown.lower)} reach {rounded(shown.time)} h"
        row[f"In use at {group.use_stress} (h)"] = group.use_factor and about(group.use_factor * shown.time)
    return row


def _unjudged(group: TestedGroup) -> list[str]:
    """Warn if the criterion asks about light that was never measured."""
    if group.run.criterion not in ("light", "any"):
        return []
    unmeasured = [life for life in group.lives if life.device not in group.run.light_left and not life.failed]
    if not unmeasured:
        return []
    return [
        f"In {group.name}, the light of {counted(len(unmeasured), 'LED')} has not been measured twice, so a loss of "
        "light there would not have been found."
    ]


def _overdue(run: StoredRun) -> list[str]:
    instruments = run.plan.instruments if run.plan else {}
    return [
        f"The calibration of {name} fell due on {one.calibration_due}, before the last reading."
        for name, one in instruments.items()
        if one.calibration_due and one.calibration_due.isoformat() < moment(run.last_heard)[:10]
    ]
