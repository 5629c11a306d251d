"""Transports over pyvisa.

pyvisa opens and sets up every link. With pyvisa-py, bytes then pass straight through the socket or port
that it holds, because its own reads spin once the peer has closed, and time out by the wall clock.
"""

import os
import re
import selectors
import socket
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import pyvisa
from pyvisa.constants import ControlFlow, Parity, ResourceAttribute, StatusCode, StopBits

from drivers._connection import Address, Connection, byte_time_s, parse_address
from drivers._interfaces import Transport

_MANAGER_LOCK = threading.Lock()
_PORT_POLL_S = 0.05


@dataclass(frozen=True, slots=True, kw_only=True)
class Framing:
    """What a VISA session must be told about the instrument."""

    read_end: str = "\n"
    stop_bits: int = 1
    parity: str = "none"
    dtr_dsr: bool = False


def open_visa(connection: Connection, framing: Framing) -> Transport:
    """Open the link that the connection names. All trouble is an OSError."""
    address = parse_address(connection.address)
    kind = address.kind
    timeout_ms = max(1, round(connection.timeout_s * 1000))
    with _as_os_error():
        # The manager is a singleton, and closing it would close every instrument: it is never closed.
        with _MANAGER_LOCK:
            manager = pyvisa.ResourceManager(connection.visa_library)
        try:
            resource: Any = manager.open_resource(address.resource, open_timeout=timeout_ms)
        except Exception as error:
            if connection.visa_library == "@py" and (advice := _advice(address, error)):
                raise OSError(advice) from error
            raise
        try:
            resource.timeout = timeout_ms
            if kind == "serial":
                resource.baud_rate = connection.baud
                resource.data_bits = 8 if framing.parity == "none" else 7
                resource.parity = Parity[framing.parity]
                resource.stop_bits = StopBits.two if framing.stop_bits == 2 else StopBits.one
                resource.flow_control = ControlFlow.dtr_dsr if framing.dtr_dsr else ControlFlow.none
            inner = _inside(resource)
            if inner is not None and kind == "socket":
                return _Socket(resource, connection, inner)
            if inner is not None and kind == "serial":
                return _SerialPort(resource, connection, inner)
            return _Messages(resource, connection, framing)
        except BaseException:
            _release(resource)
            raise


def _advice(address: Address, error: Exception) -> str | None:
    """What to do about a link that pyvisa-py cannot open on this machine at all."""
    if address.bus.startswith("GPIB") and re.search("install|locate", str(error)):
        return (
            "a GPIB card needs its maker's VISA, with `visa_library: '@ivi'`, or else linux-gpib "
            "with its Python bindings in rigd's environment"
        )
    if os.name != "nt" and re.fullmatch(r"ASRL\d+::INSTR", address.resource):
        return "only Windows numbers its serial ports; here write ASRL/dev/serial/by-id/NAME::INSTR"
    return None


def _inside(resource: Any) -> Any:
    """The socket, serial port or RPC client in a pyvisa-py session; None with any other library."""
    if type(resource.visalib).__module__.startswith("pyvisa_py."):
        return resource.visalib.sessions[resource.session].interface
    return None


def _release(resource: Any) -> None:
    with suppress(Exception):
        handle = resource.session
        with suppress(Exception):
            resource.close()
        # Closed sessions stay in these tables, so that each reconnect would leak one.
        for table in ("sessions", "_last_status_in_session", "_ignore_warning_in_session"):
            getattr(resource.visalib, table, {}).pop(handle, None)


@contextmanager
def _as_os_error() -> Iterator[None]:
    """Turn any error into an OSError. The libraries raise anything from a bare Exception to termios.error."""
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        if getattr(error, "error_code", None) == StatusCode.error_timeout:
            raise TimeoutError from error
        raise OSError(" ".join(str(error).split()) or type(error).__name__) from error


class _VisaResource(ABC):
    """The base of the transports over an open VISA resource.

    One time-out covers a whole reply, so bytes that trickle in for ever cannot hold the caller.
    """

    def __init__(self, resource: Any, connection: Connection) -> None:
        self._resource = resource
        self._byte_s = byte_time_s(connection)
        self._waited_s = 0.0
        self._out_of_step = False

    def write(self, data: bytes) -> None:
        with _as_os_error():
            # The command is sent even so, as it may be the one that switches off. Only a reply is refused.
            self._out_of_step |= bool(self._unasked().strip())
            self._send(data)
        self._waited_s = -len(data) * self._byte_s

    def read(self, timeout_s: float) -> bytes:
        if self._out_of_step:
            raise OSError("the instrument sent something unasked, so its replies may be out of step")
        began = time.monotonic()
        try:
            if self._waited_s >= timeout_s:
                raise TimeoutError
            with _as_os_error():
                data = self._receive(timeout_s - self._waited_s)
        except TimeoutError:
            self._waited_s = 0.0
            raise
        self._waited_s += time.monotonic() - began - len(data) * self._byte_s
        return data

    def close(self) -> None:
        _release(self._resource)

    @abstractmethod
    def _unasked(self) -> bytes: ...

    @abstractmethod
    def _send(self, data: bytes) -> None: ...

    @abstractmethod
    def _receive(self, timeout_s: float) -> bytes: ...


class _StrictSocket(socket.socket):
    """A socket on which the end of the stream is an error instead of an empty read."""

    def recv(self, size: int, flags: int = 0) -> bytes:
        data = super().recv(size, flags)
        if not data and size:
            raise ConnectionResetError("the other end closed the connection")
        return data


def _take_over(plain: socket.socket) -> _StrictSocket:
    timeout_s = plain.gettimeout()
    # Without this a write followed by a query stalls 43 ms. pyvisa-py's own attribute for it raises.
    plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # Probes keep a firewall from forgetting an idle connection, and reveal a peer that has vanished.
    plain.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in (("TCP_KEEPIDLE", 10), ("TCP_KEEPINTVL", 5), ("TCP_KEEPCNT", 3)):
        with suppress(AttributeError, OSError):
            plain.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
    strict = _StrictSocket(fileno=plain.detach())
    strict.settimeout(timeout_s)
    return strict


class _Socket(_VisaResource):
    """A TCP socket, taken over from pyvisa-py so that a write never waits."""

    writes_at_once = True

    def __init__(self, resource: Any, connection: Connection, plain: socket.socket) -> None:
        super().__init__(resource, connection)
        # pyvisa-py reports a refused or unreachable port as opened.
        if code := plain.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(code, os.strerror(code))
        plain.getpeername()
        self._socket = resource.visalib.sessions[resource.session].interface = _take_over(plain)
        self._socket.settimeout(0)
        self._selector = getattr(selectors, "PollSelector", selectors.SelectSelector)()
        self._selector.register(self._socket, selectors.EVENT_READ)

    def _unasked(self) -> bytes:
        # This also raises if the connection was dropped while idle, where a send would still succeed.
        return self._socket.recv(65536) if self._selector.select(0) else b""

    def _send(self, data: bytes) -> None:
        self._socket.sendall(data)  # only a peer that has ignored thousands of commands leaves no room

    def _receive(self, timeout_s: float) -> bytes:
        self._socket.settimeout(timeout_s)
        try:
            return self._socket.recv(65536)
        finally:
            self._socket.settimeout(0)  # an edge must never wait


class _SerialPort(_VisaResource):
    """A serial port, read and written through the pyserial port that pyvisa-py holds."""

    def __init__(self, resource: Any, connection: Connection, port: Any) -> None:
        super().__init__(resource, connection)
        self._port = port
        # Set once, since pyserial reprograms the port at each change of it.
        port.timeout = _PORT_POLL_S

    def _unasked(self) -> bytes:
        return bytes(self._port.read(self._port.in_waiting))

    def _send(self, data: bytes) -> None:
        self._port.write(data)

    def _receive(self, timeout_s: float) -> bytes:
        deadline = time.monotonic() + timeout_s
        while not (data := self._port.read(self._port.in_waiting or 1)):
            if time.monotonic() >= deadline:
                raise TimeoutError
        return bytes(data)


class _Messages(_VisaResource):
    """GPIB, VXI-11, HiSLIP and USB, and every kind of link under a vendor's VISA library."""

    def __init__(self, resource: Any, connection: Connection, framing: Framing) -> None:
        super().__init__(resource, connection)
        self._timeout_s = self._set_s = connection.timeout_s
        resource.read_termination = framing.read_end
        client = _inside(resource)
        if isinstance(getattr(client, "sock", None), socket.socket):
            client.sock = _take_over(client.sock)  # VXI-11 spins on a closed connection too
        kind = parse_address(connection.address).kind
        if kind == "socket":
            for attribute in (ResourceAttribute.tcpip_nodelay, ResourceAttribute.tcpip_keepalive):
                with suppress(Exception):  # a library that lacks one raises what it likes
                    resource.set_visa_attribute(attribute, True)
        elif kind == "message":
            # An unread reply outlives the session in the instrument. A device clear drops it and ends a
            # scan, and changes no output. It must never go to a socket, where it may not return.
            try:
                resource.clear()
            except pyvisa.VisaIOError as error:
                if error.error_code != StatusCode.error_nonsupported_operation:
                    raise

    def _unasked(self) -> bytes:
        return b""  # such instruments talk only when they are asked to

    def _send(self, data: bytes) -> None:
        self._allow(self._timeout_s + len(data) * self._byte_s)
        self._resource.write_raw(data)

    def _receive(self, timeout_s: float) -> bytes:
        self._allow(timeout_s)
        with self._resource.ignore_warning(StatusCode.success_max_count_read):
            data, _ = self._resource.visalib.read(self._resource.session, 65536)
        if not data:
            raise ConnectionResetError("the other end sent an empty message")
        return bytes(data)

    def _allow(self, timeout_s: float) -> None:
        if timeout_s != self._set_s:
            self._resource.timeout = max(1, round(timeout_s * 1000))
            self._set_s = timeout_s
