"""The tutorial is followed step by step in real time, and each command prints what the page shows."""

import re
import shlex
import time

from benchmarks.real_rig import RealRig, wait_for
from tests.conftest import ROOT

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
FILES = {name: text for text, name in re.findall(r"^```yaml\n(# (\S+)\n.*?)^```", TUTORIAL, re.M | re.S)}


def steps():
    """Yield each command's arguments, with the lines that the page shows of its output."""
    for block in re.findall(r"^```console\n(.*?)^```", TUTORIAL, re.M | re.S):
        for step in block.split("$ rigd ")[1:]:
            command, *shown = step.splitlines()
            yield shlex.split(command), [line for line in shown if line != "..."]


def lacking(shown, output):
    """Return the lines that are not in the output. Figures and folders differ from run to run."""

    def words(text):
        return " ".join(re.sub(r"--dir [^`]+|\b(?!100\d\b)\d[\d.,]*", "#", text).split())

    return [line for line in shown if words(line) not in words(output)]


def test_the_tutorial_can_be_followed(tmp_path, rigd):
    with RealRig(FILES["practice.yaml"], tmp_path) as rig:
        (tmp_path / "practice.yaml").write_text(rig.plan, encoding="utf-8")
        sooner = FILES["trouble.yaml"].replace("at: 2 min", "at: 20 s")  # a test types faster than a person
        (tmp_path / "trouble.yaml").write_text(sooner, encoding="utf-8")
        running = {}

        def leave_running(arguments, shown):
            if earlier := running.get(arguments[0]):
                earlier.terminate()
                earlier.wait(30)
                (tmp_path / f"{arguments[0]}.txt").unlink()
            running[arguments[0]] = rig.spawn(*arguments)
            wait_for(lambda: not lacking(shown, rig.output(arguments[0])), shown)

        for arguments, shown in steps():
            if arguments[0] in ("sim", "start"):
                leave_running(arguments, shown)
                continue
            if arguments[0] == "status":
                wait_for(lambda: "psu1 is dark" in rig.output("start"), "the failure")
            if arguments[0] == "bridge":
                time.sleep(5)  # the plan's bridge_delay
            assert lacking(shown, rigd(*arguments).stdout) == []
        assert running["start"].wait(60) == 0
    assert "1002" in (tmp_path / "practice.html").read_text(encoding="utf-8")
