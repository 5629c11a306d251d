"""A connection to an instrument within the process, on whatever clock the bench has."""

from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager

from simulators._instrument import Client, Reply


class Port:
    """The shape of a driver's transport. Time stands still in a call, so it keeps its own count of waits."""

    def __init__(
        self,
        session: Client,
        sync: Callable[[], float],
        lock: AbstractContextManager[object],
        wait: Callable[[float], None],
    ) -> None:
        self._session, self._sync, self._lock, self._wait = session, sync, lock, wait
        self._replies: deque[tuple[float, Reply]] = deque()
        self._t = 0.0
        self._broken = False

    def write(self, data: bytes) -> None:
        session = self._session
        with self._lock:
            t = self._sync()
            if t > self._t:
                self._t = t
            if t - session.heard_at > session.instrument.idle_limit_s:
                session.instrument.drop(session)
            if session.closed:  # as with TCP, the first write to a peer that has gone seems to succeed
                broken, self._broken = self._broken, True
                if broken:
                    raise BrokenPipeError(f"the connection to {session.instrument.name} is closed")
                return
            replies = session.receive(data)
            if session.cleared:
                session.cleared = False
                self._replies.clear()
            for reply in replies:
                self._replies.append((self._t + reply.delay_s, reply))

    def read(self, timeout_s: float) -> bytes:
        session, replies = self._session, self._replies
        if not replies or replies[0][0] > self._t:
            self._await(timeout_s)
        reply = replies.popleft()[1]
        session.unread = bool(replies)
        data = reply.data
        if isinstance(data, bytes) and not reply.then_close:
            return data
        with self._lock:
            data = reply.render()
            if reply.then_close:
                replies.clear()
                session.instrument.drop(session)
        return data or self.read(timeout_s)

    def _await(self, timeout_s: float) -> None:
        """Until a reply is ready."""
        session = self._session
        with self._lock:
            self._t = max(self._t, self._sync())
        if session.closed:
            raise ConnectionResetError(f"{session.instrument.name} closed the connection")
        needed_s = self._replies[0][0] - self._t if self._replies else float("inf")
        if needed_s > 0:
            self._t += min(needed_s, timeout_s)
            with self._lock:
                session.instrument.waited(self._t)
            self._wait(min(needed_s, timeout_s))
        if needed_s > timeout_s:
            raise TimeoutError(f"no reply from {session.instrument.name} within {timeout_s:g} s")

    def close(self) -> None:
        with self._lock:
            self._broken = True
            self._replies.clear()
            self._session.close()
