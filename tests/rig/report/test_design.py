"""`rigd design`, from a plan, from an earlier run and from nothing but flags."""

from functools import partial

import pytest

from analysis.life import plan_test
from tests.rig.report.conftest import PLAN


@pytest.fixture(autouse=True)
def few_fits(monkeypatch):
    """The fits take nearly all the time, and are tested with the life methods."""
    monkeypatch.setattr(
        "rig.report.design.plan_test", lambda *a, **given: partial(plan_test, *a, **given)(fits=3)
    )


def test_the_papers_test_its_demonstration_and_its_cycle(run, tmp_path):
    line = "design --plan onoff_90C.yaml --shape 9.6 --scale 2834h --reliability 0.9 --life 200000 --switchings 15"
    out = run(f"{line} --plot design.svg")
    wanted = [
        "10 LEDs",
        "20 LEDs (plan)",
        "3,217 (3,042 to 3,414)",
        "22 LEDs must all last 2,061.7 h on test",
    ]
    assert [one for one in [*wanted, "cycle: {on: 30 s, off: 30 s}"] if one not in out] == []
    assert "Bounds on B10" in (tmp_path / "design.svg").read_text("utf-8")


def test_each_group_gets_the_life_of_its_own_stress_and_stop_rule(run):
    result = run("design --shape 8 --scale 64 --leds 4 --json --plan", PLAN)
    groups = {group["name"]: group for group in result["groups"]}
    assert [groups[name]["scale_h"] for name in ("at70", "at80", "at90")] == pytest.approx([64, 32, 16])
    hours = {name: group["sizes"][0]["duration"]["median"] for name, group in groups.items()}
    assert hours["at70"] == 30
    assert hours["stepped"] == pytest.approx(hours["at90"] + 8 - 8 / 4)
    assert "gentle: the current is not that of the assumed life" in result["warnings"][0]


def test_an_earlier_runs_life_is_carried_to_the_plans_temperature(run, five_groups):
    (fitted,) = run("analyze life --group at80 --distribution weibull --json", five_groups)["groups"][0][
        "fits"
    ]
    result = run("design --plan onoff_90C.yaml --group at80 --leds 5 --json --dir", five_groups)
    assert result["groups"][0]["scale_h"] == pytest.approx(fitted["parameters"]["scale"]["value"] / 2)
    assert result["simulated"]
    assert "choose one with --group" in run("design --dir", five_groups, status=2)
    assert "no unit has failed" in run("design --group at70 --dir", five_groups, status=2)


def test_a_demonstration_and_a_cycle_need_no_plan(run):
    assert "299 LEDs" in run("design --reliability 0.99 --confidence 0.95")
    (found,) = run("design --reliability 0.9 --shape 2 --life 1000h --leds 6 --json")["demonstrations"]
    assert [(trial["leds"], round(trial["hours"])) for trial in found["trials"]] == [(22, 1000), (6, 1909)]
    assert "{on: 36 s, off: 108 s}" in run("design --switchings 6 --lit 6h --factor 100")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "say what to work out"),
        ("--scale 100", "--shape"),
        ("--shape 2 --scale 100V", "--scale"),
        ("--shape nan --scale 100", "--shape"),
        ("--shape 2 --scale 100 --at-use", "--factor"),
        ("--shape 2 --scale 100 --leds 9999999", "5,000"),
        ("--reliability 90", "such as 0.9"),
        ("--switchings 15", "--factor"),
        ("--switchings 15 --factor 9 --lit 2d", "24 h"),
    ],
)
def test_bad_flags_are_named(run, flags, words):
    assert words in run(f"design {flags}", status=2)
