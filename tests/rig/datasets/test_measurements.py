"""`rigd import` of what was measured off the rig, and the cut-off rule's advice."""

import json
import math
import subprocess
import time
from datetime import UTC, datetime, timedelta

import pytest

from rig.core.errors import RigError
from rig.datasets.stored import paths_of
from rig.store.reader import Reader
from tests.conftest import RIGD
from tests.rig.datasets.conftest import LIGHT, LOG, PLAN, write


@pytest.fixture
def run(call):
    """1001 and 1002 over 99 h from noon on 1 March 2025 in Prague. 1002 stood still from hour 20 to 50."""
    start = datetime(2025, 3, 1, 11, tzinfo=UTC)
    rows = (
        f"{start + timedelta(hours=hour)},{led},{exposure},8.65\n"
        for hour in range(100)
        for led, exposure in ((1001, hour), (1002, min(hour, 20) + max(hour - 50, 0)))
    )
    log = write("time,device,exposure_h,voltage_v\n" + "".join(rows))
    call("import", log, "--dir", "runs/run", "--timezone", "Europe/Prague")


def stored(quantity="light"):
    with Reader("runs/run/run.sqlite") as reader:
        return [(m.device, m.exposure_h, m.value) for m in reader.measurements() if m.quantity == quantity]


def light(call, text, *flags):
    return call.json("import", write(text), "--light", *flags)


def test_dates_are_placed_at_each_leds_own_exposure(call, run):
    light(call, "date,1001,1002\n2025-02-28 09:00,100,200\n2025-03-04 00:30,99,198\n")
    assert stored() == [("1001", 0, 100), ("1001", 60.5, 99), ("1002", 0, 200), ("1002", 30.5, 198)]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("LED,hours,flux\n1001,12,99\n1002,12,198\n", ()),
        ("LED,days,flux\nLED 1001,0.5,99\nch1002,0.5,198\n", ()),
        ('LED,hours,flux\n"1,001",12,99\n1002.0,12,198\n', ()),
        ("LED;flux;cct\n1001;99;3000\n1002;198;3010\n", ("--at", "12 h")),
        ("LED;flux\n1001;99\n1002;198\n", ("--at", "2025-03-02 00:00")),
        ("LED,12 h\n1001,99\n1002,198\n", ()),
        ("LED,2025-03-02\n1001,99\n1002,198\n", ()),
    ],
)
def test_one_round_however_it_is_written(call, run, text, flags):
    light(call, text, *flags)
    assert stored() == [("1001", 12, 99), ("1002", 12, 198)]


def test_a_grown_or_corrected_file_doubles_nothing(call, run):
    light(call, "hours,1001,1002\n0,100,200\n10,9.9,\n")
    result = light(call, "hours,1001,1002\n0,100,200\n10,99,\n20,98,196\n")
    assert [result[key] for key in ("new", "corrected", "empty_cells")] == [2, 1, 1]
    assert [value for _, _, value in stored()] == [100, 99, 98, 200, 196]


def test_two_dates_in_one_pause_are_kept_and_averaged(call, run):
    light(call, "LED,date,flux\n1002,2025-03-02 12:00,100\n")
    light(call, "LED,date,flux\n1002,2025-03-03 12:00,102\n")
    with Reader("runs/run/run.sqlite") as reader:
        path = paths_of([reader], None, "light").paths[0]
    assert (path.time.tolist(), path.value.tolist()) == ([20], [101])


def test_replace_undoes_a_wrong_import_of_that_quantity_alone(call, run):
    call("import", write("hours,1001\n0,3000\n"), "--quantity", "CCT")
    wrong = light(call, "date,1001 [lm]\n2024-03-01,100\n2024-03-04,99\n")
    assert "before the run began" in wrong["warnings"][0]
    light(call, "hours,1001 [%]\n5,100\n", "--replace")
    assert (stored(), stored("cct")) == ([("1001", 5, 100)], [("1001", 0, 3000)])


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("hours,1001,1009\n5,1,1\n", (), "no LED named '1009'"),
        ("hours,1001,LED1001\n5,1,1\n", (), "two names"),
        ("hours,1001\n5,1\n5000,1\n", (), "has had only 99.0 h"),
        ("time,1001\n5,1\n", (), "--time-unit"),
        ("date,1001\n2125-01-01,1\n", (), "in the future"),
        ("hours,1001\n5,1\n6,1\n7,-1\n", (), "negative"),
        ("hours,1001\n5,118\n6,-0.6\n", (), "the change of each LED's light"),
        ("hours,1001\n5,OVLD\n", (), "overload"),
        ("hours,1001\n5,\n", (), "empty"),
        ("hours,1001 [%]\n5,99\n", (), "is in lm and the file's in %"),
        ("hours,1001,simulated\n5,99,1\n", (), "marked as simulated"),
        ("LED,flux\n1001,99\n", (), "--at"),
        ("LED,flux\n1001,99\n", ("--at", "soon"), "--at 'soon'"),
        ("LED,hours,flux\n1001,1,99\n1001,2,98\n", ("--at", "now"), "twice"),
        ("hours,1001\n5,1\n", ("--jump", "1 V"), "for a voltage log"),
    ],
)
def test_refused_whole(call, run, text, flags, cause):
    light(call, "hours,1001 [lm]\n0,100\n")
    assert cause in call("import", write(text), "--light", *flags, status=2)
    assert stored() == [("1001", 0, 100)]


def test_advice_follows_the_rounds_and_is_stored(call):
    call("import", LOG, "--dir", "runs/run", "--timezone", "UTC")
    early = "".join(LIGHT.read_text().splitlines(keepends=True)[:41])
    assert not light(call, early)["cutoff"]["all"]["may_stop"]
    advice = call.json("import", LIGHT, "--light")["cutoff"]
    assert advice["all"]["may_stop"]
    with Reader("runs/run/run.sqlite") as reader:
        assert json.loads(reader.state("cutoff")) == advice
    assert "10 of 10 units reach L70" in call("analyze", "decay")


def test_a_running_daemon_stops_by_the_plans_cutoff_rule(call):
    write(PLAN + "stop: {cutoff: 1 %}\n", "plan.yaml")
    rates = {1001: 1.0e-3, 1002: 1.1e-3, 1003: 1.2e-3, 1004: 1.4e-3}

    def rounds(count):
        rows = (f"{led},{h},{math.exp(-rate * h)}\n" for h in range(count) for led, rate in rates.items())
        return light(call, "LED,hours,flux\n" + "".join(rows), "--dir", "run")["cutoff"]["warm"]

    def wait_for_scan(number):
        while daemon.poll() is None:
            try:
                with Reader("run/run.sqlite") as reader:
                    if (last := reader.last_scan()) >= number:
                        return last
            except RigError:
                pass  # not made yet
            time.sleep(0.05)
        raise AssertionError("the daemon ended early")

    command = [RIGD, "start", "--plan", "plan.yaml", "--simulate", "--speed", "6000", "--dir", "run"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as daemon:
        try:
            wait_for_scan(1)
            assert not rounds(4)["may_stop"]
            wait_for_scan(wait_for_scan(1) + 5)
            advice = rounds(12)
            assert (advice["may_stop"], advice["in_plan"], advice["limit"]) == (True, True, 0.01)
            assert daemon.wait(120) == 0
        finally:
            daemon.kill()
    status = call.json("status", "--dir", "run")
    assert status["state"] == "finished"
    assert "cut-off" in status["reason"]


READ_OUT = "S/N;Vf (V);Flux (lm);CCT (K);Duv\n1001;3,01;120;3000;0,002\n"


@pytest.mark.parametrize(("quantity", "value"), [("light", 120), ("cct", 3000), ("duv", 0.002), ("vf", 3.01)])
def test_a_table_of_several_quantities_gives_the_one_that_is_asked_for(call, run, quantity, value):
    call("import", write(READ_OUT), "--quantity", quantity, "--at", "12 h")
    assert stored(quantity) == [("1001", 12, value)]


def test_a_quantity_that_no_header_names_is_not_guessed(call, run):
    assert "--value" in call("import", write(READ_OUT), "--quantity", "ra", "--at", "12 h", status=2)
    assert stored("ra") == []
