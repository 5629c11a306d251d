"""The life commands on thin data, on runs, and with bad flags."""

import csv
import io
import json
import re

import pytest


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("500,0\n" * 3, ["no unit has failed", "at least 46.4 % of such units reach 500 h,"]),
        ("200,1\n500,0\n500,0\n", ["one failure", "MTTF is at least"]),
        ("500,1\n" + "500,0\n" * 11, ["at least 71.2 % of such units reach 500 h,"]),
        ("200,1\n" * 3, ["no finite estimate"]),
    ],
)
def test_thin_data_says_what_can_be_said(run, tmp_path, rows, words):
    (tmp_path / "thin.csv").write_text(f"time_h,failed\n{rows}")
    out = run("analyze life thin.csv --plot life.png")
    assert [one for one in words if one not in out] == []
    assert (tmp_path / "life.png").read_bytes().startswith(b"\x89PNG")
    out += run("analyze mttf thin.csv") + run("analyze critical thin.csv")
    assert not re.search(r"\b(nan|inf|None)\b", out)


def test_a_figure_has_the_width_asked_for_and_its_text_stays_text(run, tmp_path):
    run("analyze mttf la2026_failures.csv --plot one.svg --width 3.5in")
    svg = (tmp_path / "one.svg").read_text("utf-8")
    assert 'width="252pt"' in svg
    assert re.search(r"<text[^>]*>Survival</text>", svg)
    run("analyze critical hoang2022_first_jump.csv --plot two.pdf --width '8,5 cm'")
    pdf = (tmp_path / "two.pdf").read_bytes()
    width, height = map(float, re.search(rb"MediaBox \[ 0 0 (\S+) (\S+)", pdf).groups())
    assert width == pytest.approx(85 / 25.4 * 72)
    assert height > width  # its two panels are stacked
    assert b"/CIDFontType2" in pdf
    assert b"/Type3" not in pdf


def test_levels_may_be_censored_counted_and_grouped(run, tmp_path):
    rows = "a,8.1,1,1\na,9.0,1,2\na,9.9,1,1\na,10.2,0,3\nb,4.0,0,5\n"
    (tmp_path / "levels.csv").write_text(f"group,Wear [mV],failed,count\n{rows}")
    result = run("analyze critical levels.csv --alpha 0.1 --json --plot levels.png")
    assert result["unit"] == "mV"
    assert [(group["name"], group["failures"], group["units"]) for group in result["groups"]] == [
        ("a", 4, 7),
        ("b", 0, 5),
    ]


def test_pooling_and_the_choice_of_figures(run):
    line = "analyze life vehicle_failures.csv --pool --distribution Lognormal --quantile 0.01 --at 900 --bounds wald"
    result = run(f"{line} --json")
    assert "70, 90, 100 °C are pooled" in result["warnings"][0]
    (group,) = result["groups"]
    (fit,) = group["fits"]
    assert (group["units"], fit["distribution"], fit["bounds"]) == (36, "lognormal", "wald")
    assert (fit["quantiles"][0]["fraction"], fit["reliability"][0]["time"]) == (0.01, 900)


@pytest.mark.parametrize("use", ["35C", "'35 °C'", "308.15K"])
def test_the_temperature_of_use_may_carry_a_unit(run, use):
    assert run(f"analyze arrhenius vehicle_failures.csv --use {use} --bounds wald --json")[
        "use_c"
    ] == pytest.approx(35)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("life la2026_failures.csv --factor 0", "--factor"),
        ("life la2026_failures.csv --factor nan", "--factor"),
        ("life la2026_failures.csv --confidence 90", "such as 0.9"),
        ("life la2026_failures.csv --quantile 10", "between 0 and 1"),
        ("life la2026_failures.csv --at -1", "above 0"),
        ("life la2026_failures.csv --distribution cauchy", "one of weibull"),
        ("life la2026_failures.csv --at-use", "a run's plan"),
        ("life la2026_failures.csv --plot life.jpg", ".svg or .pdf"),
        ("life la2026_failures.csv --plot life.pdf --width 85", "such as 85mm"),
        ("life la2026_failures.csv --width 85mm", "--plot"),
        ("life absent.csv", "absent.csv"),
        ("critical hoang2022_first_jump.csv --alpha 5", "between 0 and 1"),
        ("arrhenius la2026_failures.csv --use 35", "--temperature"),
        ("arrhenius vehicle_failures.csv", "--use 35"),
        ("arrhenius vehicle_failures.csv --use warm", "--use"),
        ("arrhenius vehicle_failures.csv --use -300", "-300"),
    ],
)
def test_bad_input_is_named(run, line, words):
    assert words in run(f"analyze {line}", status=2)


def test_a_run_gives_what_its_exported_lives_give_and_both_are_marked(run, tmp_path, five_groups):
    run("export life --out lives.csv --dir", five_groups)
    of_run = run("analyze mttf --group at90 --json --dir", five_groups)
    of_file = run("analyze mttf lives.csv --group at90 --json")
    assert of_run["groups"][0]["mttf"] == pytest.approx(of_file["groups"][0]["mttf"], rel=1e-4)
    assert of_run["simulated"] is of_file["simulated"] is True
    assert run("analyze mttf --plot mttf.svg", five_groups).startswith("SIMULATED")
    assert "SIMULATED" in (tmp_path / "mttf.svg").read_text("utf-8")


def test_stepped_lives_are_converted_step_by_step(run, five_groups):
    lives = csv.DictReader(io.StringIO(run("export life --dir", five_groups)))
    hours = [float(life["time_h"]) for life in lives if life["group"] == "stepped"]
    assert min(hours) > 8
    at_90 = sum(8 / 4 + (life_h - 8) for life_h in hours)  # 8 h at 70 °C, where life is four times as long
    result = run("analyze mttf --group stepped --json --dir", five_groups)
    assert result["groups"][0]["total_time"] == pytest.approx(at_90, rel=0.01)
    assert "equivalent hours at 90 °C" in result["warnings"][0]
    in_use = run("analyze mttf --group stepped --at-use --json --dir", five_groups)
    assert in_use["groups"][0]["total_time"] == pytest.approx(2**6 * result["groups"][0]["total_time"])


def test_a_runs_critical_level_is_the_wear_at_which_the_simulator_made_its_leds_jump(run, five_groups):
    truth = json.loads((five_groups / "truth.json").read_text("utf-8"))["devices"]
    firsts = [
        next(e for e in truth[str(n)]["events"] if e["kind"] != "soft_failure") for n in range(1005, 1009)
    ]
    (group,) = run("analyze critical --group at80 --json --dir", five_groups)["groups"]
    # Wear counts from the starting voltage, which is that of about 1 h. These LEDs age so fast that it matters.
    since_start = [event["wear_v"] * (1 - event["exposure_h"] ** -0.7972) for event in firsts]
    assert group["mean"] == pytest.approx(sum(since_start) / 4, abs=5e-4)


def test_arrhenius_of_a_run_takes_the_plans_use_and_says_what_does_not_belong(run, five_groups):
    result = run("analyze arrhenius --json --dir", five_groups)
    assert (result["use_c"], [row["temperature_c"] for row in result["temperatures"]]) == (30, [70, 80, 90])
    assert "also differ in current" in " ".join(result["warnings"])
    assert result["stepped"] == ["stepped"]


def test_a_group_that_has_no_mttf_is_named(run, tmp_path):
    (tmp_path / "two.csv").write_text("time_h,failed,group\n100,1,a\n100,0,b\n")
    assert "group b: a test without failures" in run("analyze mttf two.csv --ended-by failure", status=2)


def test_groups_whose_names_would_be_alike_stay_apart(run, tmp_path):
    (tmp_path / "alike.csv").write_text("time_h,group\n100,no group\n120,\n130,no group\n")
    assert [group["mttf"] for group in run("analyze mttf alike.csv --json")["groups"]] == [115, 120]


def test_an_exported_life_file_with_a_stepped_group_gives_the_runs_own_fit(run, five_groups):
    run("export life --out lives.csv --dir", five_groups)
    of_run = run("analyze accelerated --use-current 1A --bounds wald --json --dir", five_groups)
    of_file = run("analyze accelerated lives.csv --use 30 --use-current 1000mA --bounds wald --json")
    assert of_run["stresses"] == of_file["stresses"] == ["temperature", "current"]
    assert [len(group["stresses"]) for group in of_file["groups"]] == [1, 1, 1, 1, 2]
    assert of_file["joint"][0]["use"]["mttf"] == pytest.approx(of_run["joint"][0]["use"]["mttf"], rel=1e-3)


def test_currents_in_a_file_are_kept_apart_and_fitted(run, tmp_path):
    rows = "".join(f"{hours * (350 / ma) ** 2},{ma}\n" for ma in (350, 700) for hours in (800, 1000, 1100))
    (tmp_path / "currents.csv").write_text(f"time_h,current_mA\n{rows}")
    assert [group["name"] for group in run("analyze mttf currents.csv --json")["groups"]] == [
        "0.35 A",
        "0.7 A",
    ]
    assert "0.35, 0.7 A are pooled" in run("analyze mttf currents.csv --pool")
    assert "current exponent 2.000" in run("analyze accelerated currents.csv --plot currents.pdf")
    assert "--use-current" in run("analyze accelerated currents.csv --use-current 350", status=2)


def test_a_history_that_cannot_be_read_is_named(run, tmp_path):
    (tmp_path / "steps.csv").write_text("time_h,history\n100,50 h at 85 C; 50 h at 95 C\n120,hot at first\n")
    assert "2 cannot be read" in run("analyze accelerated steps.csv", status=2)
    (tmp_path / "words.csv").write_text("time_h,history\n100,reworked\n120,new\n")
    assert run("analyze mttf words.csv --json")["groups"][0]["mttf"] == 110
