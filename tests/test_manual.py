"""The manual's examples are run, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

from rig.cli.main import COMMANDS
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.M | re.S)


def examples(page):
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield language, text
        else:
            lines = text.replace("\\\n", " ").splitlines()
            yield from ((language, line) for line in lines if line.startswith("rigd "))


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, short_run, rigd):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copytree(short_run, tmp_path / "runs" / "onoff_90C")
    programs = []
    for language, text in examples(page):
        if language == "python":
            programs.append(text)
            continue
        command, _, target = text.partition(" > ")
        output = rigd(*shlex.split(command, comments=True)[1:]).stdout
        if target:
            (tmp_path / shlex.split(target, comments=True)[0]).write_text(output, encoding="utf-8")
    if programs:
        done = subprocess.run([sys.executable, "-c", "\n".join(programs)], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)", page.read_text(encoding="utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_every_command_and_page_is_in_the_manual():
    texts = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
    assert [name for name in COMMANDS if not any(f"rigd {name}" in text for text in texts.values())] == []
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in texts["README.md"]] == []
