import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from analysis import DataError
from rig.cli.main import app
from rig.core.errors import InputError
from tests.analysis.degradation.made import decaying_paths, heated_paths, wiener_paths, write_long
from tests.conftest import ROOT
from tests.rig.datasets.simulated import simulate
from tests.rig.plan.plans import edited

TABLES = ROOT / "examples/tables"


def printed(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def answer(*arguments):
    return json.loads(printed("analyze", *arguments, "--json"))


def refusal(*arguments):
    with pytest.raises((InputError, DataError)) as caught:
        printed("analyze", *arguments)
    return str(caught.value)


@pytest.fixture
def shown(tmp_path):
    """The tables that a command prints, once it has drawn its figure too."""

    def run(*arguments):
        text = printed("analyze", *arguments, "--plot", tmp_path / "figure.svg")
        assert "<svg" in (tmp_path / "figure.svg").read_text("utf-8")
        assert "nan" not in text.lower().split()
        return " ".join(text.split())

    return run


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A short simulated run, with light output imported into it."""
    folder = tmp_path_factory.mktemp("run")
    rule = ("failures: all", "duration: 30 h\n  cutoff: 2 %")
    simulate(edited(rule, "simulation: {life_scale: 60 h}"), folder / "run", seed=1)
    lamps = decaying_paths(np.random.default_rng(0), np.arange(0, 25, 2.0), 20, rate=0.01, noise=2e-4)
    light = [replace(path, name=str(1001 + n)) for n, path in enumerate(lamps)]
    printed("import", write_long(folder / "light.csv", light), "--light", "--dir", folder / "run")
    return folder / "run"


def test_changepoint_of_the_nile(public, shown):
    (series,) = answer("changepoint", public / "changepoint/nile.csv")["series"]
    assert (series["index"], series["time"]) == (28, 1899)
    assert "A change after 28 readings" in shown("changepoint", public / "changepoint/nile.csv")


def test_changepoint_takes_each_led_of_a_wide_table(shown):
    assert "0 of 4 series change" in shown("changepoint", TABLES / "la2026_voltage_excerpt.csv")


def test_changepoint_finds_a_runs_jumps_where_the_simulator_put_them(run, shown):
    truth = json.loads((run / "truth.json").read_bytes())["devices"]
    jumps_h = {led: e["exposure_h"] for led in truth for e in truth[led]["events"] if e["kind"] == "jump"}
    found = {
        one["name"]: one["time"] for one in answer("changepoint", "--dir", run, "--remove-outliers")["series"]
    }
    jumps_h = {led: time_h for led, time_h in jumps_h.items() if time_h < 29.5}
    assert len(jumps_h) >= 3
    assert {led: found[led] for led in jumps_h} == pytest.approx(jumps_h, abs=0.1)
    text = shown("changepoint", "--dir", run, "--value", min(jumps_h), "--window", 5, "--fill")
    assert text.startswith("SIMULATED")


def test_wiener_of_the_lasers(public):
    file = public / "degradation/gaas_laser_idemo.csv"
    (fit,) = answer("wiener", file, "--threshold", 10, "--power", 1)["groups"]
    assert (fit["drift"]["value"], fit["log_likelihood"]) == pytest.approx((0.00203687, 69.2801), rel=1e-5)


def test_wiener_keeps_the_files_units_and_converts_the_threshold(tmp_path, shown):
    paths = wiener_paths(np.random.default_rng(0), np.arange(1.0, 31))[0]
    file = write_long(tmp_path / "wear.csv", paths, "time_d", "wear_v")
    found = answer("wiener", file, "--threshold", "7.4 mV")
    assert found == answer("wiener", file, "--threshold", 0.0074)
    assert (found["unit"], found["groups"][0]["mttf"]["value"]) == ("d", pytest.approx(45.66, rel=0.1))
    assert "Remaining (d)" in shown("wiener", file, "--threshold", 0.0074)
    assert "give --threshold" in refusal("wiener", file)
    assert "a plain number, in V" in refusal("wiener", file, "--threshold", "7 A")
    assert "above 0" in refusal("wiener", file, "--threshold", "nan")


def test_wiener_of_a_run_takes_the_plans_level_and_spares_leds_that_jumped(run):
    found = answer("wiener", "--dir", run)
    (fit,) = found["groups"]
    truth = json.loads((run / "truth.json").read_bytes())["devices"]
    passages_h = [
        e["exposure_h"] for led in truth.values() for e in led["events"] if e["kind"] == "soft_failure"
    ]
    assert (found["simulated"], fit["threshold"]) == (True, 0.0074)
    assert fit["mttf"]["value"] == pytest.approx(sorted(passages_h)[10], rel=0.1)
    assert all(unit["remaining"] is None for unit in fit["forecast"]["units"] if unit["time"] < 28)


def test_decay_writes_a_life_table_that_arrhenius_takes(tmp_path, shown):
    random, time, paths = np.random.default_rng(1), np.arange(0, 2001, 200.0), []
    for celsius in (70, 90, 100):
        rate = 3e-4 * np.exp(6400 * (1 / 363.15 - 1 / (celsius + 273.15)))
        paths += decaying_paths(random, time, 12, rate, temperature_c=celsius)
    file, lives = write_long(tmp_path / "light.csv", paths), tmp_path / "lives.csv"
    assert "90 °C: 12 of 12 units reach L50" in shown("decay", file, "--level", 0.5, "--out", lives)
    middle = answer("decay", file, "--level", 0.5)["groups"][1]
    assert middle["life"]["mttf"]["value"] == pytest.approx(np.log(2) / 3e-4, rel=0.1)
    assert "eV" in printed("analyze", "arrhenius", lives, "--use", 35)
    assert "would overwrite the readings" in refusal("decay", file, "--out", file)


def test_self_heating_reports_both_models(tmp_path, shown):
    file = write_long(tmp_path / "light.csv", heated_paths(np.random.default_rng(1)))
    found = answer("self-heating", file, "--rise", 10, "--threshold", 0.3, "--at", 1000, "--use", "313.15 K")
    assert [row["temperature_c"] for row in found["temperatures"]] == [85, 100, 40]
    assert found["temperatures"][1]["moments"][0]["failed"] == pytest.approx(0.933, abs=0.05)
    assert "The self-heating model fits better" in shown("self-heating", file, "--rise", 10)


def test_tm21_of_the_public_curves(public):
    file = public / "degradation/lm80_curves.csv"
    found = answer("tm21", file, "--where", "dataset=FAA")
    assert [one["projection"]["reported"] for one in found["conditions"]][6:] == [">33000", "22300", ">33000"]
    assert "10 or more units" in refusal("tm21", file, "--where", "dataset=FAB")


def test_tm21_of_one_mean_path_needs_its_count(tmp_path, shown):
    file = tmp_path / "mean.csv"
    file.write_text(
        "hours,flux\n" + "".join(f"{h},{100 * np.exp(-1.5e-5 * h)}\n" for h in range(0, 6001, 1000))
    )
    assert "--units" in refusal("tm21", file)
    assert "23,778 23,800" in shown("tm21", file, "--units", 20)


@pytest.mark.parametrize(("name", "time", "median"), [("80c", 1104, 7482.8), ("85c", 936, 4655.1)])
def test_cutoff_of_the_hao_tables(name, time, median):
    least = answer("cutoff", TABLES / f"hao2017_{name}.csv")["groups"][0]["minimum"]
    assert (least["time"], round(least["median"], 1)) == (time, median)


def test_cutoff_does_not_guess_whether_large_values_are_lives(tmp_path, shown):
    file = tmp_path / "table.csv"
    file.write_text((TABLES / "hao2017_80c.csv").read_text().replace("cutoff_h", "time_h"))
    assert "--lives" in refusal("cutoff", file)
    assert "minimum cut-off is 1,104 h" in shown("cutoff", file, "--lives")


def test_light_methods_take_a_run_and_its_plans_limit(run):
    (group,) = answer("cutoff", "--dir", run)["groups"]
    assert (group["limit"], group["may_stop"]) == (0.02, True)
    (group,) = answer("decay", run)["groups"]
    assert group["life"]["mttf"]["value"] == pytest.approx(-np.log(0.7) / 0.01, rel=0.1)
    assert "6,000 h" in refusal("tm21", "--dir", run)
    assert "two or more temperatures" in refusal("self-heating", "--dir", run, "--rise", 10)


def test_bad_input_ends_with_status_2(rigd):
    done = rigd("analyze", "decay", TABLES / "la2026_voltage_excerpt.csv", "--level", 70, status=2)
    assert "such as 0.7" in done.stderr
