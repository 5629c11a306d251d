"""Which nightly reports have fallen due. No I/O: the time is handed in."""

import datetime
from zoneinfo import ZoneInfo

_DAY = datetime.timedelta(days=1)
_MOST_MADE_UP = 14  # a run resumed after months does not flood the lab with reports that all say the same
_DISTRUST_S = 6 * 3600.0  # a time server corrects a wrong clock well within this


class Nights:
    """One report for each local date. A time that the clocks repeat counts once; one they skip comes late.

    A wall clock that leaps by more than a day is believed only once it has stayed there for some hours,
    and the dates that it leapt over had no nights.
    """

    def __init__(self, at: datetime.time, zone: ZoneInfo, started: float, last: str | None) -> None:
        self._at, self._zone = at, zone
        self._go_to(self._first_after(started) if last is None else datetime.date.fromisoformat(last) + _DAY)
        self._offset_s: float | None = None  # of the wall clock that is believed, from the monotonic one
        self._doubted_since: float | None = None

    def due(self, wall: float, now: float) -> list[str]:
        """Return the dates whose reports have fallen due since the last call."""
        if not self._believed(wall, now):
            return []
        dates = []
        while self._due_at <= wall:
            dates.append(self._next.isoformat())
            self._go_to(self._next + _DAY)
        return dates

    def _believed(self, wall: float, now: float) -> bool:
        if self._offset_s is None:  # at a start there is only the last report to go by
            leapt = not -2 * 86400 < wall - self._due_at < _MOST_MADE_UP * 86400
        else:
            leapt = abs(wall - now - self._offset_s) > 86400
        if leapt:
            self._doubted_since = now if self._doubted_since is None else self._doubted_since
            if now - self._doubted_since < _DISTRUST_S:
                return False
            self._go_to(self._first_after(wall - (now - self._doubted_since)))
        self._offset_s, self._doubted_since = wall - now, None
        return True

    def _first_after(self, wall: float) -> datetime.date:
        date = datetime.datetime.fromtimestamp(wall, self._zone).date()
        return date if self._time(date) > wall else date + _DAY

    def _go_to(self, date: datetime.date) -> None:
        self._next, self._due_at = date, self._time(date)

    def _time(self, date: datetime.date) -> float:
        return datetime.datetime.combine(date, self._at, self._zone).timestamp()
