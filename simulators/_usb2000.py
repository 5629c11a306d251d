"""An Ocean Optics USB2000+, as the endpoints of a USB device, after its data sheet of 2016.

USB cannot be served on a socket, so each transfer is a line of text: `DESCRIBE`, `RESET`, `OUT endpoint bytes`
and `IN endpoint size milliseconds`, with endpoints and bytes in hexadecimal. A transfer is answered with `OK`
and any bytes, with `TIMEOUT`, or with `STALL`.
"""

import re
import struct
from collections import deque
from collections.abc import Callable, Mapping

import numpy as np

from simulators._ccd import LINEARITY, PIXELS, SATURATION, WAVELENGTH_CUBIC, Ccd
from simulators._emission import WAVELENGTHS_NM, Array
from simulators._instrument import MARK, Client, Clock, Instrument, Reply
from simulators._spec import Fault, InstrumentSpec

_TRANSFER = re.compile(r"OUT 01 ((?:[0-9a-f]{2})+)|IN (8[126]) (\d{1,6}) (\d{1,9})")
_COMMANDS, _SPECTRA = "81", "82"
_POWER_UP_US = 6000
_READ_OUT_S = 0.002
_SLOTS = {
    0: f"{MARK}0001",
    **{1 + power: f"{value:.8g}" for power, value in enumerate(WAVELENGTH_CUBIC)},
    **{6 + power: f"{value:.6e}" for power, value in enumerate(LINEARITY)},
    14: str(len(LINEARITY) - 1),
}


class Usb2000(Instrument):
    """The spectrometer. `light` gives what enters it at a time, and a sphere replaces the darkness."""

    KEPT = "integration_us spectra stuck hot_pixels throughput"
    role = "spectrometer"

    def __init__(self, spec: InstrumentSpec, clock: Clock, settings: Mapping[str, float], seed: int) -> None:
        super().__init__(spec, clock, settings, seed)
        self.light: Callable[[float], Array] = lambda t: np.zeros_like(WAVELENGTHS_NM)
        self._ccd = Ccd(settings, seed)
        self.spectra = 0
        self.hangs, self.stuck = 0, False  # hangs that outlast a reset, and one that does not
        self.hot_pixels: list[int] = []
        self.throughput = 1.0
        self.lose_power()

    def lose_power(self) -> None:
        self.integration_us = _POWER_UP_US
        self._reset()

    def _reset(self) -> None:
        self.stuck = False
        self._waiting: dict[str, deque[tuple[bytes, float]]] = {"81": deque(), "82": deque(), "86": deque()}
        self._taken: deque[bytes] = deque()

    def suffer(self, fault: Fault, step: int) -> None:
        """Begin (1) or end (−1) one of the spectrometer's own faults."""
        if fault.kind == "hang" and fault.duration_s is None:
            self.stuck = True
        elif fault.kind == "hang":
            self.hangs += step
        elif fault.kind == "lone_byte":
            if step > 0:
                self._waiting[_SPECTRA].append((b"\x69", 0.0))
        elif fault.kind == "hot_pixel":
            pixel = round(600 if fault.value is None else fault.value) % PIXELS
            (self.hot_pixels.append if step > 0 else self.hot_pixels.remove)(pixel)
        else:
            self.throughput *= max(1e-6, 0.95 if fault.value is None else fault.value) ** step

    def obey(self, session: Client, line: bytes) -> Reply | None:
        text = line.decode("latin-1").strip()
        if text == "DESCRIBE":
            return Reply(b"USB 2457:101e 01:64 81:64 82:512 86:512\n")
        if text == "RESET":
            self._reset()
            return Reply(b"OK\n")
        found = _TRANSFER.fullmatch(text)
        if not found:
            return Reply(b"STALL\n")
        if found[1]:
            if not (self.hangs or self.stuck):
                self._command(bytes.fromhex(found[1]))
            return Reply(b"OK\n")
        return self._read(self._waiting[found[2]], int(found[3]), int(found[4]) / 1000)

    def _read(self, waiting: deque[tuple[bytes, float]], size: int, timeout_s: float) -> Reply:
        if not waiting or waiting[0][1] > timeout_s:
            return Reply(b"TIMEOUT\n", timeout_s)
        data, takes_s = waiting.popleft()
        if len(data) > size:
            waiting.appendleft((data[size:], 0.0))
        return Reply(b"OK %s\n" % data[:size].hex().encode(), takes_s)

    def _command(self, data: bytes) -> None:
        """Carry out a command. The device silently ignores what it does not understand."""
        code, given = data[0], data[1:]
        if code == 0x01:
            self._reset()
        elif code == 0x02 and len(given) == 4:
            [wanted_us] = struct.unpack("<I", given)
            if 1000 <= wanted_us <= 65_535_000:
                self.integration_us = wanted_us - wanted_us % (10 if wanted_us < 655_000 else 1000)
        elif code == 0x09:
            self._waiting[_SPECTRA].append((self._spectrum(), self.integration_us / 1e6 + _READ_OUT_S))
        elif answer := self._answer(code, given):
            self._waiting[_COMMANDS].append((answer, 0.0))

    def _answer(self, code: int, given: bytes) -> bytes | None:
        if code == 0x05 and given == b"\x11":
            return b"\x05\x11" + struct.pack("<4xH9x", SATURATION)
        if code == 0x05 and len(given) == 1:
            return b"\x05" + given + (_SLOTS.get(given[0], "").encode() + b"\0").ljust(15, b"\xa5")
        if code == 0xFE:
            return struct.pack("<HI8xBx", PIXELS, self.integration_us, 0x80)
        if code == 0x6B and given == b"\x04":
            return struct.pack("<BH", 0x04, 0x2010)
        return None

    def _spectrum(self) -> bytes:
        """Take a spectrum, and hand out the one that was taken `stale_spectra` requests ago."""
        self.spectra += 1
        light = self.light(self.clock.t) * self.throughput
        counts = self._ccd.counts(light, self.integration_us / 1e6, self.hot_pixels, self.spectra)
        self._taken.append(counts.astype("<u2").tobytes() + b"\x69")
        stale = len(self._taken) <= self.settings["stale_spectra"]
        return self._taken[0] if stale else self._taken.popleft()
