"""The paper's plan, edited for a test."""

import pytest

from rig.core.errors import InputError
from rig.core.shipped import shipped_folder
from rig.plan.load import parse_plan

CONFIG = shipped_folder("config")
PAPER = (CONFIG / "onoff_90C.yaml").read_text(encoding="utf-8")
SECOND_GROUP = """\
  steady: {chamber: oven, current: 1 A, voltage_limit: 50 V, cycle: continuous, strings: {psu4: 1016-1020}}
"""


def edited(*edits):
    """An edit is (old, new), or lines to add at the end."""
    text = PAPER
    for edit in edits:
        if isinstance(edit, str):
            text += edit + "\n"
        else:
            assert edit[0] in text
            text = text.replace(*edit, 1)
    return text


def accepted(*edits):
    return parse_plan(edited(*edits), "p.yaml")


def refused(*edits):
    """The faults, one to a line."""
    with pytest.raises(InputError) as caught:
        accepted(*edits)
    return [line for line in str(caught.value).splitlines() if not line.startswith("p.yaml has ")]


def meaning(plan):
    return plan.model_dump()
