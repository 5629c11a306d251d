"""The one pymeasure adapter: lines of text over a `Transport`, closed at the first sign of trouble.

A reply that comes late would answer the next query, and put every later value under the wrong name.
Nothing but opening afresh cures that, so there are no retries here.
"""

import logging
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

from pymeasure.adapters import Adapter

from drivers._connection import Connection, byte_time_s, is_rs232
from drivers._interfaces import LinkError, Transport
from drivers._shared import PrologixTransport, SharedTransport
from drivers._visa import Framing, open_visa

_wire = logging.getLogger("drivers.wire")
_LONGEST_REPLY = 32_768  # a scan of 560 channels takes 12,000 bytes
_QUIET_S = 0.1
_MOST_STALE_LINES = 8
_LAST_WORDS_S = 0.5  # short, since a mute instrument holds up its whole bus for this long
_MOST_LAST_WORDS = 20
_OF_OUR_MAKING = (-410, -420)  # errors that come of giving up on a query, and so do not explain it


class Link(Adapter):  # type: ignore[misc]
    """A link to one instrument. It contacts nothing until `open`, and all its trouble is `LinkError`.

    `pacing_s` is the gap that the instrument needs between commands, unless the connection names one.
    `shared` is for a unit whose outputs are separate drivers, but which takes only one client.
    """

    _transport: Transport | None = None
    _error_queue: tuple[str, re.Pattern[str]] | None = None

    def __init__(
        self,
        connection: Connection,
        *,
        write_end: str = "\n",
        read_end: str = "\n",
        stop_bits: int = 1,
        parity: str = "none",
        dtr_dsr: bool = False,
        pacing_s: float = 0.0,
        shared: bool = False,
    ) -> None:
        super().__init__()
        self._connection = connection
        self._framing = Framing(read_end=read_end, stop_bits=stop_bits, parity=parity, dtr_dsr=dtr_dsr)
        self._shared = shared
        self._write_end = write_end
        self._read_end = read_end.encode()
        self._timeout_s = connection.timeout_s
        self._pacing_s = pacing_s if connection.pacing_s is None else connection.pacing_s
        self._byte_s = byte_time_s(connection)
        self._rs232 = is_rs232(connection)
        self._owed_s = 0.0
        self._tracing = False
        self._exchange: Callable[[bytes, float], bytes] | None = None
        self.writes_at_once = False  # whether `send_now` is sure not to block
        self._command = ""
        self._why_closed = "it has not been opened"

    def open(self) -> None:
        self.close()
        self._tracing = _wire.isEnabledFor(logging.DEBUG)
        self._owed_s = 0.0
        try:
            self._transport = self._open_transport()
            if self._rs232:
                self._drain(self._transport)
        except OSError as error:
            self.fail(f"cannot be opened: {_explain(error)}", error)
        if not (self._tracing or self._pacing_s):
            self.writes_at_once = getattr(self._transport, "writes_at_once", False)
            # A simulated transport can send a line and return its reply in one call, which is much faster.
            self._exchange = getattr(self._transport, "exchange", None)

    def close(self) -> None:
        transport, self._transport, self._error_queue = self._transport, None, None
        self._exchange, self.writes_at_once = None, False
        if transport is not None:
            self._why_closed = "it was closed"
            with suppress(OSError):
                transport.close()

    def explain_failures(self, query: str, entry: re.Pattern[str]) -> None:
        """Until the link is closed, add the instrument's queued errors to that of a query that fails.

        `query` asks for the next error, and `entry` matches its reply, with the code as the first group.
        Setting the instrument up again would clear the queue, and with it the only word of the cause.
        """
        self._error_queue = (query, entry)

    def _queued_errors(self) -> str:
        """Ask for the instrument's queued errors, and return them as the end of a message.

        A reply that does not look like an error may be the late one, and ends the asking.
        """
        if self._error_queue is None or self._transport is None:
            return ""
        (query, entry), self._error_queue, errors = self._error_queue, None, []
        with suppress(LinkError):
            for _ in range(_MOST_LAST_WORDS):
                self._send(query)
                found = entry.match(self._reply(min(self._timeout_s, _LAST_WORDS_S)))
                if not found or not float(found[1]):
                    break
                if float(found[1]) not in _OF_OUR_MAKING:
                    errors.append(" ".join(found[0].split()))
        return f"; the instrument reports {'; '.join(dict.fromkeys(errors))}" if errors else ""

    def fail(self, reason: str, cause: Exception | None = None) -> NoReturn:
        """Close the link and raise LinkError."""
        self.close()
        self._why_closed = reason
        raise LinkError(f"{self._connection.address}: {reason}") from cause

    def reject(self, reply: str) -> NoReturn:
        """Fail because the reply to the last command makes no sense."""
        self.fail(
            f"the reply to {_brief(self._command)} makes no sense: {_brief(reply)}{self._queued_errors()}"
        )

    def ask(self, command: str, extra_s: float = 0.0) -> str:
        """Send a query and return its reply, allowing `extra_s` beyond the connection's time-out."""
        exchange, timeout_s = self._exchange, self._timeout_s + extra_s
        if exchange is None:
            self._send(command)
            return self._reply(timeout_s)
        self._command = command
        try:
            line = exchange((command + self._write_end).encode("latin-1"), timeout_s).strip()
        except OSError as error:
            self._not_sent(error)
        return line.decode("latin-1") if line else self._reply(timeout_s)

    def ask_if_answered(self, command: str) -> str | None:
        """Send a command, and return its reply or None if none comes.

        The reply may yet come late, so the caller's next query must be able to tell it from its own.
        """
        transport = self._send(command)
        try:
            heard = transport.read(self._timeout_s)
        except TimeoutError:
            return None
        except OSError as error:
            self._no_reply(b"", self._timeout_s, error)
        return self._reply(self._timeout_s, heard)

    def ask_first(self, command: str, fits: Callable[[str], object]) -> str:
        """Ask the first query after `open`. On a serial line, skip any lines before one that `fits`.

        Closing a port does not stop the instrument at its other end from finishing an old reply.
        """
        if not self._rs232:
            return self.ask(command)
        self._send(command)
        heard = b""
        for _ in range(_MOST_STALE_LINES):
            heard = self._finish_line(heard, self._timeout_s)
            line, heard = heard.split(self._read_end, 1)
            reply = line.decode("latin-1").strip()
            if fits(reply):
                if heard.strip():
                    self.reject(heard.decode("latin-1"))
                self._pause(self._pacing_s)
                return reply
        return self.reject(reply)

    def send_now(self, command: str, *, insist: bool = False) -> None:
        """Send an edge with no wait before or after. The next command makes up the pacing.

        If the gap since the last edge is unknown, `insist` sends the command a second time after a safe one.
        """
        if (exchange := self._exchange) is not None:
            self._command = command
            try:
                exchange((command + self._write_end).encode("latin-1"), 0.0)
            except OSError as error:
                self._not_sent(error)
            return
        owed_s, self._owed_s = self._owed_s, 0.0
        self._send(command)
        if self._pacing_s:
            self._owed_s = self._gap_after(command)
            if insist and owed_s:
                self._write(command)

    def _write(self, command: str, **_: Any) -> None:
        self._send(command)
        self._pause(self._gap_after(command))

    def _read(self, **_: Any) -> str:
        return self._reply(self._timeout_s)

    def _write_bytes(self, content: bytes, **_: Any) -> None:
        self._send(content.decode("latin-1"), ended=False)
        self._pause(self._pacing_s)

    def _open_transport(self) -> Transport:
        connection = self._connection
        if connection.open_transport:
            return connection.open_transport()
        if connection.gateway == "prologix":
            return PrologixTransport(connection)
        reopen = partial(open_visa, connection, self._framing)
        return SharedTransport(connection, reopen) if self._shared else reopen()

    def _drain(self, transport: Transport) -> None:
        with suppress(TimeoutError):
            stale = 0
            while stale < _LONGEST_REPLY:
                stale += len(transport.read(_QUIET_S))
            raise OSError("it never stops talking; is this the right port and baud rate?")

    def _gap_after(self, command: str) -> float:
        # A write returns before its bytes have left the port.
        return self._pacing_s and self._pacing_s + (len(command) + 1) * self._byte_s

    def _pause(self, seconds: float) -> None:
        if seconds:
            # A transport that keeps a clock of its own, as a simulated one does, must see the pause.
            getattr(self._transport, "sleep", self._connection.sleep)(seconds)

    def require_open(self) -> Transport:
        if self._transport is None:
            raise LinkError(f"{self._connection.address}: not connected ({self._why_closed})")
        return self._transport

    def _send(self, command: str, ended: bool = True) -> Transport:
        transport = self._transport or self.require_open()
        if self._owed_s:
            owed_s, self._owed_s = self._owed_s, 0.0
            self._pause(owed_s)
        self._command = command
        if self._tracing:
            _wire.debug("%s > %r", self._connection.address, command)
        try:
            transport.write((command + self._write_end if ended else command).encode("latin-1"))
        except OSError as error:
            self._not_sent(error)
        return transport

    def _not_sent(self, error: OSError) -> NoReturn:
        self.fail(f"{_brief(self._command)} could not be sent: {_explain(error)}", error)

    def _finish_line(self, heard: bytes, timeout_s: float) -> bytes:
        transport = self._transport or self.require_open()
        try:
            while self._read_end not in heard:
                if len(heard) > _LONGEST_REPLY:
                    self.fail(f"the reply to {_brief(self._command)} never ends")
                heard += transport.read(timeout_s)
        except OSError as error:
            self._no_reply(heard, timeout_s, error)
        if self._tracing:
            _wire.debug("%s < %r", self._connection.address, heard)
        return heard

    def _no_reply(self, heard: bytes, timeout_s: float, error: OSError) -> NoReturn:
        command = _brief(self._command)
        if not isinstance(error, TimeoutError):
            self.fail(f"no reply to {command}: {_explain(error)}", error)
        if heard.strip():
            self.fail(f"only part of the reply to {command} came: {_brief(heard.decode('latin-1'))}", error)
        self.fail(f"no reply to {command} within {timeout_s:g} s{self._queued_errors()}", error)

    def _reply(self, timeout_s: float, heard: bytes = b"") -> str:
        heard = self._finish_line(heard, timeout_s)
        line, _, rest = heard.partition(self._read_end)
        line = line.strip()
        if not line or rest.strip():
            self.reject(heard.decode("latin-1"))
        self._pause(self._pacing_s)
        return line.decode("latin-1")


def _brief(text: str) -> str:
    return repr(text if len(text) <= 90 else text[:87] + "...")


def _explain(error: OSError) -> str:
    return error.strerror or str(error) or "timed out"
