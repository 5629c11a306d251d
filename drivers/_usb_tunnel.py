"""A pyusb backend that reaches one simulated USB device over a stream of text lines.

It stands where libusb stands for a real device, so pyusb and seabreeze run unchanged above it. `DESCRIBE`
gives the device's numbers and endpoints, `OUT` and `IN` are bulk transfers in hexadecimal, and `RESET` resets it.
"""

import errno
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import usb.backend
import usb.core

from drivers._interfaces import LinkError
from drivers._link import Link

_DESCRIPTION = re.compile(r"USB ([0-9a-f]{4}):([0-9a-f]{4})((?: [0-9a-f]{2}:\d+)+)")
_BULK = 2


class _Descriptor:
    """A USB descriptor in which every field that is not named reads zero."""

    def __init__(self, **fields: int) -> None:
        self._fields = defaultdict(int, fields)

    def __getattr__(self, name: str) -> int:
        return self._fields[name]


class TunnelBackend(usb.backend.IBackend):  # type: ignore[misc]
    """The bus on which only the device at the other end of an open `link` is found."""

    def __init__(self, link: Link) -> None:
        super().__init__()
        reply = link.ask("DESCRIBE")
        found = _DESCRIPTION.fullmatch(reply)
        if not found:
            link.reject(reply)
        self._link: Link | None = link
        self._maker, self._model = int(found[1], 16), int(found[2], 16)
        self._endpoints = [(int(each[:2], 16), int(each[3:])) for each in found[3].split()]

    def detach(self) -> None:
        """Let go of the link, so that the reset which seabreeze sends as it is collected reaches nothing."""
        self._link = None

    def enumerate_devices(self) -> Iterator[int]:
        yield 0

    def get_device_descriptor(self, dev: int) -> _Descriptor:
        return _Descriptor(idVendor=self._maker, idProduct=self._model, bNumConfigurations=1)

    def get_configuration_descriptor(self, dev: int, config: int) -> _Descriptor:
        return _Descriptor(bNumInterfaces=1, bConfigurationValue=1)

    def get_interface_descriptor(self, dev: int, intf: int, alt: int, config: int) -> _Descriptor:
        if intf or alt:
            raise IndexError("the device has one interface")
        return _Descriptor(bNumEndpoints=len(self._endpoints))

    def get_endpoint_descriptor(self, dev: int, ep: int, intf: int, alt: int, config: int) -> _Descriptor:
        address, size = self._endpoints[ep]
        return _Descriptor(bEndpointAddress=address, wMaxPacketSize=size, bmAttributes=_BULK)

    def open_device(self, dev: int) -> int:
        return 1

    def get_configuration(self, handle: int) -> int:
        return 1

    def _nothing_to_do(self, *_: Any) -> None:
        pass

    close_device = set_configuration = claim_interface = release_interface = _nothing_to_do

    def reset_device(self, handle: int) -> None:
        self._ask("RESET")

    def bulk_write(self, handle: int, ep: int, intf: int, data: "array[int]", timeout_ms: int) -> int:
        self._ask(f"OUT {ep:02x} {data.tobytes().hex()}")
        return len(data)

    def bulk_read(self, handle: int, ep: int, intf: int, buffer: "array[int]", timeout_ms: int) -> int:
        reply = self._ask(f"IN {ep:02x} {len(buffer)} {timeout_ms}", timeout_ms / 1000)
        data = array("B", bytes.fromhex(reply))
        if len(data) > len(buffer):
            raise usb.core.USBError("Overflow", errno=errno.EOVERFLOW)
        buffer[: len(data)] = data
        return len(data)

    def _ask(self, command: str, extra_s: float = 0.0) -> str:
        try:
            reply = self._link.ask(command, extra_s) if self._link else "GONE"
        except LinkError as error:
            raise usb.core.USBError(str(error).partition(": ")[2], errno=errno.EIO) from error
        if reply == "TIMEOUT":
            raise usb.core.USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT)
        status, _, data = reply.partition(" ")
        if status != "OK":
            raise usb.core.USBError("Input/Output Error", errno=errno.EIO)
        return data
