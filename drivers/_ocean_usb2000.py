"""The Ocean Optics USB2000+ spectrometer, through seabreeze's pure Python half and pyusb.

seabreeze's own ways to find a device send a multicast and reset every Ocean spectrometer on the computer,
so none of them is used. The device is taken from pyusb and wrapped in two of seabreeze's internal classes,
which is why its version is pinned. A socket address leads to the simulator, by way of `TunnelBackend`.
"""

import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import usb.core
import usb.util
from numpy.typing import NDArray
from seabreeze.pyseabreeze.devices import SeaBreezeDevice
from seabreeze.pyseabreeze.protocol import OOIProtocol
from seabreeze.pyseabreeze.transport import USBTransportHandle

from drivers._connection import Connection, parse_address
from drivers._interfaces import Frame, InstrumentError, LinkError, Sensor
from drivers._link import Link
from drivers._usb_tunnel import TunnelBackend

_MAKER, _MODEL = 0x2457, 0x101E
_SHORTEST_S, _LONGEST_S = 0.001, 65.0  # seabreeze allows ten times more, which the device silently ignores
_MASKED = slice(6, 18)  # covered pixels, which show the electrical offset; 0 and 1 hold other things
_FIRST_LIT = 20
_FULL = 65535.0  # seabreeze scales the counts so that saturation reads this
_STALE_SPECTRA = 2  # the data sheet denies any, but users get up to two after a change of time or light


class OceanUsb2000:
    """A USB2000+, or the Flame-S that succeeded it under the same USB numbers."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._link = Link(connection)
        self._tunnel: TunnelBackend | None = None
        self._device: Any = None
        self._features: Any = None
        self._wavelengths_nm: tuple[float, ...] = ()
        self._linearity: list[float] = [1.0]
        self._integration_us = 0

    def connect(self) -> str:
        """Open the device and read its calibration. Closing resets it, which is what cures a hang."""
        self.close()
        with self._failing_as_link_error("cannot be opened"):
            self._device = SeaBreezeDevice(USBTransportHandle(self._find()))
            self._device._transport._protocol_cls = self._protocol()
            self._device.open()
            self._features = self._device.f
            wavelengths_nm = self._features.spectrometer.get_wavelengths()
            if not (np.all(np.diff(wavelengths_nm) > 0) and 100 < wavelengths_nm[0] < 1500):
                raise ValueError("the wavelength calibration in its memory makes no sense")
            self._wavelengths_nm = tuple(wavelengths_nm.tolist())
            linearity = self._read_linearity()
            self._linearity = linearity or [1.0]
            note = "" if linearity else ", with no usable correction for nonlinearity"
            return f"Ocean Optics {self._device.model}, serial {self._device.serial_number}{note}"

    def close(self) -> None:
        """Reset the device and release it."""
        device, self._device, self._features, self._integration_us = self._device, None, None, 0
        if device is not None:
            with suppress(Exception):
                device.close()
            # seabreeze resets the device again when its handle is collected, by when it may be in use again.
            device._raw_device.close = lambda: None
        if self._tunnel:
            self._tunnel.detach()
        self._link.close()

    def sensor(self) -> Sensor:
        """Describe the pixels."""
        self._require_open()
        return Sensor(self._wavelengths_nm, 0.97 * _FULL, _SHORTEST_S, _LONGEST_S)

    def acquire(self, integration_s: float, scans: int = 1) -> Frame:
        """Discard the spectra that may be stale, and average the next `scans`."""
        self._require_open()
        if not _SHORTEST_S <= integration_s <= _LONGEST_S:
            raise InstrumentError(f"a USB2000+ integrates for 1 ms to 65 s, not {integration_s:g} s")
        with self._failing_as_link_error("gave no spectrum"):
            self._set_integration(integration_s)
            raw = np.array([self._spectrum() for _ in range(_STALE_SPECTRA + scans)][_STALE_SPECTRA:])
            # A device that lost power in between would have gone back to its own integration time.
            self._check_integration()
        raw[:, : _MASKED.start] = 0
        saturated = np.flatnonzero((raw >= _FULL - 1).any(axis=0))
        counts = raw.mean(axis=0)
        counts -= counts[_MASKED].mean()
        counts /= np.polynomial.polynomial.polyval(counts, self._linearity)
        counts[:_FIRST_LIT] = 0
        return Frame(counts.tolist(), self._integration_us / 1e6, saturated.tolist())

    def _find(self) -> Any:
        address = parse_address(self._connection.address)
        if address.kind == "socket" or self._connection.open_transport:
            self._link.open()
            self._tunnel = TunnelBackend(self._link)
            if device := usb.core.find(idVendor=_MAKER, idProduct=_MODEL, backend=self._tunnel):
                return device
            raise ValueError("the device there is no USB2000+")
        return _with_serial(address.canonical.split("::")[3])

    def _protocol(self) -> type:
        """Return seabreeze's protocol, with its one wait moved to the connection's clock."""
        sleep = self._connection.sleep

        class Protocol(OOIProtocol):  # type: ignore[misc]
            """seabreeze's own protocol, but for how it waits after initialising the device."""

            def __init__(self, transport: Any) -> None:
                super(OOIProtocol, self).__init__(transport)
                self.send(0x01)
                sleep(0.1)

        return Protocol

    def _read_linearity(self) -> list[float] | None:
        """Return the polynomial that gives the response at a count, unless it is blank or absurd."""
        try:
            found = list(self._features.nonlinearity_coefficients.get_nonlinearity_coefficients())
        except ValueError:
            return None
        response = np.polynomial.polynomial.polyval(np.linspace(0, 0.9 * _FULL, 50), found or [0.0])
        return found if np.all(abs(response - 1) < 0.5) else None

    def _set_integration(self, integration_s: float) -> None:
        step_us = 10 if integration_s < 0.655 else 1000
        wanted_us = round(integration_s * 1e6 / step_us) * step_us
        if wanted_us != self._integration_us:
            self._features.spectrometer.set_integration_time_micros(wanted_us)
            self._integration_us = wanted_us
            self._check_integration()

    def _check_integration(self) -> None:
        status = self._features.spectrometer.protocol.query(0xFE, size=16)
        [found_us] = struct.unpack_from("<I", status, 2)
        if found_us != self._integration_us:
            raise ValueError(f"it integrates for {found_us} µs, not for {self._integration_us} µs")

    def _spectrum(self) -> NDArray[np.float64]:
        counts: NDArray[np.float64] = self._features.spectrometer.get_intensities()
        if counts.min() == counts.max():  # seabreeze spreads a lone byte over all pixels
            raise ValueError("its replies are out of step")
        return counts

    def _require_open(self) -> None:
        if self._features is None:
            raise LinkError(f"{self._connection.address}: not connected")

    @contextmanager
    def _failing_as_link_error(self, what: str) -> Iterator[None]:
        """Close the device at any trouble. The libraries raise anything from USBError to AssertionError."""
        try:
            yield
        except LinkError:
            self.close()
            raise
        except Exception as error:
            self.close()
            why = getattr(error, "strerror", None) or str(error) or type(error).__name__
            raise LinkError(f"{self._connection.address}: {what}: {why}") from error


def _with_serial(serial: str) -> Any:
    """Return the attached device that has this serial number, without resetting or initialising any other.

    The number is not in the USB descriptors, so each USB2000+ that no program is using is asked for it.
    """
    try:
        attached = list(usb.core.find(find_all=True, idVendor=_MAKER, idProduct=_MODEL))
    except usb.core.NoBackendError:
        raise OSError("libusb is not installed") from None
    others = []
    for device in attached:
        try:
            device.write(0x01, b"\x05\x00")
            found = bytes(device.read(0x81, 17))[2:].partition(b"\0")[0].decode("latin-1")
        except usb.core.USBError as error:
            found = f"one that does not answer ({error.strerror})"
            # A hang needs a reset. Only a sole device that nobody else has claimed can be taken for ours.
            if isinstance(error, usb.core.USBTimeoutError) and len(attached) == 1:
                with suppress(usb.core.USBError):
                    device.reset()
        if found.upper() == serial:
            return device
        usb.util.dispose_resources(device)
        others.append(found)
    raise OSError(f"no USB2000+ has the serial number {serial}; attached: {', '.join(others) or 'none'}")
