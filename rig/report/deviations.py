"""What happened during a run: its read-outs, what people noted and corrected, and where it left its plan."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from rig.core.events import KINDS, STRIKES, VERDICTS, struck
from rig.plan.quantities import show_time
from rig.report.conditions import moment
from rig.report.document import Section
from rig.report.findings import Cell, Findings, Table, counted
from rig.report.led_tables import table_of
from rig.report.tested import StoredRun
from rig.store.records import Event

_PLANNED = (*VERDICTS, "started", "finished", "soaking", "ready", "step")
_READOUTS = ("readout_notice", "readout", "readout_ready", "readout_over")
_BY_PEOPLE = ("note", "withdrawn", "failed", *STRIKES)
_ROUTINE_NOTES = ("The operator has put a bridge over ",)  # what the simulated operator notes
_MOST_OF_A_KIND = 30


def deviations(run: StoredRun) -> Section:
    """Sum up the run's course, and list all that was not routine."""
    events = [event for event in run.reader.events() if not event.message.startswith(_ROUTINE_NOTES)]
    # The command that ends a read-out also resumes the run, which is then no deviation.
    put_back, readouts = {event.time for event in events if event.kind == "readout_over"}, _readouts(events)
    events = [e for e in events if e.kind != "resumed" or not any(0 <= e.time - t < 1 for t in put_back)]
    by_kind: dict[str, list[Event]] = defaultdict(list)
    for event in _without_bridgings(events):
        if event.kind not in (*_PLANNED, *_READOUTS, *_BY_PEOPLE):
            by_kind[event.kind].append(event)
    summary = _course(run, by_kind.get("gap", ()))
    if bridged := sum(event.kind == "bridged" for event in events):
        leds = "1 LED was" if bridged == 1 else f"{bridged:,} LEDs were"
        summary.append(f"{leds} bridged, so that the rest of the string could run on.")
    tables = [table for table in (readouts, _by_people(run, events)) if table.rows]
    if not by_kind:
        return Section(Findings("Gaps and deviations", [*summary, "No other deviation is recorded."], tables))

    counts = [(_in_words(kind), len(own), _meaning(kind)) for kind, own in by_kind.items()]
    tables.append(Table("Deviations by kind", ("Kind", "Count", "Meaning"), counts))
    listed = sorted((e for own in by_kind.values() for e in own[:_MOST_OF_A_KIND]), key=lambda e: e.number)
    rows = [(moment(event.time), _in_words(event.kind), event.message) for event in listed]
    cut = any(len(own) > _MOST_OF_A_KIND for own in by_kind.values())
    notes = [f"The first {_MOST_OF_A_KIND} of each kind; rigd export events lists them all."] if cut else []
    tables.append(Table("Log", ("Time (UTC)", "Kind", "What happened"), rows, notes))
    return Section(Findings("Gaps and deviations", summary, tables))


def _without_bridgings(events: Sequence[Event]) -> list[Event]:
    """Leave out what every open LED brings: its string goes dark, and it is bridged. Other darkness stays."""
    kept, opened = [], set()
    for event in events:
        if event.kind == "open":
            opened.add(event.source)
        elif event.kind == "bridged":
            opened.discard(event.source)
        elif event.kind != "dark" or event.source not in opened:
            kept.append(event)
    return kept


def _course(run: StoredRun, gaps: Sequence[Event]) -> list[str]:
    sentences = []
    if run.status and (hours := [string["exposure_h"] for string in run.status["strings"].values()]):
        sentences.append(
            f"In {(run.last_heard - run.info.started) / 3600:,.1f} h on the calendar the strings had "
            f"{_range(hours)} h of exposure, and {counted(run.status['scans'], 'scan')} were taken."
        )
    if not (gaps_s := [float(event.detail.get("duration_s", 0)) for event in gaps]):
        return [*sentences, "No gap in the readings is recorded."]
    return [
        *sentences,
        f"The readings have {counted(len(gaps_s), 'gap')}, {show_time(sum(gaps_s))} in all and "
        f"{show_time(max(gaps_s))} at the longest.",
    ]


def _readouts(events: Sequence[Event]) -> Table:
    """List each read-out, from the strings going off to the LEDs being put back."""
    begun = [event for event in events if event.kind == "readout"]
    overs = [event for event in events if event.kind == "readout_over"]
    ends = [next((end for end in overs if end.number > event.number), None) for event in begun]
    resumed = [event for event in events if event.kind == "resumed"]
    commands = [end and next((one for one in resumed if one.number > end.number), None) for end in ends]
    hours = [event.detail["exposure_h"].values() for event in begun]
    columns: dict[str, list[Cell]] = {
        "Read-out": [str(event.detail["number"]) for event in begun],
        "Exposure (h)": [_range(own) for own in hours],
        "Switched off (UTC)": [moment(event.time) for event in begun],
        "Put back (UTC)": [moment(end.time) if end else "not yet" for end in ends],
        "By": [command.detail.get("by") if command else None for command in commands],
    }
    return table_of("Read-outs", columns)


def _range(hours: Collection[float]) -> str:
    return " to ".join(dict.fromkeys(f"{h:,.1f}" for h in (min(hours, default=0), max(hours, default=0))))


def _by_people(run: StoredRun, events: Sequence[Event]) -> Table:
    """List every note and correction, also those that were taken back. These are never cut short."""
    void, own = struck(events), [event for event in events if event.kind in _BY_PEOPLE]
    columns: dict[str, list[Cell]] = {
        "No.": [str(event.number) for event in own],
        "Time (UTC)": [moment(event.time) for event in own],
        "By": [event.detail.get("by") for event in own],
        "LED": [event.device and run.label(event.device) for event in own],
        "Kind": [_in_words(event.kind) + ", later taken back" * (event.number in void) for event in own],
        "What": [event.message for event in own],
    }
    notes = (
        ["What was taken back stays on record, and counts in no result."]
        if void & {e.number for e in own}
        else []
    )
    return table_of("Notes and corrections", columns, notes)


def _in_words(kind: str) -> str:
    return {"failed": "found failed"}.get(kind, kind.replace("_", " "))


def _meaning(kind: str) -> str:
    """`KINDS` also tells of an event's stored fields, which mean nothing on paper."""
    return KINDS.get(kind, "").split("; the detail")[0].replace("`", "")
