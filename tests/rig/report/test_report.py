import base64
import html
import json
import re
import shutil
import subprocess
import time
from functools import partial

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from analysis.life import analyze_life
from rig.report.compose import Choices, compose
from rig.report.findings import text
from rig.report.paths import smoothed
from rig.report.tested import groups_of
from rig.store.curves import VoltageCurve
from rig.store.reader import open_run
from rig.store.records import Wear
from tests.conftest import RIGD, ROOT, need
from tests.rig.outlets.staged import stage
from tests.rig.report.conftest import PLAN

__all__ = ["stage"]
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
MARKUP = "<img src=x onerror=alert(1)> $x^ {{ 7 * 7 }}"


def words_of(path):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", path.read_text("utf-8"))).split())


def figures_of(path):
    return [
        base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)"', path.read_text("utf-8"))
    ]


def contents(*folders):
    """The document undrawn, which is much the quicker: each chapter's findings by their titles."""
    readers = [open_run(folder) for folder in folders]
    document = compose(groups_of(readers), Choices(), lambda fraction: None)
    for reader in readers:
        reader.close()
    return {c.title: {s.findings.title: s.findings for s in c.sections} for c in document.chapters}


def columns(findings, title):
    table = next(table for table in findings.tables if table.title == title)
    return {name: [text(row[at]) for row in table.rows] for at, name in enumerate(table.header)}


def imported(run, tmp_path, name, opens_h, *flags, first="A"):
    """A log of 100 h, hourly but for a gap, with 1 mV of noise. Each LED opens at its hour, or never."""
    hours = np.delete(np.arange(101.0), np.s_[10:30])
    volts = 8.7 + 1e-3 * np.random.default_rng(1).standard_normal((len(hours), len(opens_h)))
    volts[hours[:, None] >= np.array(opens_h)] = 45
    header = ",".join(["time_h", first, *"BCD"[: len(opens_h) - 1]])
    np.savetxt(tmp_path / "log.csv", np.column_stack([hours, volts]), "%.6f", ",", header=header, comments="")
    run(f"import log.csv --dir {name}", *flags)
    return tmp_path / name


@pytest.fixture(scope="module", autouse=True)
def few_simulations():
    """The p-values take most of a report's analysis, and are tested with the life methods."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("rig.report.group.analyze_life", partial(analyze_life, simulations=9))
        yield


@pytest.fixture(scope="module")
def chapters(five_groups):
    return contents(five_groups)


def test_a_groups_report_is_whole_and_marked_in_every_figure(run, tmp_path, five_groups):
    line = "report --group at90 --out out/r.html --figures figures --format png --format SVG --json"
    result = run(line, five_groups)
    words, figures = words_of(tmp_path / "out/r.html"), figures_of(tmp_path / "out/r.html")
    wanted = [
        "SIMULATED DATA",
        "<b>bold</b> & Co",
        "34980A",
        "Type B",
        "Gaps and deviations",
        "Equivalent use",
    ]
    wanted += [
        "Fits, best first",
        "Quantiles",
        "lives in use at 30 °C",
        "Critical level",
        "IEC",
        "First passage",
    ]
    assert [one for one in wanted if one not in words] == []
    assert not re.search(r"\b(nan|inf|None)\b", words)
    assert len(figures) == 8
    assert all("SIMULATED DATA" in figure for figure in figures)
    assert result["simulated"]
    saved = {(tmp_path / path).name: (tmp_path / path).read_bytes()[:4] for path in result["figures"]}
    assert len(saved) == 16
    assert (saved["03-at90-probability.png"], saved["03-at90-probability.svg"]) == (b"\x89PNG", b"<?xm")


def test_a_failure_that_stands_in_for_a_first_jump_is_named(stage):
    stage.commit(*(Wear(led, n, 0, n, n / 4000) for led in (1001, 1002) for n in range(1, 13)))
    for led, kind in (("1001", "jump"), ("1002", "open")):
        stage.run_for(50)
        stage.commit(stage.verdict(led, kind))
    summary = contents(stage.folder.path)["Group onoff"]["Critical level of wear"].summary
    assert "A failure without an earlier jump counts as the first jump: 1002." in summary


def test_the_failure_table_agrees_with_the_simulators_books(chapters, five_groups):
    truth = json.loads((five_groups / "truth.json").read_text("utf-8"))["devices"]
    table = columns(chapters["Group at80"]["Failures and survivors"], "Each LED")
    hours = [float(cell) for cell in table["Exposure (h)"]]
    assert hours == pytest.approx([truth[name]["events"][-1]["exposure_h"] for name in table["LED"]], abs=0.2)
    assert hours == sorted(hours)
    assert [float(cell.replace(",", "")) for cell in table["Equivalent use (h)"]] == pytest.approx(
        np.multiply(hours, 32), rel=0.005
    )


def test_each_group_has_its_own_chapter(chapters):
    assert chapters["Group at70"]["Life"].summary[0] == "0 of 4 units failed."
    assert chapters["Group at90"]["Life"].summary[0] == "4 of 4 units failed."
    steps = columns(chapters["Group stepped"]["Failures and survivors"], "Exposure at each stress (h)")
    first, second, total = (
        np.array(steps[name], float)
        for name in ("1: 70 °C, 1.05 A", "2: 90 °C, 1.05 A", "As if at 90 °C, 1.05 A")
    )
    assert first == pytest.approx(8, abs=0.1)
    assert total == pytest.approx(first / 4 + second, abs=0.15)


def test_the_climates_range_is_that_of_each_step_without_the_heating_between(chapters):
    table = columns(chapters["Run five_groups"]["Climate"], "While under test")
    rows = list(zip(table["Chamber"], table["Planned"], table["Minimum"], table["Maximum"], strict=True))
    assert [planned for chamber, planned, *_ in rows if chamber == "stepper"] == ["70 ± 2 °C", "90 ± 2 °C"]
    for _, planned, *extremes in rows:
        assert np.array(extremes, float) == pytest.approx(float(planned.split()[0]), abs=1)


def test_routine_bridgings_are_counted_and_not_listed(chapters):
    findings = chapters["Run five_groups"]["Gaps and deviations"]
    assert "LEDs were bridged" in " ".join(findings.summary)
    assert findings.tables == []


def test_a_second_current_gets_a_fit_of_its_own(chapters):
    findings = chapters["Across the groups"]["Arrhenius and inverse power: life at 30 °C, 0.95 A"]
    assert "current exponent" in findings.summary[1]


def test_arrhenius_takes_only_the_groups_that_differ_in_temperature_alone(chapters):
    across = chapters["Across the groups"]
    assert len(columns(across["Groups compared"], "Groups side by side")["Group"]) == 5
    assert (
        across["Arrhenius: life at 30 °C"].summary[0].startswith("From the groups at70, at80, at90, stepped.")
    )


def test_several_imported_runs_give_an_arrhenius_section(run, tmp_path):
    hot = imported(run, tmp_path, "hot", [40, 44, 50], "--chamber", "100C")
    warm = imported(run, tmp_path, "warm", [80, 88, 95], "--chamber", "90C")
    report = contents(hot, warm)
    assert list(report)[:4] == ["Run log#1", "Run log#2", "Group log#1/all", "Group log#2/all"]
    findings = report["Across the groups"]["Arrhenius: life at 25 °C"]
    assert "--use" in findings.warnings[0]
    # Life about doubles over these 10 K, which is 0.8 eV.
    assert float(re.search(r"energy ([\d.]+) eV", findings.summary[1])[1]) == pytest.approx(0.8, abs=0.06)
    assert "twice" in run("report hot --dir hot", status=2)


def test_an_imported_run_with_one_failure_and_a_gap(run, tmp_path):
    report = contents(imported(run, tmp_path, "old", [60, 999, 999]))
    assert "one failure" in report["Group all"]["Life"].warnings[0]
    assert "--critical-level" in report["Group all"]["Wear: time to the critical level"].summary[0]
    assert "1 gap, 21 h in all" in report["Run log"]["Gaps and deviations"].summary[1]
    noise = columns(report["Run log"]["Instruments and uncertainty"], "Uncertainty of a voltage")
    assert [float(cell) for cell in noise["Standard (mV)"]] == pytest.approx([1], abs=0.25)


def test_imported_light_output_gets_its_sections(run, tmp_path):
    logs = ROOT / "examples" / "logs"
    run("import --dir runs/old", logs / "old_test.csv")
    run("import --light", logs / "old_test_light.csv")
    run("report --critical-level 8.5mV --criterion first-jump")
    words = words_of(tmp_path / "runs/old/report.html")
    wanted = [
        "4 of 10 units failed",
        "critical level of 8.5 mV",
        "Remaining life",
        "Light output: decay",
        "cut-off rule",
    ]
    assert [one for one in wanted if one not in words] == []
    assert "SIMULATED" not in words


def test_in_a_browser_users_text_stays_text_and_nothing_is_fetched(run, tmp_path):
    need(CHROMIUM, "Chromium")
    imported(run, tmp_path, "old", [999, 999], first=MARKUP)
    run("report old")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=["--no-sandbox"]).new_page()
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto((tmp_path / "old/report.html").as_uri())
        assert MARKUP in page.inner_text("body")
        assert "at least 31.6 % reach" in page.inner_text("body")
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True, True]
        assert [url for url in asked if not url.startswith("data:")] == [page.url]
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 672, "height": 900})  # A4, less its margins
        assert page.evaluate("document.documentElement.scrollWidth") <= 672
        assert page.pdf().startswith(b"%PDF")


def test_a_run_in_progress(run, tmp_path):
    line = [RIGD, "start", "--plan", PLAN, "--simulate", "--speed", "1000", "--dir", tmp_path / "live"]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as daemon:
        try:
            while (
                not (tmp_path / "live/control.json").exists() or not run("status --json --dir live")["scans"]
            ):
                assert daemon.poll() is None
                time.sleep(0.2)
            run("pause --dir live")  # so that it cannot finish first, however slow this machine is
            run("note --dir live", MARKUP)
            while MARKUP not in run("export events --dir live"):
                time.sleep(0.2)
            run("report live --group at90")
        finally:
            daemon.terminate()
    words = words_of(tmp_path / "live/report.html")
    assert "is not finished" in words
    assert MARKUP in words


def test_smoothing_removes_a_spike_and_keeps_a_jump():
    hours = np.arange(100.0)
    volts = np.where(hours < 50, 8.7, 9.3) + 1e-4 * np.random.default_rng(1).standard_normal(100)
    volts[20] = 7
    at, smooth = smoothed(VoltageCurve(hours, hours, volts, volts, volts, hours < 0), [50])
    assert smooth == pytest.approx(np.where(at < 50, 8.7, 9.3), abs=1e-3)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--out run.sqlite", ".html"),
        ("--format svg", "--figures"),
        ("--figures here --format jpg", "svg or pdf"),
        ("--critical-level 7.4", "--critical-level"),
        ("--criterion dim", "first-jump"),
        ("--group absent", "at70"),
        ("--run other", "--db"),
    ],
)
def test_bad_flags_are_named_before_anything_is_written(run, tmp_path, five_groups, flags, words):
    assert words in run(f"report {flags}", five_groups, status=2)
    assert not [*tmp_path.iterdir(), *five_groups.glob("*.html")]
