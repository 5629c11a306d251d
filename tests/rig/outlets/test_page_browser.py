import json
import re
import time
from contextlib import ExitStack, closing

import pytest
from playwright.sync_api import expect

from rig.core.status import iso_time
from rig.store.records import Event, LightReading
from rig.store.writer import Writer
from tests.conftest import need
from tests.mosquitto import until
from tests.rig.outlets.page_runs import CHROMIUM, EVERY_S, START, MadeRun, Outlet, chromium, drawn

CHANGES = [
    (1, 200, 0.06, "jump"),
    (1, 900, 30.0, "open"),
    (7, 700, -2.9, "short"),
    (12, 500, 0, "soft_failure"),
]
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    need(CHROMIUM, "Chromium")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return MadeRun(scans=1500, changes=CHANGES, notes=["door opened"]).write(tmp_path_factory.mktemp("made"))


@pytest.fixture
def visit(browser, monkeypatch):
    """Serve a folder and open its page, which must raise no error and ask no other server for anything."""
    monkeypatch.setattr("rig.outlets.page.server.POLL_S", 0.3)
    faults = []
    with ExitStack() as stack:

        def open_page(folder, fragment="", **options):
            outlet = stack.enter_context(closing(Outlet(folder)))
            page = stack.enter_context(browser.new_context(**{"timezone_id": "UTC"} | options)).new_page()
            page.set_default_timeout(60_000)
            page.on("pageerror", faults.append)
            page.on("console", lambda line: "Failed to load" in line.text or faults.append(line.text))
            page.on(
                "request", lambda request: request.url.startswith(outlet.url) or faults.append(request.url)
            )
            page.goto(outlet.url + fragment)
            drawn(page)
            return page, outlet

        yield open_page
    assert not faults


def tile(page, name):
    return page.locator(f'.led[data-choice="led={name}"]')


def view(page, chart="voltage"):
    """The span in view, once what was asked for is drawn."""
    page.evaluate("new Promise(requestAnimationFrame)")
    plot = page.locator(f"#{chart} .plot")
    return float(plot.get_attribute("data-from")), float(plot.get_attribute("data-to"))


def width(span):
    return span[1] - span[0]


def test_the_page_shows_the_run_with_each_state_in_words(visit, folder):
    page, _ = visit(folder)
    assert page.title() == "[simulated] made: running"
    expect(page.locator("#simulated")).to_be_visible()
    expect(page.locator("#stale")).to_be_hidden()
    expect(page.locator("#figures")).to_contain_text(re.compile(r"Day 6.*18 of 20.*125\sh.*90\.1\s°C"))
    assert page.get_by_role("group", name="String psu2").locator(".led b").all_inner_texts() == [
        str(channel) for channel in range(1006, 1011)
    ]
    for name, words in {1001: "OK", 1002: r"Open75\.0\shfailed", 1008: "Short.*failed", 1013: "Soft"}.items():
        expect(tile(page, name)).to_contain_text(re.compile(words))
    for chart, lines in {"voltage": 20, "wear": 20, "temperature": 1, "survival": 1}.items():
        expect(page.locator(f"#{chart} .line")).to_have_count(lines)
    shapes = page.locator("#voltage .markers path").evaluate_all(
        "paths => paths.map(p => p.getAttribute('d'))"
    )
    assert len(set(shapes)) == len(shapes) == 4
    expect(page.locator("#log li")).to_have_count(6)
    page.locator("#voltage .markers .jump").hover()
    expect(page.locator("#voltage .tip")).to_have_text("1002: jump.")
    # Neither the open LED nor the shorted one flattens the others, unless that is asked for.
    assert all(8.5 < float(volts) < 8.9 for volts in page.locator("#voltage .y text").all_text_contents())
    page.get_by_label("Full range").check()
    expect(page.locator("#voltage .y text").last).to_have_text("40")


def test_the_page_follows_the_daemon(visit, tmp_path):
    made = MadeRun(scans=50, changes=[(1, 20, 0.1, "jump")], simulated=False)
    page, outlet = visit(made.write(tmp_path))
    expect(page.locator("#simulated")).to_be_hidden()
    expect(page.locator("#voltage .markers .jump")).to_have_count(1)
    made.scans, made.changes = 80, [*made.changes, (2, 70, 30.0, "open")]
    made.write(tmp_path)
    with Writer(tmp_path) as writer:
        writer.commit(
            [Event(4, START, "overruled", "info", "A loose lead.", "1002", detail={"event": 2})], {}
        )
    status = made.status() | {"actions": ["Run `rigd bridge 1003`."], "store_error": "the disk is full"}
    status["strings"]["psu1"].update(state="dark", output="off")
    outlet.context.status = status
    expect(page.locator("#actions code")).to_have_text("rigd bridge 1003")
    expect(page.locator("#problems")).to_contain_text("the disk is full")
    expect(page.locator("#state")).to_have_text("Running, needs attention")
    expect(tile(page, 1001)).to_have_text(re.compile(r"Dark(?!.*failed)"))
    expect(page.locator("#log li", has_text="1002: jump.")).to_contain_text("(overruled)")
    expect(page.locator("#voltage .markers path")).to_have_class(["shape open"])
    assert view(page)[1] == START + 80 * EVERY_S


def test_stale_data_and_a_lost_server_are_said_plainly(visit, folder):
    page, outlet = visit(folder)
    warning, context = page.locator("#stale"), outlet.context
    fresh = context.status
    context.status = fresh | {"time": iso_time(START + 1500 * EVERY_S + 3 * 3600)}
    expect(warning).to_have_text("Stale readings. Running LEDs have not been read for 3 h.")
    context.status, context.heard_at = fresh, time.monotonic() - 600
    expect(warning).to_contain_text("Stale data. Nothing has been heard from rigd for 1")
    expect(page.locator("#state")).to_have_text("Unknown, was running")
    context.heard_at = float("inf")
    expect(warning).to_be_hidden()
    page.context.set_offline(True)
    expect(warning).to_contain_text("rigd does not answer")
    page.context.set_offline(False)
    expect(warning).to_be_hidden()
    outlet.close()
    expect(warning).to_contain_text("rigd does not answer")
    expect(page.locator("#voltage .line")).to_have_count(20)


def test_a_lost_meter_greys_the_tiles_and_the_wire_lies_behind_a_fold(visit, folder):
    page, outlet = visit(folder, **PHONE)
    status = json.loads(json.dumps(outlet.context.status))
    status["devices"]["1005"] |= {"state": "suspect", "serial": "W05"}
    outlet.context.status = status | {
        "instruments": {"daq": {"role": "meter", "lost": True}},
        "problems": ["daq is lost (TCPIP::127.0.0.1::5025::SOCKET: no reply to 'READ?' within 5 s)."],
        "actions": ["Run `rigd bridge 1003 --dir /var/lib/rigd/runs/a-long-name`."],
    }
    expect(tile(page, 1001)).to_have_text("1001Unread–")
    expect(tile(page, 1005)).to_have_text("1005W05Suspect–")
    expect(page.locator(".led.ok")).to_have_count(0)
    assert page.locator("#problems li").inner_text() == "daq is lost (no reply within 5 s).\nOn the wire"
    page.get_by_text("On the wire").click()
    outlet.context.status = outlet.context.status | {"day": 9}
    expect(page.locator("#figures")).to_contain_text("Day 9")
    expect(page.locator("#problems samp")).to_be_visible()
    assert (
        page.locator("#actions code span").evaluate_all("all => all.map(w => w.getClientRects().length)")
        == [1] * 5
    )
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_light_has_its_charts_and_an_undone_overruling_strikes_nothing(visit, tmp_path):
    MadeRun(leds=5, scans=50, changes=[(1, 20, 0.1, "jump")]).write(tmp_path)
    light = [
        LightReading(n, "1001", START, n - 1, "good", 1.1 - n / 10, {"colour_shift": n / 1000})
        for n in (1, 2, 3)
    ]
    corrections = [
        Event(3, START, "overruled", "info", "Struck.", "1002", detail={"event": 2}),
        Event(4, START, "undone", "info", "Taken back.", "1002", detail={"event": 3, "by": "ada"}),
    ]
    with Writer(tmp_path) as writer:
        writer.commit([*light, *corrections], {})
    page, _ = visit(tmp_path)
    for chart in ("light", "colour"):
        expect(page.locator(f"#{chart} .line")).to_have_count(1)
    expect(page.locator("#log .message")).to_have_text(
        ["Taken back. by ada", "Struck. (undone)", "1002: jump.", "The test began."]
    )


def test_an_open_page_is_handed_the_end_of_the_run(visit, folder, monkeypatch):
    page, outlet = visit(folder)
    with page.expect_request(re.compile(r"state\?wait")):
        monkeypatch.setattr("rig.outlets.page.server.POLL_S", 60)
    outlet.context.status = outlet.context.status | {"state": "finished", "reason": "all have failed"}
    outlet.close()
    expect(page.locator("#stale")).to_contain_text("The test is over")
    expect(page.locator("#state")).to_have_text("Finished")


def test_the_mouse_and_the_keyboard_zoom_down_to_single_readings(visit, folder):
    page, _ = visit(folder)
    whole = view(page)
    tile(page, 1002).click()
    expect(page.locator("#voltage .line")).to_have_count(1)
    assert page.url.endswith("#led=1002")
    jump = page.locator("#voltage .markers .jump").bounding_box()
    page.mouse.move(jump["x"] - 20, jump["y"] + 40)
    page.mouse.down()
    page.mouse.move(jump["x"] + 30, jump["y"] + 40)
    page.mouse.up()
    zoomed = view(page)
    assert zoomed[0] < START + 200 * EVERY_S < zoomed[1] < zoomed[0] + width(whole) / 5
    assert view(page, "temperature") == zoomed
    drawn(page)
    expect(page.locator("#voltage .band")).to_have_count(0)  # no point stands for more than one reading
    page.keyboard.press("+")
    closer = view(page)
    assert width(closer) == pytest.approx(width(zoomed) / 2)
    page.keyboard.press("ArrowRight")
    assert view(page)[0] - closer[0] == pytest.approx(width(closer) / 4)
    page.keyboard.down("Shift")
    page.mouse.down()
    page.mouse.move(jump["x"] + 330, jump["y"] + 40)
    page.mouse.up()
    page.keyboard.up("Shift")
    assert view(page)[0] < closer[0]
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    until(lambda: width(view(page)) < 0.9 * width(closer))
    page.keyboard.press("0")
    assert view(page) == whole
    page.get_by_role("button", name="Zoom in: Wear").click()
    assert width(view(page, "wear")) == pytest.approx(125 / 2, rel=0.05)


def test_a_phone_needs_no_sideways_scrolling_and_fingers_zoom(visit, folder):
    page, _ = visit(folder, **PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    plot = page.locator("#voltage .plot")
    plot.scroll_into_view_if_needed()
    whole, y = view(page), plot.bounding_box()["y"] + 150
    screen = page.context.new_cdp_session(page)

    def touch(*moves):
        kinds = ["touchStart", *["touchMove"] * (len(moves) - 1), "touchEnd"]
        for kind, xs in zip(kinds, [*moves, []], strict=True):
            points = [{"x": x, "y": y, "id": n} for n, x in enumerate(xs)]
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    page.locator("#voltage .markers .open").tap()
    expect(page.locator("#voltage .tip")).to_have_text("1002: open.")
    touch([170, 210], [150, 230], [110, 270])
    zoomed = view(page)
    assert width(zoomed) == pytest.approx(width(whole) / 4, rel=0.05)
    touch([250], [200], [150])
    assert view(page)[0] > zoomed[0]
    assert width(view(page)) == pytest.approx(width(zoomed))


def test_a_jump_that_nobody_has_marked_is_drawn(visit, tmp_path):
    """50 mV in the last of 6,000 scans, and 50 mV in the middle."""
    made = MadeRun(leds=5, scans=6000, changes=[(0, 6000, 0.05, None), (1, 3001, 0.05, None)])
    page, _ = visit(made.write(tmp_path))

    def height(selector):
        return page.locator(f"#voltage {selector}").evaluate("path => path.getBBox().height")

    assert height('.band[data-name="1001"]') > 40
    assert height('.line[data-name="1002"]') > 40
    assert height('.band[data-name="1003"]') < 15


def test_names_and_notes_stay_text(visit, tmp_path):
    text = "<script>alert(1)</script>\n<img src=x> \"'&+#=1+1"
    made = MadeRun(leds=5, scans=30, changes=[(0, 9, 0.1, "jump")], notes=[f"`a`{text}"], text=text)
    page, _ = visit(made.write(tmp_path, actions=[text], problems=[text], reason=text), **PHONE)
    page.locator(".led").first.click()
    expect(page.locator("#voltage .line")).to_have_count(1)
    page.locator("#voltage .markers .jump").hover()
    for selector in (
        "h1",
        "#reason",
        "#actions li",
        "#problems li",
        "#detail b",
        "#voltage .tip",
        "#voltage .key",
    ):
        assert text in page.locator(selector).text_content()
    assert page.locator("#log .message").first.text_content() == f"`a`{text}"
    assert page.locator("body script, body img").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_560_leds_in_several_groups_and_chambers(visit, tmp_path):
    made = MadeRun(leds=560, scans=30, groups=4, humid=True, changes=[(300, 20, -2.9, "short")])
    page, _ = visit(made.write(tmp_path))
    for selector, count in {
        ".led": 560,
        "#voltage .line": 560,
        "#survival .line": 4,
        "#humidity .line": 4,
    }.items():
        expect(page.locator(selector)).to_have_count(count)
    page.get_by_label("Only strings with a finding").check()
    expect(page.locator(".led:visible")).to_have_count(5)
    page.get_by_label("Charts show").select_option("g3")
    expect(page.locator("#voltage .line")).to_have_count(140)
    expect(page.locator("#survival .line")).to_have_count(1)


def test_a_run_without_readings_says_so(visit, tmp_path):
    page, _ = visit(MadeRun(scans=0).write(tmp_path, state="heating"), "#led=nobody")
    expect(page.locator("#state")).to_have_text("Heating")
    expect(page.locator("#voltage .empty")).to_have_text("No readings yet.")


def test_the_forecast_and_older_events_are_shown(visit, tmp_path):
    MadeRun(leds=5, scans=120, notes=["note"] * 150).write(tmp_path)
    remaining = {"median_h": 504.0, "lower_h": 304.0, "upper_h": None}
    end = {
        "time": "2027-05-03T10:00:00Z",
        "earliest": "2027-04-20T10:00:00Z",
        "latest": None,
        "basis": "wear",
        "remaining": {"median_h": 34.0},
    }
    forecast = {"run": "made-1", "time": iso_time(START), "confidence": 0.9, "end": end}
    forecast["devices"] = {"1001": {"exposure_h": 6.0, "remaining": remaining}}
    forecast["life"] = {"g1": {"headline": "MTTF 3,007 h", "bounds": "from 4 failures", "lines": []}}
    (tmp_path / "forecast.json").write_text(json.dumps(forecast))
    page, _ = visit(tmp_path, "#led=1001")
    expect(page.locator("#figures")).to_contain_text("3 May 202720 Apr or later (90 %)")
    expect(page.locator("#detail")).to_contain_text("in about 500 h (90 % interval: 300 h or more)")
    expect(page.locator("#figures")).to_contain_text("Progress25 %")
    expect(page.locator("#life")).to_have_text("Life estimateMTTF 3,007 hfrom 4 failures")
    page.get_by_role("button", name="Show older events").click()
    expect(page.locator("#log li")).to_have_count(151)
    page.locator("#log select").select_option("LEDs")
    expect(page.locator("#log .none")).to_be_visible()


def test_ticks_stay_on_midnight_across_daylight_saving(visit, folder):
    page, _ = visit(folder, timezone_id="Europe/Prague")
    labels = page.evaluate(
        """async () => {
            const { timeTicks, clock, seconds } = await import("./static/format.js");
            const ticks = timeTicks(seconds("2027-03-26T12:00Z"), seconds("2027-03-30T12:00Z"), 5);
            return ticks.map(([time, label]) => `${label} ${clock(time)}`);
        }"""
    )
    assert labels == [f"{day} Mar 00:00" for day in (27, 28, 29, 30)]
