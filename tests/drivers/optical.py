"""A simulated bench with five LEDs on a shelf before a spectrometer, in a CLIMATS chamber."""

from dataclasses import replace

from simulators import InstrumentSpec, LightSpec
from tests.drivers.wired import LEDS, Wired
from tests.simulators.lab import QUIET, spec


def optical_spec(settings=(), **light):
    plain = spec(QUIET | dict(settings), chamber="climats-spirale", on_s=None, off_s=0)
    optics = [InstrumentSpec("sphere", "ocean-usb2000"), InstrumentSpec("shelf", "zaber-ascii")]
    positions = {channel: number for number, channel in enumerate(LEDS, 1)}
    return replace(
        plain,
        instruments=[*plain.instruments, *optics],
        light=LightSpec("sphere", "shelf", positions, **light),
    )


class Optical(Wired):
    """The LEDs are on, and the first stands before the sphere."""

    def __init__(self, settings=(), options=(), **light):
        super().__init__(options=options, bench_spec=optical_spec(settings, **light))
        self.start().light()
        self.sphere.connect()
        self.shelf.connect()
        self.shelf.configure(light.get("reference") or len(LEDS))
        self.shelf.home()
        self.rest()

    def rest(self):
        self.t += 30
        return self.shelf.read()

    def go(self, position):
        self.shelf.move_to(position)
        return self.rest()

    def total(self, integration_s=0.01, scans=1):
        return sum(self.sphere.acquire(integration_s, scans).counts) / integration_s

    def books(self):
        return self.bench.truth()["shelves"]["shelf"]
