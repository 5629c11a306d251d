"""The spectrometer's driver, with the unchanged seabreeze and pyusb between it and the simulator."""

import socket
import subprocess
import sys
import time
from array import array

import numpy as np
import pytest
import usb.core

import drivers
from drivers import InstrumentError, LinkError, _ocean_usb2000
from tests.drivers.optical import Optical, optical_spec
from tests.drivers.wired import over
from tests.simulators.served import real_time, served

STILL = {"spectrum_noise": 0}


def test_opening_reads_the_calibration_without_a_socket_or_a_real_wait(monkeypatch):
    rig = Optical()
    monkeypatch.setattr(socket, "socket", None)
    monkeypatch.setattr(time, "sleep", None)
    assert rig.sphere.connect() == "Ocean Optics USB2000PLUS, serial RIGDSIM0001"
    nm = rig.sphere.sensor().wavelengths_nm
    assert (len(nm), round(nm[0], 2), round(nm[-1], 2)) == (2048, 338.60, 1036.24)


@pytest.mark.parametrize("stale", [0, 1, 2])
def test_no_spectrum_is_of_earlier_light_or_of_an_earlier_integration_time(stale):
    rig = Optical(STILL | {"stale_spectra": stale})
    bright = rig.total(0.002)
    assert rig.total(0.012) == pytest.approx(bright, rel=0.005)
    rig.go(1.5)
    assert abs(rig.total(0.012)) < 0.002 * bright


def test_the_simulator_does_hand_out_stale_spectra(monkeypatch):
    monkeypatch.setattr(_ocean_usb2000, "_STALE_SPECTRA", 1)
    rig = Optical(STILL)
    bright = rig.total()
    rig.go(1.5)
    assert rig.total() == pytest.approx(bright, rel=0.005)


def test_counts_are_proportional_to_the_light_up_to_saturation():
    rig = Optical(STILL)

    def spread():
        rates = [np.sum(rig.sphere.acquire(s).counts[680:720]) / s for s in (0.001, 0.004, 0.009, 0.018)]
        return max(rates) / min(rates) - 1

    assert max(rig.sphere.acquire(0.018).counts) > 50_000
    assert spread() < 0.002
    rig.sphere._linearity = [1.0]
    assert spread() > 0.02


def test_saturation_is_seen_and_the_odd_first_pixels_are_no_light():
    frame = Optical().sphere.acquire(0.05, 2)
    assert 700 in frame.saturated
    assert not any(frame.counts[:20])


def test_the_integration_time_is_reported_as_the_device_rounds_it():
    rig = Optical()
    assert [rig.sphere.acquire(s).integration_s for s in (0.012344, 0.70049)] == [0.01234, 0.7]
    with pytest.raises(InstrumentError, match="1 ms to 65 s"):
        rig.sphere.acquire(100)


@pytest.mark.parametrize(
    "fault", ["hang", "lone_byte", "power_cycle", "mute", "late_reply", "half_reply", "garbage", "close"]
)
def test_after_a_fault_there_is_an_error_and_then_the_right_spectrum(fault):
    rig = Optical(STILL)
    before = rig.total()
    rig.fault(fault, "sphere", duration_s=20 if fault == "mute" else None)
    with pytest.raises(LinkError):
        rig.total()
    with pytest.raises(LinkError, match="not connected"):
        rig.total()
    rig.t += 60
    rig.sphere.connect()
    assert rig.total() == pytest.approx(before, rel=1e-3)


def test_a_hang_that_outlasts_a_reset_fails_each_opening_within_seconds():
    rig = Optical()
    rig.fault("hang", "sphere", duration_s=600)
    began = rig.t
    with pytest.raises(LinkError, match="cannot be opened: Operation timed out"):
        rig.sphere.connect()
    assert rig.t - began < 5
    rig.t += 600
    rig.sphere.connect()


def test_a_new_hot_pixel_and_dust_show():
    rig = Optical(STILL)
    before = rig.sphere.acquire(0.01).counts
    rig.fault("hot_pixel", "sphere", value=300)
    rig.fault("dust", "sphere", value=0.9)
    after = rig.sphere.acquire(0.01).counts
    assert after[300] > before[300] + 5000
    assert after[700] / before[700] == pytest.approx(0.9, abs=0.002)


class Attached:
    """What pyusb would find on the computer: a spectrometer that tells its serial number, or is in use."""

    def __init__(self, serial):
        self.serial, self.written = serial, []

    def write(self, endpoint, data):
        if self.serial is None:
            raise usb.core.USBError("Resource busy", errno=16)
        self.written.append(data)

    def read(self, endpoint, size):
        return array("B", b"\x05\x00" + self.serial.encode().ljust(15, b"\0"))


def test_other_spectrometers_are_asked_for_their_serial_number_and_nothing_else(monkeypatch):
    attached = [Attached(None), Attached("USB2+H1"), Attached("USB2+H2")]
    monkeypatch.setattr(usb.core, "find", lambda **_: attached)
    monkeypatch.setattr(usb.util, "dispose_resources", lambda device: None)
    assert _ocean_usb2000._with_serial("USB2+H2") is attached[2]
    assert attached[1].written == [b"\x05\x00"]
    sphere = drivers.create("ocean-usb2000", drivers.Connection(address="USB::0x2457::0x101E::usb2+h3::RAW"))
    with pytest.raises(LinkError, match=r"USB2\+H3; attached: .*Resource busy\), USB2\+H1, USB2\+H2"):
        sphere.connect()


def test_it_is_served_on_a_socket():
    with served(real_time(optical_spec())) as addresses, over("ocean-usb2000", addresses["sphere"]) as sphere:
        assert "RIGDSIM" in sphere.connect()
        assert len(sphere.acquire(0.001).counts) == 2048


def test_no_other_driver_loads_the_spectrometers_libraries():
    script = """
import sys, drivers
for name in set(drivers.driver_names()) - {"ocean-usb2000"}:
    drivers.create(name, drivers.Connection(address="TCPIP::127.0.0.1::9::SOCKET"))
assert not {"seabreeze", "colour", "zaber_motion"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True)
