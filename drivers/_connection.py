"""Where an instrument is and how to reach it. Addresses are read here because pyvisa would load numpy."""

import os
import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from drivers._interfaces import Transport


@dataclass(frozen=True, kw_only=True)
class Connection:
    """Where one instrument is, and the settings of the link to it. A driver is made from one of these."""

    address: str  # a VISA resource name
    timeout_s: float = 2.0
    visa_library: str = "@py"
    gateway: Literal["serial", "prologix"] | None = None  # what the address leads to, if not the instrument
    gpib_address: int | None = None  # behind a Prologix adapter
    baud: int = 9600
    pacing_s: float | None = None  # the gap between commands; None is the driver's default for the link
    options: Mapping[str, Any] = field(default_factory=dict)
    # A supply may have been left on. `connect` then sends OFF first, for one that obeys but cannot answer.
    left_on: bool = False
    open_transport: Callable[[], Transport] | None = None  # replaces VISA and any Prologix adapter
    sleep: Callable[[float], None] = time.sleep


@dataclass(frozen=True, slots=True)
class Address:
    """A parsed address. `canonical` is the same for all its spellings, and `bus` for all that share a wire."""

    kind: Literal["socket", "serial", "message"]  # message: GPIB, VXI-11, HiSLIP, USB or a VISA alias
    canonical: str
    bus: str
    resource: str  # as pyvisa wants it: it knows no COM3, and no ::socket in lower case


_HOST = r"(\[[^\]]+\]|[^:\s]+)"
_SOCKET = re.compile(rf"TCPIP\d*::{_HOST}::(\d+)::SOCKET", re.I)
_LAN = re.compile(rf"TCPIP\d*::{_HOST}(?:::(?!INSTR$)([^:\s]+))?(?:::INSTR)?", re.I)
_GPIB = re.compile(r"GPIB(\d*)::(\d+)(?:::(\d+))?(?:::INSTR)?", re.I)
_SERIAL = re.compile(r"(?:ASRL(?:COM)?|COM(?=\d))(.+?)(?:::INSTR)?", re.I)
_USB = re.compile(r"USB\d*::(0x[\da-f]+|\d+)::(0x[\da-f]+|\d+)::([^:]+)(?:::\d+)?(?:::INSTR|::RAW)?", re.I)


def parse_address(text: str) -> Address:
    """Read an address in any letter case. One that has no known form is taken for a VISA alias."""
    text = text.strip()
    if found := _SOCKET.fullmatch(text):
        name = f"TCPIP::{_host(found[1])}::{int(found[2])}::SOCKET"
        return Address("socket", name, name, _in_capitals(text))
    if found := _LAN.fullmatch(text):
        device = (found[2] or "inst0").lower()
        host = f"TCPIP::{_host(found[1])}"
        name = f"{host}::{device}::INSTR"
        board, behind_gateway, _ = device.partition(",")  # gpib0,5; but hislip0,4880 gives a port
        shared = behind_gateway and not board.startswith("hislip")
        resource = re.sub(r"(?i)(?<=::)(gpib|inst|hislip)(?=\d)", lambda word: word[0].lower(), text)
        return Address("message", name, f"{host}::{board}" if shared else name, _in_capitals(resource))
    if found := _GPIB.fullmatch(text):
        board = f"GPIB{int(found[1] or 0)}"
        secondary = f"::{int(found[3])}" if found[3] else ""
        return Address("message", f"{board}::{int(found[2])}{secondary}::INSTR", board, text.upper())
    if found := _SERIAL.fullmatch(text):
        port = os.path.realpath(found[1]) if found[1].startswith("/") else found[1]
        name = f"ASRL{port}::INSTR"
        return Address("serial", name, name, f"ASRL{found[1]}::INSTR")
    if found := _USB.fullmatch(text):
        maker, model = (int(part, 16 if "x" in part.lower() else 10) for part in found.group(1, 2))
        name = f"USB::{maker:#06x}::{model:#06x}::{found[3].upper()}::INSTR"
        return Address("message", name, name, _in_capitals(text))
    return Address("message", text.upper(), text.upper(), text)


def _in_capitals(text: str) -> str:
    """Put the interface and the class of a resource name in capitals. What lies between may have a case."""
    return re.sub(r"(?i)^[a-z]+|::(INSTR|SOCKET)$", lambda word: word[0].upper(), text)


def _host(name: str) -> str:
    name = name.lower().rstrip(".")
    return "127.0.0.1" if name in ("localhost", "[::1]") else name


def is_rs232(connection: Connection) -> bool:
    """Whether the instrument is spoken to on its serial port, directly or through a device server."""
    if connection.gateway:
        return connection.gateway == "serial"
    return parse_address(connection.address).kind == "serial"


def is_gpib(connection: Connection) -> bool:
    """Whether the instrument is on a GPIB bus: that of a card, a Prologix adapter or a LAN gateway."""
    address = parse_address(connection.address)
    return connection.gateway == "prologix" or (
        address.kind == "message" and address.bus != address.canonical
    )


def byte_time_s(connection: Connection) -> float:
    """The time of a start bit, eight bits and two stop bits, or 0 where no serial line is on the way."""
    return 11 / connection.baud if is_rs232(connection) else 0.0


def bus_of(connection: Connection) -> str:
    """Name the instrument's bus. Instruments on one bus share a wire, so one thread must make all their calls."""
    return parse_address(connection.address).bus


def canonical_address(connection: Connection) -> str:
    """Return a text that is the same for all spellings of one instrument, or of one of its outputs. No I/O."""
    name = parse_address(connection.address).canonical
    if connection.gateway == "prologix":
        name += f" GPIB {connection.gpib_address}"
    # The first output is what an instrument without the option uses.
    channel = str(connection.options.get("channel", "a")).lower()
    return name if channel == "a" else f"{name} channel {channel}"


def lock_names(connection: Connection) -> tuple[str, ...]:
    """Name all that a process must lock before it uses the connection: the instrument first.

    A Prologix adapter, like a unit with two outputs, serves one client. A second would displace the first,
    whose next command is then lost without an error, so the whole device is named too. Connections of one
    plan may therefore share a name, which is then locked once.
    """
    device = parse_address(connection.address).canonical
    return tuple(dict.fromkeys((canonical_address(connection), device)))


def check_route(connection: Connection) -> None:
    """Raise ValueError if the address, the gateway and the timings do not go together."""
    kind = parse_address(connection.address).kind
    if connection.gateway == "serial" and kind != "socket":
        raise ValueError("a serial device server needs an address such as TCPIP::host::4001::SOCKET")
    if connection.gateway == "prologix":
        if kind == "message":
            raise ValueError("a Prologix adapter needs TCPIP::host::1234::SOCKET or a serial port's address")
        if connection.gpib_address not in range(31):
            raise ValueError("behind a Prologix adapter, give the instrument's gpib_address, from 0 to 30")
    elif connection.gpib_address is not None:
        raise ValueError("gpib_address is only for an instrument behind `gateway: prologix`")
    if not (connection.timeout_s > 0 and connection.baud > 0):
        raise ValueError("the time-out and the baud rate must be above zero")
    if connection.pacing_s is not None and not connection.pacing_s >= 0:
        raise ValueError("the pacing must be zero or more")
