"""A port for a bench that only one thread uses, with a shortcut for the lines that a long run repeats."""

from collections.abc import Callable
from contextlib import nullcontext

from simulators._instrument import LINES_REMEMBERED, SILENCE, Client, TimedRoutine
from simulators._port import Caller, Port

_NO_ROUTINE: TimedRoutine = (lambda: None, 0.0)


class QuickPort(Port):
    """Adds `exchange`, which does just what `write` and `read` do, in a fraction of the time."""

    def __init__(self, session: Client, sync: Callable[[], float], caller: Caller) -> None:
        super().__init__(session, sync, nullcontext(), caller)
        self._clock = session.instrument.clock
        self._routines: dict[bytes, TimedRoutine] = {}

    def exchange(self, data: bytes, timeout_s: float) -> bytes:
        """Write a line, and return its whole reply if that is routine. Any other reply is left for `read`."""
        session, clock = self._session, self._clock
        t = clock.now()
        if clock.t <= t < clock.due_at:
            clock.t = t
        else:
            t = self._sync()
        routine, work_s = session.routines[data] if data in session.routines else self._admit(data)
        reply = routine()
        if reply is None:
            self.write(data)
            return b""
        instrument, caller = self._instrument, self._caller
        session.heard_at = t
        if t < caller.t:
            t = caller.t
        instrument.free_at = ready = (t if t > instrument.free_at else instrument.free_at) + work_s
        if reply is SILENCE:
            return b""
        ready += reply.delay_s
        if ready - t <= timeout_s:
            caller.t = ready
            caller.wait(ready - t)
            return reply.data  # type: ignore[return-value]
        caller.t, session.unread = t, True
        session.routines.clear()
        self._replies.append((ready, reply))
        return b""

    def _admit(self, data: bytes) -> TimedRoutine:
        """Return a line's routine if nothing is amiss. The session keeps it until something may be."""
        session = self._session
        if session.closed or session.unread or session.partial or not self._instrument.is_sound():
            return _NO_ROUTINE
        if data not in self._routines and len(self._routines) < LINES_REMEMBERED:
            self._routines[data] = self._routine_for(data)
        session.routines[data] = routine = self._routines.get(data, _NO_ROUTINE)
        return routine

    def _routine_for(self, data: bytes) -> TimedRoutine:
        instrument = self._instrument
        line, end, rest = data.partition(instrument.line_end)
        if self._cable.byte_s or not end or rest or 3 in line or not 0 < len(line.strip()) <= len(line) < 200:
            return _NO_ROUTINE
        routine = instrument.routine(self._session, line)
        return (routine, instrument.slowness * instrument.work_s(line)) if routine else _NO_ROUTINE
