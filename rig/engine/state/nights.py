"""Which nightly reports have fallen due. No I/O: the time is handed in."""

import datetime
from zoneinfo import ZoneInfo

_DAY = datetime.timedelta(days=1)
_MOST_MADE_UP = 14  # a run resumed after months does not flood the lab with reports that all say the same


class Nights:
    """One for each local date. A time that the clocks repeat counts once; one that they skip comes late."""

    def __init__(self, at: datetime.time, zone: ZoneInfo, started: float, last: str | None) -> None:
        self._at, self._zone = at, zone
        first = datetime.datetime.fromtimestamp(started, zone).date()
        if last is not None:
            self._next = datetime.date.fromisoformat(last) + _DAY
        else:
            self._next = first if self._time(first) > started else first + _DAY
        self._due_at = self._time(self._next)

    def due(self, wall: float) -> list[str]:
        dates = []
        while self._due_at <= wall:
            dates.append(self._next.isoformat())
            self._next += _DAY
            self._due_at = self._time(self._next)
        return dates[-_MOST_MADE_UP:]

    def _time(self, date: datetime.date) -> float:
        return datetime.datetime.combine(date, self._at, self._zone).timestamp()
