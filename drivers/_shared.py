"""One connection that serves several drivers: a Prologix adapter's, or that of a unit with two outputs.

Such a device takes a single client. One thread makes all calls to it (see `bus_of`), and each exchange ends
before the next begins. A driver that leaves takes the connection down with it, for its reply may still be
on the way. The others have lost nothing, and open a fresh one when they next write.
"""

import re
import threading
from collections.abc import Callable
from contextlib import suppress
from weakref import WeakValueDictionary

from drivers._connection import Connection, parse_address
from drivers._interfaces import Transport
from drivers._visa import Framing, open_visa

# The adapter waits at most 3 s for an instrument, and is given a little more than that to say nothing.
_PROLOGIX_LONGEST_S = 3.0
_PROLOGIX_SLACK_S = 0.2
_PROLOGIX_SPECIAL = re.compile(rb"[\r\n\x1b+]")


class _Line:
    """The connection that several drivers share, or None while it is closed."""

    transport: Transport | None = None
    patience_s = 0.0  # how long the adapter was told to wait for a reply


_lines: WeakValueDictionary[str, _Line] = WeakValueDictionary()
_lines_lock = threading.Lock()


class SharedTransport:
    """One driver's use of a shared connection, which it opens whenever it finds it closed."""

    def __init__(self, connection: Connection, reopen: Callable[[], Transport]) -> None:
        self._reopen = reopen
        with _lines_lock:
            self._line = _lines.setdefault(parse_address(connection.address).canonical, _Line())

    def write(self, data: bytes) -> None:
        if self._line.transport is None:
            self._line.transport = self._reopen()
        self._line.transport.write(data)

    def read(self, timeout_s: float) -> bytes:
        if self._line.transport is None:
            self._line.transport = self._reopen()
        return self._line.transport.read(timeout_s)

    def close(self) -> None:
        transport, self._line.transport = self._line.transport, None
        if transport:
            transport.close()


class PrologixTransport(SharedTransport):
    """An instrument on the GPIB side of a Prologix adapter, Ethernet or USB."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection, lambda: _open_prologix(connection, line))
        line = self._line
        self._select = b"++addr %d\n" % (connection.gpib_address or 0)
        self._talking = False
        try:
            # The device clear drops a reply that the instrument still holds, and changes no output.
            super().write(self._select + b"++clr\n")
        except OSError:
            self.close()
            raise

    def write(self, data: bytes) -> None:
        self._talking = False
        # The address goes with every command, so that none can reach the supply next door.
        escaped = _PROLOGIX_SPECIAL.sub(b"\x1b\\g<0>", data.rstrip(b"\r\n"))
        super().write(self._select + escaped + b"\n")

    def read(self, timeout_s: float) -> bytes:
        if self._talking:
            return super().read(timeout_s)
        # A scan may take longer than the adapter will wait, so it is asked until the time is up.
        turn_s = self._line.patience_s + _PROLOGIX_SLACK_S
        while timeout_s > 1e-6:
            super().write(b"++read eoi\n")
            with suppress(TimeoutError):
                data = super().read(min(turn_s, timeout_s))
                self._talking = True
                return data
            timeout_s -= turn_s
        raise TimeoutError


def _open_prologix(connection: Connection, line: _Line) -> Transport:
    line.patience_s = min(_PROLOGIX_LONGEST_S, max(connection.timeout_s - _PROLOGIX_SLACK_S, 0.05))
    transport = open_visa(connection, Framing())
    try:
        # savecfg 0: else each change of address is written to an EEPROM, which four months would wear out.
        # eos 2 ends each command in LF. The adapter works in order, so whatever comes before its
        # version is left over from an earlier connection.
        transport.write(
            b"++savecfg 0\n++mode 1\n++auto 0\n++eoi 1\n++eos 2\n++eot_enable 0\n++read_tmo_ms %d\n++ver\n"
            % round(line.patience_s * 1000)
        )
        heard = b""
        while not re.search(rb"(?i)(prologix|gpib)[^\n]*\n", heard):
            heard += transport.read(connection.timeout_s + line.patience_s)
            if len(heard) > 100_000:
                raise TimeoutError
    except OSError as error:
        transport.close()
        raise OSError(f"no Prologix adapter answers here ({str(error) or 'timed out'})") from error
    return transport
