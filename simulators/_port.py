"""A connection to an instrument within the process, on whatever clock the bench has."""

from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager

from simulators._instrument import Client, Reply


class Caller:
    """The user of a cable. The bench's time stands still during a call, so `t` is how far its waits have got."""

    def __init__(self, wait: Callable[[float], None]) -> None:
        self.wait = wait
        self.t = 0.0

    def wait_until(self, t: float) -> None:
        """Wait, unless the time has come."""
        if t > self.t:
            waited_s, self.t = t - self.t, t
            self.wait(waited_s)


class Port:
    """A connection within the process, which a driver can use as its `Transport`."""

    def __init__(
        self, session: Client, sync: Callable[[], float], lock: AbstractContextManager[object], caller: Caller
    ) -> None:
        self._session, self._sync, self._lock, self._caller = session, sync, lock, caller
        self._instrument, self._cable = session.instrument, session.instrument.cable
        self._replies: deque[tuple[float, Reply]] = deque()
        self._broken = False
        self.writes_at_once = not self._cable.byte_s  # as on a socket, a write never waits

    def write(self, data: bytes) -> None:
        """Send bytes to the instrument, which obeys them at once, though it may take time to answer."""
        session, instrument, caller = self._session, self._instrument, self._caller
        with self._lock:
            t = self._sync()
            if t > caller.t:
                caller.t = t
            if t - session.heard_at > instrument.idle_limit_s:
                instrument.drop(session)
            arrives = self._deliver(data)
        if self._cable.handshakes:
            caller.wait_until(arrives)

    def _deliver(self, data: bytes) -> float:
        """Hand any bytes to the instrument, and return when they arrive."""
        session, cable, t = self._session, self._cable, self._caller.t
        if session.closed:  # as with TCP, the first write to a peer that has gone seems to succeed
            broken, self._broken = self._broken, True
            if broken:
                raise BrokenPipeError(f"the connection to {self._instrument.name} is closed")
            return t
        if cable.byte_s:
            t = cable.carry(t, len(data))
        replies = session.receive(data, t)
        if session.cleared:
            session.cleared = False
            self._replies.clear()
        self._replies += replies
        return t

    def read(self, timeout_s: float) -> bytes:
        """Return the next reply, having waited until it is ready and its bytes have come."""
        session, replies, caller = self._session, self._replies, self._caller
        if not replies or replies[0][0] > caller.t:
            self._await(timeout_s)
        reply = replies.popleft()[1]
        session.unread = bool(replies)
        data = reply.data
        if not isinstance(data, bytes) or reply.then_close:
            with self._lock:
                data = reply.render()
                if reply.then_close:
                    replies.clear()
                    self._instrument.drop(session)
            if not data:
                return self.read(timeout_s)
        if self._cable.byte_s:
            caller.wait_until(self._cable.carry(caller.t, len(data)))
        return data

    def sleep(self, seconds: float) -> None:
        """Pause between two commands, so that the instrument sees the pause though time stands still."""
        caller = self._caller
        with self._lock:
            caller.t = max(caller.t, self._sync())
        caller.wait_until(caller.t + seconds)

    def _await(self, timeout_s: float) -> None:
        """Wait until a reply is ready."""
        caller = self._caller
        with self._lock:
            if (t := self._sync()) > caller.t:
                caller.t = t
            if self._session.closed:
                raise ConnectionResetError(f"{self._instrument.name} closed the connection")
            limit = caller.t + timeout_s
            late = not self._replies or self._replies[0][0] > limit
            until = limit if late else self._replies[0][0]
            if until > caller.t:
                self._instrument.waited(until)
            if self._cable.handshakes:
                self._cable.carry(until, 0)
        caller.wait_until(until)
        if late:
            raise TimeoutError(f"no reply from {self._instrument.name} within {timeout_s:g} s")

    def close(self) -> None:
        """End the connection."""
        with self._lock:
            self._broken = True
            self._replies.clear()
            self._session.close()
