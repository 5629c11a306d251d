"""`rigd import` of a voltage log."""

import errno
import json
import os
from pathlib import Path

import pytest

from rig.store.reader import Reader
from tests.rig.datasets.conftest import LIGHT, LOG, PLAN, write
from tests.rig.datasets.simulated import simulate

VERDICTS = [
    ("103", "jump", 702),
    ("107", "jump", 858),
    ("103", "open", 933),
    ("101", "jump", 1011),
    ("109", "jump", 1080),
    ("107", "open", 1095),
]


def verdicts(result):
    return [(event["device"], event["kind"], event["time_h"]) for event in result["events"]]


def failures(call, *arguments):
    return {
        row["device"]: float(row["time_h"]) for row in call.export("life", *arguments) if row["failed"] == "1"
    }


def steady(hours):
    return write("time_h,U1,U2\n" + "".join(f"{hour},8.65,8.70\n" for hour in hours))


def test_a_log_becomes_a_run_that_every_command_takes(call):
    result = call.json("import", LOG, "--timezone", "Europe/Prague")
    assert verdicts(result) == VERDICTS
    assert (result["readings"], result["started"]) == (3850, "2025-06-02T07:00:00.000Z")

    samples = call.export("samples")
    assert [float(row["voltage_v"]) for row in samples[:2]] == [8.65903, 8.68214]
    assert (len(samples), samples[-1]["time"]) == (3850, "2025-07-20T07:00:00.000Z")
    at_the_open = [row["quality"] for row in samples if row["exposure_h"] == "933.0"]
    assert at_the_open == ["dark"] * 5 + ["good"] * 5
    assert failures(call) == {"103": 933, "107": 1095}
    assert {row["temperature_c"] for row in call.export("life")} == {"90.0"}
    status = call.json("status")
    assert (status["state"], status["failures"], status["simulated"]) == ("finished", 2, False)
    assert verdicts(call.json("detect")) == verdicts(call.json("detect", LOG)) == VERDICTS
    assert "2 of 10 units failed" in call("analyze", "life")
    call("report", "--out", "report.html")
    assert "Imported from old_test.csv" in Path("report.html").read_text(encoding="utf-8")


def test_criterion_and_lit_only(call):
    call("import", LOG, "--criterion", "first-jump", "--lit-only")
    # 101 was dark for the 6 h until 103 was bridged.
    assert failures(call) == {"101": 1005, "103": 702, "107": 858, "109": 1080}


@pytest.mark.parametrize(("flags", "exposure_h"), [((), 119), (("--lit-only",), 38)])
def test_a_gap_is_reported_and_may_be_left_out(call, flags, exposure_h):
    result = call.json("import", steady([*range(20), *range(100, 120)]), *flags)
    assert result["exposure_h"] == exposure_h
    assert "no readings for 81.00 h" in result["warnings"][0]


def test_start_dates_a_log_that_has_no_dates(call):
    assert "no dates" in call("import", steady(range(10)), "--name", "undated")
    result = call.json("import", "file.csv", "--start", "2024-01-10T08:00", "--timezone", "Asia/Tokyo")
    assert (result["started"], result["warnings"]) == ("2024-01-09T23:00:00.000Z", [])


def test_millivolts_and_groups_at_two_temperatures(call):
    rows = (
        f"{g},{c},{led},{d},8650\n" for d in range(6) for g, c in (("A", 70), ("B", 90)) for led in (1, 2)
    )
    call("import", write("group,temperature_c,LED,days,Vf [mV]\n" + "".join(rows)))
    lives = [(row["device"], row["temperature_c"], row["time_h"]) for row in call.export("life")]
    assert lives == [(f"{g}/{n}", c, "120.0") for g, c in (("A", "70.0"), ("B", "90.0")) for n in (1, 2)]
    assert float(call.export("samples")[0]["voltage_v"]) == pytest.approx(8.65)


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        ("time,U\n0,8.6\n1,8.6\n", (), "--time-unit"),
        ("time_h,U\n0,8.6\n1,x\n2,8.6\n", (), "row 3"),
        ("date,hours,U\n03/04/2025,0,8.6\n03/05/2025,24,8.6\n", (), "--date-order"),
        ("date,U\n2025-03-04,8.6\n", ("--start", "2025-01-01"), "this one has them"),
        ("time_h,U\n0,8.6\n", ("--start", "spring"), "write it like"),
        ("time_h,U\n0,8.6\n", ("--start", "2025-01-01", "--timezone", "Mars"), "Mars"),
        ("time_h,U\n0,8.6\n", ("--timezone", "Mars"), "Mars"),
        ("time_h,U\n0,8.6\n1e12,8.6\n", ("--start", "2025-01-01"), "check their unit"),
        ("time_h,U\n-5,8.6\n1,8.6\n", (), "negative"),
        ("time_h,U\n0,\n1,\n", (), "no readings"),
        ("time_h,U\n0,8.6\n", ("--name", "../up"), "--name"),
        ("time_h,U\n0,8.6\n", ("--criterion", "soft"), "needs --critical-level"),
        ("time_h,U\n0,8.6\n", ("--jump", "50"), "--jump"),
        ("time_h,U\n0,8.6\n", ("--at", "now"), "for measurements"),
    ],
)
def test_bad_input_leaves_nothing_behind(call, text, flags, cause):
    assert cause in call("import", write(text), *flags, status=2)
    assert not Path("runs").exists()


def test_light_output_is_not_taken_for_voltages(call):
    assert "--light" in call("import", LIGHT, status=2)


def test_a_run_is_never_overwritten(call):
    call("import", steady(range(10)))
    before = Path("runs/file/run.sqlite").read_bytes()
    assert "holds a run already" in call("import", steady(range(20)), status=2)
    assert Path("runs/file/run.sqlite").read_bytes() == before


def test_a_full_disk_leaves_no_half_run(call, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in call("import", steady(range(10)), status=1)
    assert not Path("runs").exists()


def test_readings_that_are_not_volts_get_no_verdicts(call):
    rows = (f"{hour},{20 + 10 * (hour > 10)},9.9E+37\n" for hour in range(30))
    result = call.json("import", write("time_h,101 (C),102 (C)\n" + "".join(rows)))
    assert result["events"] == []
    assert "in °C, not volts" in result["warnings"][-1]
    assert [row["quality"] for row in call.export("samples")[:2]] == ["good", "overload"]


@pytest.mark.parametrize(
    ("name", "readings"),
    [
        ("benchlink_utf16_comma_dmy", 110),
        ("benchlink_utf16_tab_mdy_named", 560),
        ("benchlink_resaved_semicolon", 560),
        ("usb_dat00001", 118),
    ],
)
def test_public_logs(call, public, name, readings):
    assert call.json("import", public / "logs" / f"{name}.csv")["events"] == []
    assert len(call.export("samples")) == readings


def test_the_exports_of_a_run_read_back(call):
    simulate(PLAN + "stop: {failures: all}\nsimulation: {life_scale: 11 h}\n", Path("run"))
    for table in ("life", "samples"):
        call("export", table, "--dir", "run", "--out", f"{table}.csv")
    lived = failures(call, "--dir", "run")
    assert len(lived) == 4

    of_file, of_run = call.json("analyze", "life", "life.csv"), call.json("analyze", "life", "--dir", "run")
    assert of_file["groups"][0]["fits"] == of_run["groups"][0]["fits"]
    assert of_file["simulated"]
    found = verdicts(call.json("detect", "samples.csv"))
    assert found == verdicts(call.json("detect", "--dir", "run"))
    assert {led: hours for led, kind, hours in found if kind == "open"} == pytest.approx(lived, abs=0.17)

    call("import", "samples.csv", "--dir", "again")
    assert failures(call, "--dir", "again") == pytest.approx(lived, abs=0.17)
    with Reader("again/run.sqlite") as reader:
        assert reader.info.simulated
        assert json.loads(reader.state("status"))["simulated"]


def test_the_report_of_a_log_states_the_drift_that_it_was_imported_with(call):
    call("import", LOG, "--criterion", "drift", "--drift", "3 %")
    call("report", "--out", "report.html")
    assert "A failure is a change of the voltage by 3 %" in Path("report.html").read_text(encoding="utf-8")
