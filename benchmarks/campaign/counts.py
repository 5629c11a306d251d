"""What the campaign counts, in the order and the words of the manual's table."""

from collections.abc import Mapping
from enum import StrEnum


class Count(StrEnum):
    """One row of the table."""

    RUNS = "Runs"
    BREACHED = "Runs with a breach"
    FAULTS = "Faults, with the LEDs' failures"
    DEATHS = "Kills, hangs and cuts of the power"
    COMMANDS = "Commands"
    REFUSED = "Commands that were refused"
    EDGES = "ON edges"
    BROKEN_PROMISES = "Strings that came on against a promise, which is a breach"
    UNKNOWING_EDGES = "ON edges to an open string whose reading had been lost, so that nobody had been told"
    STRINGS = "Strings"
    EXACT_STRINGS = "Strings whose exposure ended within a period of the truth"
    READINGS = "Committed readings"
    LOSSES = "Runs that lost or doubled one, which is a breach"
    FAILURES = "Opens, shorts and jumps"
    REPORTED = "Those with a verdict"
    SUSPECT = "Shorts and bridged opens with too little evidence for one, whose LED was not shown as sound"
    FEW_READINGS = "Jumps with too few readings on one side"
    UNREAD = "Those not read again, left dark, or of an LED whose test a person had ended"
    MISSED = "Those that were missed, which is a breach"
    BLAMED = "Verdicts without a true failure, which is a breach"


def table(counts: Mapping[str, int]) -> str:
    """Lay the counts out in Markdown."""
    rows = [f"| {row} | {counts.get(row, 0):,} |" for row in Count]
    return "\n".join(["| In those runs | Count |", "|---|--:|", *rows])
