import json
import re
import sys

import jsonschema
import pytest
from ruamel.yaml import YAML

from rig.cli.main import main
from rig.plan.explanation import explain
from rig.plan.faults import KINDS
from rig.plan.load import load_plan
from rig.plan.schema import plan_schema
from tests.conftest import ROOT
from tests.rig.plan.plans import CONFIG, accepted, edited

SHIPPED = sorted(path.name for path in CONFIG.glob("*.yaml") if "\nname:" in path.read_text(encoding="utf-8"))


@pytest.fixture
def printed(monkeypatch, capsys):
    """What a command prints. It runs in this process, which saves a second's imports each time."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["rigd", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        assert not ended.value.code
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "qualification_85_85",
            ["6 × red 2.1 V", "R01 on 1013", "LAB-0042", "factor 33.322", "5 before the end"],
        ),
        ("light_80C", ["8 readings of each LED", "1001-1010 in positions 1-10", "light to 70 % of its"]),
    ],
)
def test_check_explains_a_continuous_test(printed, name, expected):
    text = printed("check", "--plan", name)
    assert [words for words in expected if words not in text] == []
    assert "edge" not in text
    assert json.loads(printed("check", "--plan", name, "--json"))["buses"]


def test_check_gives_the_papers_figures(printed):
    text = printed("check", "--plan", "onoff_90C.yaml")
    for words in ("factor 97.006", "48.5 min", "0.211 mV at 9 V", "psu2 feeds 1006-1010", "5,760 samples"):
        assert words in text


def test_check_prints_json(printed):
    facts = json.loads(printed("check", "--plan", "humidity_3_temperatures.yaml", "--json"))
    samples = 12 * 6 * (1152 + 960 + 576)
    assert facts["at_most"] == {
        "spectra": 0,
        "samples": samples,
        "disk_bytes": 42 * samples,
        "led_relay_operations": 6 * 1152,
        "probe_relay_operations": 60 * 1152,
    }
    [warning] = facts["warnings"]
    assert "100 °C at 80 %RH" in warning


def test_check_refuses_with_status_2(rigd, tmp_path):
    (tmp_path / "p.yaml").write_text(edited(("soak", "soke"), ("50 V", "40 V")), encoding="utf-8")
    assert re.findall(r"^p\.yaml:(\d+)", rigd("check", "--plan", "p.yaml", status=2).stderr, re.M) == [
        "18",
        "31",
    ]


def test_check_leaves_markup_as_text(printed, tmp_path):
    (tmp_path / "p.yaml").write_text(edited(("GT-P10WW339910700", "'[/b] :bulb:'")), encoding="utf-8")
    assert "[/b] :bulb:" in printed("check", "--plan", tmp_path / "p.yaml")


def test_scans_that_repeat_within_the_on_phase_are_counted():
    # They start 20, 24 and 28 s after each edge.
    assert explain(accepted(("every: 5 min", "every: 4 s"))).per_day.samples == 3 * 1440 * 20


def test_the_four_groups_are_the_papers():
    plan = load_plan("four_groups_90C.yaml")
    assert [
        (len(group.channels), group.current_a, bool(group.cycle), plan.instruments[group.chamber].driver)
        for group in plan.groups.values()
    ] == [
        (20, 1.05, True, "votsch-simserv"),
        (5, 0.95, True, "votsch-simserv"),
        (5, 0.85, True, "votsch-simserv"),
        (10, 1.05, False, "votsch-ascii"),
    ]


def test_the_shipped_schema_is_current(printed):
    shipped = json.loads((CONFIG / "plan.schema.json").read_text(encoding="utf-8"))
    assert json.loads(printed("schema")) == shipped, "run: rigd schema > config/plan.schema.json"
    jsonschema.Draft202012Validator.check_schema(shipped)


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_plans_are_valid_and_on_loopback(name):
    plan = load_plan(name)
    assert all("::127.0.0.1::" in instrument.address for instrument in plan.instruments.values())
    # An editor sees the file as JSON, in which keys and dates are text.
    data = json.loads(json.dumps(YAML(typ="safe", pure=True).load(plan.text), default=str))
    jsonschema.Draft202012Validator(plan_schema()).validate(data)


@pytest.mark.parametrize("edit", [("soak", "soke"), ("30 min", "30"), ("{on: 30 s, off: 30 s}", "always")])
def test_the_schema_marks_simple_faults(edit):
    data = YAML(typ="safe", pure=True).load(edited(edit))
    assert not jsonschema.Draft202012Validator(plan_schema()).is_valid(data)


def test_the_manual_names_every_key_and_fault():
    schema = plan_schema()
    keys = {key for section in (schema, *schema["$defs"].values()) for key in section["properties"]}
    named = set(re.findall(r"`(\w+)`", (ROOT / "docs" / "plan.md").read_text(encoding="utf-8")))
    assert (keys | set(KINDS)) - named == set()
