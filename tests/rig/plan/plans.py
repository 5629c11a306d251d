"""The shipped plans, edited for a test."""

import pytest

from rig.core.errors import InputError
from rig.core.shipped import shipped_folder
from rig.plan.load import parse_plan

CONFIG = shipped_folder("config")
PAPER = (CONFIG / "onoff_90C.yaml").read_text(encoding="utf-8")
QUALIFICATION = (CONFIG / "qualification_85_85.yaml").read_text(encoding="utf-8")
LIGHT = (CONFIG / "light_80C.yaml").read_text(encoding="utf-8")
SECOND_GROUP = """\
  steady: {chamber: oven, current: 1 A, voltage_limit: 50 V, cycle: continuous, strings: {psu4: 1016-1020}}
"""


def edited(*edits, base=PAPER):
    """An edit is (old, new), or lines to add at the end."""
    text = base
    for edit in edits:
        if isinstance(edit, str):
            text += edit + "\n"
        else:
            assert edit[0] in text
            text = text.replace(*edit, 1)
    return text


def accepted(*edits, base=PAPER):
    return parse_plan(edited(*edits, base=base), "p.yaml")


def refused(*edits, base=PAPER):
    """The faults, one to a line."""
    with pytest.raises(InputError) as caught:
        accepted(*edits, base=base)
    return [line for line in str(caught.value).splitlines() if not line.startswith("p.yaml has ")]


def warned(*edits, base=PAPER):
    """The warnings, with the shipped calibration date put where it will never fall due."""
    return accepted(*edits, base=base.replace("2030-03-01", "2999-03-01")).warnings


def meaning(plan):
    return plan.model_dump()
