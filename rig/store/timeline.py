"""From a time to a row's number, though the wall clock may have been set back.

Rows are kept in the order of their numbers. The few places where their times fall are noted in `steps_back`.
Between those, time only rises, so a search by halves needs no index.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from math import inf

from sqlalchemy import Column, Connection, bindparam, select

from rig.store import schema
from rig.store.bulk import Row
from rig.store.schema import seconds

# Two instruments' readings may be recorded a little out of turn; that is not the clock.
SLACK_S = 10.0


@dataclass(frozen=True)
class Mark:
    """The newest row of a timeline."""

    number: int = 0
    time: float = -inf


class Timeline:
    """Finds the rows of a numbered table by their time, although the wall clock may have been stepped."""

    def __init__(self, number: Column[int]) -> None:
        self.table = table = number.table
        self.number = number
        self._at_or_before = (
            select(number, table.c.time)
            .where(table.c.run == bindparam("run"), number <= bindparam("number"))
            .order_by(number.desc())
            .limit(1)
        )

    def mark(self, connection: Connection, run: int, upto: int = 2**31 - 1) -> Mark:
        row = connection.execute(self._at_or_before, {"run": run, "number": upto}).first()
        return Mark(row[0], seconds(row[1])) if row else Mark()

    def advance(self, run: int, mark: Mark, rows: Iterable[tuple[int, float]]) -> tuple[Mark, list[Row]]:
        """Return the mark after these numbers and times, and the rows that they add to `steps_back`."""
        newest, latest = mark.number, mark.time
        steps = []
        for number, time in rows:
            if number > newest:
                if time < latest - SLACK_S:
                    steps.append((run, self.table.name, number))
                newest, latest = number, time
        return Mark(newest, latest), steps

    def span(
        self, connection: Connection, run: int, start: float | None, end: float | None
    ) -> tuple[int, int]:
        """Find the fewest consecutive rows that hold all those from `start` to `end`.

        Return the number before the first of them, and the number of the last.
        """
        last = self.mark(connection, run).number
        if start is None and end is None:
            return 0, last

        def time_of(number: int) -> float:
            return self.mark(connection, run, number).time

        found = []
        for after, upto in pairwise([0, *self.breaks(connection, run), last]):
            numbers = range(after + 1, upto + 1)
            low = after if start is None else after + bisect_left(numbers, start, key=time_of)
            high = upto if end is None else after + bisect_right(numbers, end, key=time_of)
            if low < high:
                found.append((low, high))
        return (found[0][0], found[-1][1]) if found else (0, 0)

    def breaks(self, connection: Connection, run: int) -> list[int]:
        """Return the numbers of the rows after which the clock was set back."""
        steps = schema.steps_back.c
        query = select(steps.number - 1).where(steps.run == run, steps.series == self.table.name)
        return list(connection.scalars(query.order_by(steps.number)))


SCANS = Timeline(schema.scans.c.scan)
CLIMATE = Timeline(schema.climate.c.number)
