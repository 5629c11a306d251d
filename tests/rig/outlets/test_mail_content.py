import csv
import json
import shutil
from datetime import datetime

import pytest

from rig.core.status import iso_time
from rig.outlets.mail import alerts, calculation
from rig.outlets.mail.hazards import hazard_sections
from rig.outlets.mail.letter import seal
from rig.outlets.mail.report import Report
from rig.outlets.mail.service import serve
from rig.plan.services import Email
from rig.store.reader import Reader
from rig.store.records import Climate, Event, Wear
from tests.conftest import need
from tests.mosquitto import until
from tests.rig.outlets.mail_server import body, read_mail
from tests.rig.outlets.staged import EMAIL, START, Stage, stage
from tests.rig.plan.plans import SECOND_GROUP, edited

__all__ = ["stage"]

AWKWARD = (
    "<script>document.title='run'</script>\r\nBcc: thief@example.org\n.\n`<b>` =1+1 +/# ž\x1b[2J " + "w" * 300
)
TWO_GROUPS = edited(("      psu4: 1016-1020\n", SECOND_GROUP))


def report(stage, date="2026-03-02", after_event=0, figures=None):
    plan = stage.plan.model_copy(update={"email": Email.model_validate(EMAIL)})
    night = stage.night(date)
    stage.commit()
    with Reader(stage.folder.database) as reader:
        if figures is None:
            figures = calculation.work_out(reader, plan, night, START, plots=False)
        return read_mail(seal(Report(reader, plan, night, after_event, figures).nightly(), plan.email))


def section(message, title):
    return next(part for part in body(message).split("\n\n") if part.startswith(title))


def an_eventful_day(stage):
    stage.commit(*(Climate(n, START + n, "oven", "chamber", c, None) for n, c in enumerate((89, 93.5), 1)))
    for device, wait_h in (("1001", 6), ("1006", 4), ("1011", 3)):
        stage.run_for(wait_h)
        stage.commit(stage.verdict(device, *(("open", 9.9e37) if device == "1011" else ())))
    stage.commit(
        *(Wear(1002, n, 0, n, n / 4000) for n in range(1, 13)),
        stage.event("excursion", "oven is 3.5 K too hot.", "alert", source="oven"),
        stage.event("gap", "rigd was down for 5.0 min.", "warning"),
        *(stage.event("instrument_error", f"daq: error {n}.", "warning", source="daq") for n in range(500)),
        stage.event("note", AWKWARD),
    )
    stage.run_for(5)
    stage.status["strings"]["psu3"]["state"] = "dark"
    stage.commit(actions=["psu3 is dark. Bridge LED 1011, then run `rigd bridge 1011`."], healthy=False)


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    """Made by the outlet and its own child, and only after the run has moved on."""
    with Stage(tmp_path_factory.mktemp("eventful"), simulated=True) as stage:
        an_eventful_day(stage)
        stage.commit(stage.night("2026-03-02"))
        stage.run_for(9)
        stage.commit(stage.verdict("1020"), actions=[])
        with stage.serving(serve):
            return until(lambda: stage.saved("*report.eml"), 200)[0]


def test_the_report_tells_the_night_as_it_stood(eventful):
    assert eventful["Subject"] == (
        "[SIMULATED] onoff_90C day 1: 3 new failures, 13 of 20 running, 4 waiting; action needed"
    )
    text = body(eventful)
    assert text.split("\n\n")[2].startswith("To do\n=====\n* psu3 is dark. Bridge LED 1011")
    assert (
        "LED 1001 on psu1: short, 8.700 V to 5.800 V\n  After 6.00 h and 360 cycles; found 1 Mar 18:00 CET"
        in text
    )
    assert "LED 1011 on psu3: open, 8.700 V to overload" in text
    assert "1020" in section(eventful, "Survivors (17 of 20)")
    assert "89.0 to 93.5 °C" in section(eventful, "Chambers")
    assert "3.5 K too hot" in section(eventful, "Chambers")
    errors = section(eventful, "Gaps and instrument errors")
    assert "rigd was down" in errors
    assert errors.count("daq: error") == 3
    assert "the last of 500 like it" in errors
    assert "from 3 failures among 20 LEDs" in section(eventful, "Life estimate")
    assert "In use at 24 °C, by the plan's assumed factor of 97.01" in text
    assert "could not" not in text


def test_the_life_table_is_attached_and_the_plot_is_inline(eventful):
    [table] = eventful.iter_attachments()
    assert table.get_filename() == "onoff_90C-simulated-life.csv"
    rows = {row["device"]: row for row in csv.DictReader(table.get_content().splitlines())}
    assert [(rows[led]["time_h"], rows[led]["failed"]) for led in ("1006", "1020")] == [
        ("10.0", "1"),
        ("18.0", "0"),
    ]
    [plot] = [part for part in eventful.walk() if part.get_content_type() == "image/png"]
    assert f'src="cid:{plot["Content-ID"][1:-1]}"' in body(eventful, "html")
    assert plot.get_content().startswith(b"\x89PNG")


def test_on_a_phone_nothing_overflows_and_a_note_stays_text(eventful):
    from playwright.sync_api import sync_playwright

    need(chromium := shutil.which("chromium"), "Chromium")
    assert "Bcc" not in eventful
    assert "\x1b" not in body(eventful)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": 320, "height": 568}
        )
        page.set_content(body(eventful, "html"))
        assert page.evaluate("document.documentElement.scrollWidth") == 320
        assert page.get_by_text("rigd bridge 1011").bounding_box()["y"] < 568
        assert page.title().startswith("onoff_90C")
        assert "<script>document.title='run'</script>\nBcc: thief@example.org\n.\n<b>" in page.inner_text(
            "body"
        )


def test_each_group_has_its_own_failures_survivors_life_and_advice(tmp_path):
    with Stage(tmp_path, TWO_GROUPS) as stage:
        for device in ("1001", "1016", "1002"):
            stage.run_for(6)
            stage.commit(stage.verdict(device))
        stage.writer.commit([], {"cutoff": json.dumps({"steady": {"may_stop": True, "reason": "ρ is 0.02"}})})
        message = report(stage)
    assert "1016" in section(message, "New failures: steady")
    assert "1016" not in section(message, "New failures: onoff")
    assert "1017" in section(message, "Survivors: steady (4 of 5)")
    assert "from 2 failures among 15 LEDs" in section(message, "Life estimate: onoff")
    assert "cut-off" not in section(message, "Life estimate: onoff")
    assert "There is no MTTF" in section(message, "Life estimate: steady")
    assert "the test may stop: ρ is 0.02." in section(message, "Life estimate: steady")


def test_a_survivor_is_shown_with_its_wear_and_forecast(stage):
    left = {"median_h": 1234.0, "lower_h": 900.0, "upper_h": None}
    forecast = {"summary": "It ends in May.", "critical_level_v": 0.0074, "confidence": 0.9, "groups": {}}
    forecast["devices"] = {"1005": {"state": "wearing", "remaining": left}}
    stage.status["devices"]["1005"]["wear_v"] = 0.0051
    stage.status["devices"]["1009"] |= {"quality": "dark", "wear_v": 0.002}
    message = report(stage, figures={"forecast": forecast})
    rows = [line.split(None, 3) for line in section(message, "Survivors").splitlines()[3:]]
    assert rows[0] == ["1005", "8.7000", "5.1", "1,234 h (over 900)"]
    assert ["1009", "dark", "2.0", "–"] in rows
    assert "It ends in May." in body(message)


def test_new_failures_follow_the_criterion_and_leave_out_the_overruled(stage):
    stage.status["criterion"] = "first-jump"
    stage.commit(stage.verdict("1001", "jump", 8.9))
    stage.run_for(3)
    stage.commit(stage.verdict("1001", "open", 50), stage.verdict("1002", "jump", 8.8))
    stage.commit(
        stage.verdict("1003"), stage.event("overruled", "Struck.", device="1003", detail={"event": 4})
    )
    message = report(stage, after_event=1, figures={})
    assert ": 1 new failure, " in message["Subject"]
    assert "LED 1002 on psu1: jump" in section(message, "New failures")
    assert "1001: open." in section(message, "Other changes")


def test_the_leds_most_at_risk_come_first_and_like_ones_are_summed_up(stage):
    for number in range(16):
        stage.run_for(10)
        stage.commit(stage.verdict(str(1001 + number), "jump", 8.8 + number / 100))
    stage.commit(stage.verdict("1003", "jump", 9.135))
    stage.status["devices"]["1020"] |= {"state": "suspect", "voltage_v": 0.015, "serial": "W20"}
    lines = section(report(stage, figures={}), "Survivors").splitlines()[3:]
    assert lines[0].split(None, 3) == ["1003", "8.7000", "1.2", "SECOND JUMP at 160 h, +5.0 %"]
    assert lines[1].split() == ["1020", "(W20)", "0.0150", "1.2", "SUSPECT", "reading"]
    assert [line.split()[0] for line in lines[2:-1]] == [
        "1016",
        "1015",
        "1014",
        "1013",
        "1017",
        "1018",
        "1019",
    ]
    assert lines[-1].startswith("11 more with one jump (wear 1.2 mV): 1012, 1011, ")


def test_light_and_its_projection_are_in_the_table(stage):
    life = {"median_h": 1200.0, "lower_h": 900.0, "upper_h": 1500.0}
    light = {"state": "unknown", "remaining": None, "light": {"state": "fading", "life": life, "far": False}}
    forecast = {"summary": "", "critical_level_v": None, "light_level": 0.7, "confidence": 0.9, "groups": {}}
    stage.status["devices"]["1005"] |= {"maintenance": 0.912, "colour_shift": 0.0021}
    message = report(stage, figures={"forecast": forecast | {"devices": {"1005": light}}})
    row = section(message, "Survivors").splitlines()[3].split(None, 5)
    assert row == ["1005", "8.7000", "1.2", "91.2", "0.0021", "L70 at 1,200 h (900 to 1,500)"]


def test_each_kind_of_failure_is_told_with_the_serial_and_who_found_it(stage):
    stage.status["criterion"] = "any"
    stage.status["devices"]["1001"]["serial"] = "W01"
    stage.status["strings"]["psu2"]["stuck_on_h"] = 2.5
    stage.run_for(336)
    found = {"reason": "a cracked lens", "after_h": 168.0, "by": "ada"}
    stage.commit(
        stage.event("failed", "", "warning", device="1001", source="psu1", exposure_h=336.0, detail=found),
        stage.verdict("1002", "drift", 9.6),
        stage.verdict("1003", "dim"),
        stage.event("failed", "1004 failed.", "warning", device="1004", exposure_h=1.0, detail=found),
        stage.event("undone", "Event 4 is taken back.", device="1004", detail={"event": 4, "by": "bo"}),
    )
    message = report(stage, figures={})
    failures = section(message, "New failures")
    assert (
        "LED 1001 (W01) on psu1: failed, a cracked lens\n  Between 168.00 h and 336.00 h; found by ada"
        in failures
    )
    assert "LED 1002 on psu1: drift, 8.700 V to 9.600 V" in failures
    assert "LED 1003 on psu1: dim, its light has fallen to 70 %" in failures
    assert ": 3 new failures" in message["Subject"]
    assert "taken back.\n  15 Mar 12:00 CET, by bo" in section(message, "Other changes")
    assert "psu2 was stuck on for 2.50 h" in body(message)


@pytest.mark.parametrize(
    ("run_state", "other", "words"),
    [
        (
            "running",
            {"state": "running", "output": "off"},
            "psu1, psu2 and psu4 are live in it, at up to 50 V",
        ),
        ("soaking", {"state": "waiting", "output": "off"}, "psu1, psu2 and psu4 are live"),
        ("paused", {"state": "lost", "output": "unknown"}, "psu1, psu2 and psu4 are live"),
        ("paused", {"state": "waiting", "output": "off"}, "Every string in it is confirmed off."),
    ],
)
def test_a_string_is_called_live_unless_it_is_off_and_stays_so(stage, run_state, other, words):
    stage.status["state"] = run_state
    for name, string in stage.status["strings"].items():
        string |= {"state": "dark", "output": "off"} if name == "psu3" else other
    [warning] = hazard_sections(["psu3"], stage.plan, stage.status, stage.folder)
    assert warning.lines[0].startswith("The chamber oven is hot (90 °C)")
    assert words in warning.lines[1]


def test_a_paused_run_is_not_said_to_be_running(stage):
    for string in stage.status["strings"].values():
        string["state"] = "waiting"
    stage.status["state"] = "paused"
    assert report(stage, figures={})["Subject"].endswith("0 of 20 running, 20 waiting; paused")


@pytest.mark.parametrize(
    ("started", "dates"),
    [
        ("2026-03-27T05:30+01:00", ["2026-03-27", "2026-03-28", "2026-03-29", "2026-03-30"]),
        ("2026-10-23T06:30+02:00", ["2026-10-24", "2026-10-25", "2026-10-26", "2026-10-27"]),
    ],
)
def test_days_are_counted_by_date_through_a_change_of_the_clocks_and_an_outage(stage, started, dates):
    stage.status["started"] = iso_time(datetime.fromisoformat(started).timestamp())
    stage.time = datetime.fromisoformat(f"{dates[-1]}T04:01Z").timestamp()
    messages = [report(stage, date, figures={}) for date in dates]
    assert [message["Subject"].split(":")[0] for message in messages] == [
        f"onoff_90C day {n}" for n in range(1, 5)
    ]
    assert ["It is late" in body(message) for message in messages] == [True, True, True, False]


def mailed(timeline, until_s):
    """When each message goes, and how many alerts it holds."""
    burst, sent = alerts.Burst(), []
    for second in range(until_s):
        if burst.is_due(second):
            sent.append((second, len(burst.take(second))))
        if second in timeline:
            burst.add(Event(second, second, timeline[second], "alert", "", source="psu1"), second)
    return sent


def test_a_burst_is_gathered_but_cannot_put_its_message_off_for_ever():
    assert mailed({0: "open", 1: "dark", 60: "trip"}, 100) == [(4, 2), (63, 1)]
    assert mailed(dict.fromkeys(range(30), "short"), 100) == [(20, 20), (32, 10)]


def test_an_alert_that_keeps_coming_back_is_held_until_the_hour_is_out_or_there_is_news():
    flapping = dict.fromkeys(range(0, 1200, 60), "instrument_lost")
    first = [(3, 1), (63, 1), (123, 1)]
    assert mailed(flapping, 4000) == [*first, (3603, 17)]
    assert mailed(flapping | {1500: "open"}, 4000) == [*first, (1503, 18)]
    assert len(mailed(dict.fromkeys(range(0, 1200, 60), "trip"), 4000)) == 20
