"""The bench's instruments on loopback sockets and pseudo-terminals, in real time."""

import asyncio
import ipaddress
import os
import re
import socket
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from simulators._bench import Bench
from simulators._instrument import Instrument, Reply, Session

TICK_S = 0.02  # how late a scheduled fault may show on the wire
MAX_WAITING_REPLIES = 4096


def _place(name: str, address: str) -> tuple[str, int] | Path:
    if match := re.fullmatch(r"ASRL(/.+?)(?:::INSTR)?", address, re.IGNORECASE):
        return Path(match[1])
    if match := re.fullmatch(r"TCPIP\d*::(.+)::(\d{1,5})::SOCKET", address, re.IGNORECASE):
        host = "127.0.0.1" if match[1].lower() == "localhost" else match[1].strip("[]")
        try:
            if ipaddress.ip_address(host).is_loopback and 0 < int(match[2]) < 65536:
                return host, int(match[2])
        except ValueError:
            pass  # a host name, which is not looked up
    raise ValueError(
        f"{name}: cannot serve {address}; use TCPIP::127.0.0.1::PORT::SOCKET or ASRL/some/path::INSTR"
    )


class _Line(asyncio.Protocol):
    """One client. Replies leave in order, each when it is due."""

    def __init__(
        self, bench: Bench, instrument: Instrument, lines: set["_Line"], serial: bool = False
    ) -> None:
        self.bench, self.instrument, self.lines, self.serial = bench, instrument, lines, serial
        self.loop = asyncio.get_running_loop()
        self.session: Session | None = None
        self.replies: deque[tuple[float, Reply]] = deque()
        self.timer: asyncio.TimerHandle | None = None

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
        """A client such as `echo READ? | nc` stops sending, and still wants its answer."""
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
            self.bench._sync()
            if session is None or session.closed:
                return
            self.bench._clock.arrived = arrived
            replies = session.receive(data)
            self.bench._clock.arrived = None
        if session.cleared:
            session.cleared = False
            self.replies.clear()
        if replies and len(self.replies) < MAX_WAITING_REPLIES:
            now = self.loop.time()
            self.replies.extend((now + reply.delay_s, reply) for reply in replies)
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
                self.transport.write(reply.render())
            if reply.then_close:
                self.transport.close()
        if self.session:
            self.session.unread = False


class _Listener:
    """Listens only while the instrument is there."""

    def __init__(self, place: tuple[str, int], line: Callable[[], _Line], there: Callable[[], bool]) -> None:
        self.place, self.line, self.there = place, line, there
        self.server: asyncio.Server | None = None

    async def listen(self) -> None:
        family = socket.AF_INET6 if ":" in self.place[0] else socket.AF_INET
        listening = socket.create_server(self.place, family=family)
        self.server = await asyncio.get_running_loop().create_server(self.line, sock=listening)

    def close(self) -> None:
        if self.server:
            self.server.close()
            self.server = None

    async def follow(self) -> None:
        if not self.there():
            self.close()
        elif not self.server:
            try:
                await self.listen()
            except OSError:
                return  # something took the port while the instrument was away: try at the next tick


async def serve(bench: Bench, addresses: Mapping[str, str], on_ready: Callable[[], object]) -> None:
    """Serve instruments, by name, at VISA addresses until cancelled. The bench's clock should be real time.

    Raises ValueError for an address that is neither a loopback socket nor a serial path, and one OSError
    that lists every address that cannot be had. Nothing is left open in either case.
    """
    places, faults = {}, []
    for name, address in addresses.items():
        try:
            if name not in bench._instruments:
                raise ValueError(f"the bench has no instrument {name!r}")
            places[name] = _place(name, address)
        except ValueError as error:
            faults.append(str(error))
    if faults:
        raise ValueError("\n".join(faults))

    lines: set[_Line] = set()
    listeners = []
    try:
        with ExitStack() as stack:
            for name, place in places.items():
                instrument = bench._instruments[name]
                try:
                    if isinstance(place, Path):
                        from simulators._pty import Terminal  # POSIX only

                        stack.callback(Terminal(place, _Line(bench, instrument, lines, serial=True)).shut)
                        continue
                    listener = _Listener(
                        place,
                        lambda each=instrument: _Line(bench, each, lines),  # type: ignore[misc]
                        lambda each=instrument: not each.absent,  # type: ignore[misc]
                    )
                    await listener.listen()
                    stack.callback(listener.close)
                    listeners.append(listener)
                except (OSError, ImportError) as error:
                    number = getattr(error, "errno", None)
                    faults.append(
                        f"  {name} at {addresses[name]}: {os.strerror(number) if number else error}"
                    )
            if faults:
                raise OSError(
                    "cannot serve these instruments (is another `rigd sim` running?):\n" + "\n".join(faults)
                )
            await _tick(bench, listeners, lines)
            on_ready()
            while True:
                await asyncio.sleep(TICK_S)
                await _tick(bench, listeners, lines)
    finally:
        for line in list(lines):
            line.transport.abort()
            line.connection_lost(None)
        await asyncio.sleep(0)  # in which asyncio closes the sockets


async def _tick(bench: Bench, listeners: list[_Listener], lines: set[_Line]) -> None:
    with bench._lock:
        t = bench._sync()
        for line in lines:
            session = line.session
            if session and t - session.heard_at > line.instrument.idle_limit_s and not line.replies:
                line.instrument.drop(session)
    for listener in listeners:
        if listener.there() != bool(listener.server):
            await listener.follow()
