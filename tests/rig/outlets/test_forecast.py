import copy
import subprocess
import sys
from datetime import datetime

import numpy as np
import psutil
import pytest

from rig.forecast.of_run import forecast_of
from rig.forecast.result import expected_progress, read_forecast, with_imported_light
from rig.outlets import forecast
from rig.store.reader import Reader
from rig.store.records import LightReading, Night, StartRecord, Wear
from tests.analysis.degradation.made import wiener_paths
from tests.analysis.degradation.test_light_forecast import lamps
from tests.mosquitto import until
from tests.rig.outlets.staged import Stage
from tests.rig.plan.plans import PAPER, SECOND_GROUP, edited

SOFT = ("criterion: hard", "criterion: soft")
TWO_GROUPS = ("      psu4: 1016-1020\n", SECOND_GROUP)
STEPS = (
    "temperature: 90 °C",
    "steps: [{temperature: 60 °C, hold: 600 h}, {temperature: 90 °C, hold: 2000 h}]",
)


def stop(rule):
    return ("stop:\n  failures: all", f"stop: {rule}" if rule else "")


def ahead(stage, night=None):
    with Reader(stage.folder.database) as reader:
        return forecast_of(reader, night)


def wear_for(stage, hours, scan=1, since_h=0.0, worn_v=0.0, idle=0):
    """Runs on with a row every 6 h. Returns each LED's true further hours to the level."""
    time_h = np.arange(6.0, 3000, 6)
    paths, wear = wiener_paths(np.random.default_rng(scan), time_h / 24)
    for path in paths[:idle]:
        path.value[:] *= 0.02
    first = round(since_h / 6) + 1
    rows = [
        Wear(1001 + led, first + row, scan, since_h + time_h[row], worn_v + path.value[row])
        for led, path in enumerate(paths)
        for row in range(hours // 6)
    ]
    stage.run_for(hours)
    stage.commit(*rows)
    return time_h[np.argmax(worn_v + wear >= 7.4e-3, axis=1)] - hours


def fail(stage, *times_h, first=1001, kind="open"):
    for led, time_h in enumerate(times_h, first):
        stage.run_for(time_h - stage.status["exposure_h"])
        stage.commit(stage.verdict(str(led), kind))


def holds(remaining, hours):
    return remaining["lower_h"] <= hours <= remaining["upper_h"]


@pytest.fixture
def staged(tmp_path):
    stages = []

    def make(*edits):
        stages.append(Stage(tmp_path / str(len(stages)), edited(*edits)))
        return stages[-1]

    yield make
    for stage in stages:
        stage.writer.close()


def test_new_run_says_why_it_has_no_end(staged):
    found = ahead(staged())
    assert found["end"]["remaining"] is None
    assert "too few have failed" in found["summary"]
    assert {led["state"] for led in found["devices"].values()} == {"unknown"}
    assert "until it is stopped" in ahead(staged(stop(None)))["summary"]
    assert "cut-off rule" in ahead(staged(stop("{cutoff: 1 %}")))["summary"]


def test_wear_foretells_each_led_but_not_a_hard_end(staged):
    stage = staged()
    truth_h = wear_for(stage, 480)
    stage.commit(stage.verdict("1001", "jump"), stage.verdict("1002", "soft_failure"))
    found = ahead(stage)
    leds = list(found["devices"].values())
    assert [led["state"] for led in leds] == ["ended", "passed", *["wearing"] * 18]
    assert sum(holds(led["remaining"], hours) for led, hours in zip(leds[2:], truth_h[2:], strict=True)) >= 14
    assert found["end"]["remaining"] is None


def test_an_led_that_hardly_wears_has_no_forecast_and_hides_only_an_end_that_waits_for_it(staged):
    ends = []
    for rule in ("all", 5):
        stage = staged(SOFT, stop(f"{{failures: {rule}}}"))
        wear_for(stage, 480, idle=1)
        found = ahead(stage)
        assert [led["state"] for led in found["devices"].values()] == ["unknown", *["wearing"] * 19]
        ends.append(found["end"]["remaining"] is not None)
    assert ends == [False, True]


@pytest.mark.parametrize(("rule", "rank"), [("all", 20), (5, 5), (50, 20)])
def test_soft_end_is_the_passage_that_meets_the_rule(staged, rule, rank):
    stage = staged(SOFT, stop(f"{{failures: {rule}}}"))
    truth_h = np.sort(wear_for(stage, 480))
    end = ahead(stage)["end"]
    assert holds(end["remaining"], truth_h[rank - 1])
    assert not holds(end["remaining"], truth_h[0 if rank == 20 else -1])
    later = datetime.fromisoformat(end["time"]) - datetime.fromisoformat(stage.status["time"])
    assert later.total_seconds() / 3600 == pytest.approx(end["remaining"]["median_h"])


@pytest.mark.parametrize(("criterion", "kind"), [("hard", "open"), ("first-jump", "jump")])
def test_failures_foretell_the_end_from_the_third_on(staged, criterion, kind):
    stage = staged(("criterion: hard", f"criterion: {criterion}"))
    lives_h = 2834 * (-np.log(1 - (np.arange(20) + 0.5) / 20)) ** (1 / 9.6)
    fail(stage, *lives_h[:2], kind=kind)
    assert ahead(stage)["end"]["remaining"] is None
    fail(stage, *lives_h[2:8], first=1003, kind=kind)
    assert holds(ahead(stage)["end"]["remaining"], lives_h[-1] - lives_h[7])


def test_four_failures_give_an_end_and_the_jumps_before_them_narrow_it(staged):
    ends, lives_h = [], 2834 * (-np.log(1 - (np.arange(20) + 0.5) / 20)) ** (1 / 6)
    for jumps_h in ([], lives_h[:17] / 2):
        stage = staged()
        fail(stage, *jumps_h, kind="jump")
        fail(stage, *lives_h[:4])
        ends.append(ahead(stage)["end"]["remaining"])
    assert all(holds(end, lives_h[-1] - lives_h[3]) for end in ends)
    assert ends[1]["upper_h"] < 0.7 * ends[0]["upper_h"]


def test_progress_is_the_share_of_the_expected_exposure(staged):
    open_ended, timed = staged(), staged(stop("{duration: 1000 h}"))
    for stage in (open_ended, timed):
        stage.run_for(100)
        stage.commit()
    assert expected_progress(open_ended.status, ahead(open_ended)) is None
    found = ahead(timed)
    assert [expected_progress(timed.status | {"exposure_h": h}, found) for h in (100, 250, 1200)] == [
        0.1,
        0.25,
        0.99,
    ]


def test_the_forecast_holds_the_life_estimate(staged):
    stage = staged()
    stage.run_for(200)
    stage.commit()
    assert ahead(stage)["life"]["onoff"]["headline"] == "≥ 89 % reach 200 h"
    fail(stage, 900, 1000, 1100)
    assert ahead(stage)["life"]["onoff"]["headline"].startswith("MTTF 1,")


def test_duration_is_exact_alone_and_a_limit_beside_a_count(staged):
    alone, beside = staged(stop("{duration: 1000 h}")), staged(stop("{duration: 1000 h, failures: 10}"))
    for stage in (alone, beside):
        stage.run_for(100)
        stage.status["strings"]["psu2"]["exposure_h"] = 90.0  # it was dark for a while
        stage.commit()
    assert ahead(alone)["end"]["remaining"] == {"median_h": 910, "lower_h": 910, "upper_h": 910}
    assert ahead(beside)["end"]["remaining"] == {"median_h": 910, "lower_h": 0, "upper_h": 910}
    assert "unless its stop rule is met sooner" in ahead(beside)["summary"]


def test_each_group_has_its_own_evidence_and_rule(staged):
    own_rule = (TWO_GROUPS[0], SECOND_GROUP.replace("}}", "}, stop: {duration: 5000 h}}"))
    shared, own = staged(TWO_GROUPS), staged(own_rule, stop("{failures: 8}"))
    for stage in (shared, own):
        fail(stage, 2000, 2200, 2300, 2400, 2450)
    assert ahead(shared)["end"]["remaining"] is None  # nothing is known of the second group's LEDs
    found = ahead(own)
    assert 10 < found["groups"]["onoff"]["remaining"]["median_h"] < 400
    assert found["end"]["remaining"]["median_h"] == found["groups"]["steady"]["remaining"]["median_h"] == 2550


def test_a_step_is_judged_by_its_own_wear_alone(staged):
    stage = staged(STEPS, SOFT)
    stage.run_for(600)
    stage.commit(*(Wear(1001 + led, n, 1, 6.0 * n, 1e-5 * n) for led in range(20) for n in range(1, 101)))
    found = ahead(stage)
    assert found["end"]["remaining"] == {"median_h": 2000, "lower_h": 0, "upper_h": 2000}
    assert found["devices"]["1001"]["remaining"] is None

    stage.status["chambers"]["oven"]["step"] = 2
    for led in stage.status["devices"].values():
        led["step_exposure_h"] = [600.0, 480.0]
    truth_h = wear_for(stage, 480, scan=2, since_h=600, worn_v=1e-3)
    leds = ahead(stage)["devices"].values()
    assert sum(holds(led["remaining"], hours) for led, hours in zip(leds, truth_h, strict=True)) >= 15


def test_a_night_knows_nothing_of_what_came_after(staged):
    stage = staged(SOFT)
    wear_for(stage, 480)
    night, then = Night("2026-03-21", stage.time, 0, 1, copy.deepcopy(stage.status)), ahead(stage)
    wear_for(stage, 120, scan=2, since_h=480)
    stage.commit(stage.verdict("1001", "open"), StartRecord(stage.time, "test", PAPER, {}))
    assert ahead(stage, night) == then != ahead(stage)


def test_refresh_is_due_hourly_and_after_a_verdict(staged):
    stage = staged()
    assert not forecast._is_due(stage.status, None)
    due, made_from = [], None
    for hours, verdicts in ((1, []), (0.5, []), (0.5, []), (0.1, ["1001"]), (0.1, [])):
        stage.run_for(hours)
        stage.commit(*map(stage.verdict, verdicts))
        due.append(forecast._is_due(stage.status, made_from))
        made_from = copy.deepcopy(stage.status) if due[-1] else made_from
    assert due == [True, False, True, True, False]


def test_resident_process_loads_no_numerics():
    check = "import sys, rig.outlets.forecast; sys.exit('numpy' in sys.modules or 'scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


@pytest.fixture
def brisk(monkeypatch):
    monkeypatch.setattr(forecast, "_LOOK_S", 0.02)
    monkeypatch.setattr(forecast, "_PAUSE_S", 0.02)


@pytest.mark.usefixtures("brisk")
def test_outlet_writes_the_forecast_and_clears_up_at_the_end(staged):
    stage = staged(SOFT)
    wear_for(stage, 480)
    with stage.serving(forecast.serve):
        assert until(lambda: read_forecast(stage.folder)) == ahead(stage)
        stage.commit(state="finished")
    assert read_forecast(stage.folder) is None
    assert stage.problems == {"forecast": None}


def test_at_full_speed_the_forecast_is_that_of_the_latest_report(staged):
    stage = staged(SOFT)
    wear_for(stage, 480)
    with stage.serving(forecast.serve, full_speed=True) as context:
        context.nightly_forecast = made = ahead(stage)
        assert until(lambda: read_forecast(stage.folder)) == made
    assert stage.problems == {}


@pytest.mark.usefixtures("brisk")
def test_failed_fit_is_a_problem_and_keeps_the_last_forecast(staged):
    stage = staged()
    stage.folder.forecast.write_text('{"summary": "old"}')
    stage.run_for(2)
    stage.commit(StartRecord(stage.time, "test", "name: [", {}))
    with stage.serving(forecast.serve):
        assert "could not be refreshed" in until(lambda: stage.problems.get("forecast"))
    assert read_forecast(stage.folder) == {"summary": "old"}


@pytest.mark.usefixtures("brisk")
def test_closing_abandons_a_fit_that_hangs(staged):
    stage = staged()
    stage.run_for(2)
    stage.commit()

    def children():
        return [child for child in psutil.Process().children() if forecast.__name__ in child.cmdline()]

    with stage.serving(forecast.serve):
        (child,) = until(children)
        child.suspend()
    assert not child.is_running()
    assert read_forecast(stage.folder) is None


def test_light_gives_each_leds_l70_and_the_end(staged):
    stage = staged(("criterion: hard", "criterion: light"))
    paths, lives = lamps(0, np.arange(0.0, 500, 24), count=20)
    stage.run_for(480)
    stage.commit(
        *(
            LightReading(number, str(1001 + led), 0.0, hours, "good", light / path.value[0])
            for led, path in enumerate(paths)
            for number, (hours, light) in enumerate(zip(path.time, path.value, strict=True), 1)
        )
    )
    found = ahead(stage)
    projected = [device["light"]["life"]["median_h"] for device in found["devices"].values()]
    assert projected == pytest.approx(lives, rel=0.08)
    assert holds(found["end"]["remaining"], lives.max() - 480)
    assert "going by the light" in found["summary"]
    assert "the median of 20 LEDs" in found["life"]["onoff"]["light"]
    shown = with_imported_light(stage.status, found)["devices"]["1001"]["maintenance"]
    assert shown == pytest.approx(paths[0].value[-1] / paths[0].value[0])
