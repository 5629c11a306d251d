"""Light readings by the daemon as a process, in real time, against `rigd sim`."""

import csv
import json
import threading
from pathlib import Path

import pytest

from benchmarks.real_rig import wait_for
from rig.core.shipped import shipped_folder
from rig.engine.bench import instruments
from rig.engine.clock import RealClock
from rig.plan.load import load_plan
from rig.store.reader import Reader
from tests.rig.daemon.conftest import STEADY, lit

SHORTENED = (
    (shipped_folder("config") / "light_80C.yaml")
    .read_text(encoding="utf-8")
    .replace("temperature: 80 °C", "temperature: 25 °C, tolerance: 5 K, soak: 0 s")
    .replace("psu1: 1001-1005, psu2: 1006-1010", "psu1: 1001-1002, psu2: 1003")
    .replace("1001-1010", "1001-1003")
    .replace("every: 10 min", "every: 2 s")
    .replace("laps: 8", "laps: 1\n  settle: 1 s")
)
LIBRARIES = ("seabreeze", "colour")  # pyvisa-py loads pyusb for its own ends


def loaded(rig):
    """Name the libraries for light that the processes have imported, by what PYTHONPROFILEIMPORTTIME prints."""
    printed = rig.output("start") + rig.run.log.read_text(encoding="utf-8")
    return [name for name in LIBRARIES if f" {name}\n" in printed]


def test_the_shipped_plan_reads_light_in_real_time(real, rigd):
    rig = real(SHORTENED)
    rig.start()
    rig.status_when(lambda status: status["devices"]["1003"]["maintenance"], 150)
    wait_for(lambda: rig.child("rig.engine.calculator") is None, "the calculator to be released")
    guard = Path(f"/proc/{rig.child('rig.daemon.guard').pid}/maps")
    assert not guard.exists() or "numpy" not in guard.read_text()
    assert "shelf" not in rigd("stop", "--dir", "run", "--yes").stdout
    assert rig.daemon.wait(120) == 0
    rows = list(csv.DictReader(rigd("export", "light", "--dir", "run").stdout.splitlines()))
    assert [(row["device"], row["quality"]) for row in rows] == [
        (led, "good") for led in ("1001", "1002", "1003")
    ]
    assert all(3000 < float(row["cct_k"]) < 3700 for row in rows)
    assert not rig.truth()["shelves"]["shelf"]["moving"]


def test_imported_light_dims_an_led_of_a_live_run_by_its_serial_number(real, rigd, tmp_path, monkeypatch):
    serials = f"    serials: [{', '.join(f'SN{n}' for n in range(10))}]\n    strings:"
    rig = real(STEADY.replace("    strings:", serials) + "failure: {criterion: light}\n")
    with monkeypatch.context() as patched:
        patched.setenv("PYTHONPROFILEIMPORTTIME", "1")
        rig.start()
    rig.status_when(lit)
    rows = "0,100,100\n0.1,80,99\n0.2,60,98\n0.3,50,97\n0.4,40,96\n"
    (tmp_path / "light.csv").write_text(f"seconds,SN1,SN2\n{rows}", encoding="utf-8")
    for new in (["1002"], []):
        answer = rigd("import", "light.csv", "--light", "--dir", "run", "--json").stdout
        assert list(json.loads(answer)["dim"]) == new
    status = rig.status_when(lambda status: status["failures"])
    assert (status["failures"], status["devices"]["1002"]["state"]) == (1, "dim")
    with Reader(rig.run.database) as reader:
        [dim] = reader.events(kinds=("dim",))
    assert (dim.exposure_h * 3600, "1002 (SN1)" in dim.message) == (pytest.approx(0.15), True)
    assert " numpy\n" in rig.output("start")
    assert loaded(rig) == []


def test_a_spectrometer_whose_driver_hangs_holds_up_no_start_and_wakes_no_guard(monkeypatch):
    clock, released = RealClock(), threading.Event()
    bench = instruments.Instruments(load_plan("one_led_85C"), clock)
    for name, driver in bench.drivers.items():
        driver.connect = released.wait if name == "spectrometer" else lambda: "an instrument"
    monkeypatch.setattr(instruments, "_OPTICS_ROLL_CALL_S", 0.2)
    clock.loop.run_until_complete(bench.roll_call(prepare=False))
    assert (bench.absent, clock.longest_call_s()) == ({"spectrometer": "no answer"}, 0)
    released.set()
    clock.loop.run_until_complete(bench.close())
    clock.loop.close()
