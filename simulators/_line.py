"""One client of a served instrument, on a socket or a pseudo-terminal."""

import asyncio
import time
from collections import deque
from typing import Any

from simulators._bench import Bench
from simulators._instrument import Client, Instrument, Reply

MAX_WAITING_REPLIES = 4096


class Line(asyncio.Protocol):
    """Passes one client's bytes to a served instrument, and sends the replies in order, each when it is due."""

    def __init__(
        self, bench: Bench, instrument: Instrument, lines: set["Line"], serial: bool = False
    ) -> None:
        self.bench, self.instrument, self.lines, self.serial = bench, instrument, lines, serial
        self.loop = asyncio.get_running_loop()
        self.session: Client | None = None
        self.replies: deque[tuple[float, Reply]] = deque()
        self.timer: asyncio.TimerHandle | None = None
        self._under_way: Reply | None = None  # the reply whose bytes are on the cable

    def connection_made(self, transport: Any) -> None:
        self.transport = transport  # asyncio has set TCP_NODELAY on it
        with self.bench._lock:
            self.bench._sync()
            try:
                self.session = self.instrument.open(self.serial)
            except ConnectionRefusedError:
                transport.abort()
                return
            self.session.on_drop = lambda: self.loop.call_soon_threadsafe(self._dropped)
        self.lines.add(self)

    def _dropped(self) -> None:
        self.replies.clear()
        self.transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self.lines.discard(self)
        if self.timer:
            self.timer.cancel()
        if self.session:
            with self.bench._lock:
                self.session.on_drop = None
                self.session.close()

    def eof_received(self) -> bool:
        """Close only once the replies have gone, for a client such as `echo READ? | nc` still wants them."""
        if self.session:
            with self.bench._lock:
                self.session.close()  # it may be the only connection that the instrument allows
        self.replies.append((0.0, Reply(b"", then_close=True)))
        if not self.timer:
            self._send()
        return True

    def pause_writing(self) -> None:
        self.transport.pause_reading()

    def resume_writing(self) -> None:
        self.transport.resume_reading()

    def data_received(self, data: bytes) -> None:
        arrived, session = time.time(), self.session
        with self.bench._lock:
            t = self.bench._sync()
            if session is None or session.closed:
                self.transport.abort()
                return
            self.bench._clock.arrived = arrived
            replies = session.receive(data, self.instrument.cable.carry(t, len(data)))
            self.bench._clock.arrived = None
        if session.cleared:
            session.cleared = False
            self.replies.clear()
        if replies and len(self.replies) < MAX_WAITING_REPLIES:
            now = self.loop.time()
            self.replies.extend((now + ready - t, reply) for ready, reply in replies)
            self._send()

    def _send(self) -> None:
        if self.timer:
            self.timer.cancel()
            self.timer = None
        while self.replies and not self.transport.is_closing():
            due, reply = self.replies[0]
            if due > self.loop.time():
                self.timer = self.loop.call_at(due, self._send)
                return
            self.replies.popleft()
            with self.bench._lock:
                self.bench._sync()
                data = reply.render()
            if self.instrument.cable.byte_s and reply is not self._under_way:
                self._under_way = Reply(data, then_close=reply.then_close)
                arrives = self.loop.time() + len(data) * self.instrument.cable.byte_s
                self.replies.appendleft((arrives, self._under_way))
                continue
            self.transport.write(data)
            if reply.then_close:
                self.transport.close()
        if self.session:
            self.session.unread = False
