"""Names become folders, MQTT topics and mail subjects, and must stay plain text in all of them."""

import re

from rig.plan.model import Plan
from rig.plan.rules.findings import Findings

_LONGEST = 64
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def check(plan: Plan, found: Findings) -> None:
    found.try_all(plan, _run_name)
    for section in ("instruments", "groups"):
        found.try_each(plan, section, lambda _, name, here: _plain(name, here))


def _run_name(plan: Plan, found: Findings) -> None:
    _plain(plan.name, found.at("name"))
    if _WINDOWS_DEVICE.fullmatch(plan.name):
        found.at("name").refuse(f"{plan.name} cannot name a folder on Windows; choose another name")


def _plain(name: str, here: Findings) -> None:
    if len(name) > _LONGEST:
        here.refuse(f"the name has {len(name)} characters; shorten it to {_LONGEST}")
    elif not re.fullmatch(r"[^\W_][\w.-]*(?<!\.)", name):
        mended = re.sub(r"[^\w.-]+", "_", name.replace("°", "")).strip("_.-") or "test_1"
        here.refuse(
            f"{name!r} would not stay plain text in topics, folders and mail; begin with a letter or digit "
            f"and use only those and _ - . as in {mended}"
        )
