"""The bench's instruments on loopback sockets and pseudo-terminals, in real time."""

import asyncio
import ipaddress
import os
import re
import socket
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path

from simulators._bench import Bench
from simulators._instrument import Instrument
from simulators._line import Line
from simulators._prologix import Prologix

TICK_S = 0.02  # how late a scheduled fault may show on the wire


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


def _stations(bench: Bench, addresses: Mapping[str, str]) -> dict[tuple[str, int] | Path, Instrument]:
    """Return what answers at each place: an instrument, or the Prologix adapter before several."""
    specs = {each.name: each for each in bench.spec.instruments}
    stations: dict[tuple[str, int] | Path, Instrument] = {}
    faults = []
    for name, address in addresses.items():
        try:
            if name not in specs:
                raise ValueError(f"the bench has no instrument {name!r}")
            place, instrument = _place(name, address), bench._instruments[name]
            if (gpib_address := specs[name].gpib_address) is None:
                first = stations.setdefault(place, instrument)
            else:
                first = stations.setdefault(place, Prologix(instrument))
                if isinstance(first, Prologix):
                    first = first.devices.setdefault(gpib_address, instrument)
            if first is not instrument:
                raise ValueError(f"{name}: {first.name} is at {address} too")
        except ValueError as error:
            faults.append(str(error))
    if faults:
        raise ValueError("\n".join(faults))
    return stations


class _Listener:
    """The listening socket of one instrument, which is closed while the instrument is away."""

    def __init__(self, place: tuple[str, int], line: Callable[[], Line], there: Callable[[], bool]) -> None:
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
    stations, faults = _stations(bench, addresses), []
    lines: set[Line] = set()
    listeners = []
    try:
        with ExitStack() as stack:
            for place, instrument in stations.items():
                try:
                    if isinstance(place, Path):
                        from simulators._pty import Terminal  # POSIX only

                        stack.callback(Terminal(place, Line(bench, instrument, lines, serial=True)).shut)
                        continue
                    listener = _Listener(
                        place,
                        lambda each=instrument: Line(bench, each, lines),  # type: ignore[misc]
                        lambda each=instrument: not each.absent,  # type: ignore[misc]
                    )
                    await listener.listen()
                    stack.callback(listener.close)
                    listeners.append(listener)
                except (OSError, ImportError) as error:
                    number = getattr(error, "errno", None)
                    name = instrument.name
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


async def _tick(bench: Bench, listeners: list[_Listener], lines: set[Line]) -> None:
    with bench._lock:
        t = bench._sync()
        for line in lines:
            session = line.session
            if session and t - session.heard_at > line.instrument.idle_limit_s and not line.replies:
                line.instrument.drop(session)
    for listener in listeners:
        if listener.there() != bool(listener.server):
            await listener.follow()
