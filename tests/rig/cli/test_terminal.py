"""What `rigd status` and a running daemon print."""

import io
import json
import shlex
import sys
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import Connection, Link, LinkError
from rig.cli.formatting import wrapped
from rig.cli.results import print_findings
from rig.cli.running.closing import print_closing
from rig.cli.running.display import displaying
from rig.cli.running.status import status
from rig.forecast.of_run import forecast_of
from rig.outlets.reading import without_wire
from rig.report.findings import Findings, Table
from rig.store.reader import Reader
from tests.rig.outlets.staged import stage

__all__ = ["stage"]


def write_forecast(stage, *lives_h):
    for led, time_h in enumerate(lives_h, 1001):
        stage.run_for(time_h - stage.status["exposure_h"])
        stage.commit(stage.verdict(str(led), "open"))
    with Reader(stage.folder.database) as reader:
        forecast = forecast_of(reader)
    stage.folder.forecast.write_text(json.dumps(forecast))
    return int(100 * lives_h[-1] / (lives_h[-1] + forecast["end"]["remaining"]["median_h"]))


@given(st.integers(20, 120))
def test_no_word_of_a_command_is_broken_and_a_shell_reads_it_whole(width):
    words = ["rigd", "start", "--plan", "/a b/it's.yaml", "--dir", "/runs/on-off"]
    lines = wrapped(f"psu1 is dark. Mend its leads, then run `{shlex.join(words)}`. That is all.", width)
    assert shlex.split(lines.split("`")[1].replace("\\\n", "")) == words
    assert all(len(line) <= max(width, 24) for line in lines.splitlines())
    if width > len(shlex.join(words)) + 3:
        assert shlex.join(words) in lines


def test_a_command_in_a_warning_or_a_note_is_not_broken_either(capsys, monkeypatch):
    folder = "/home/lab/" + "a-long-folder/" * 4
    words = f"To take that back: `rigd overrule 1003 --dir {folder}`."
    monkeypatch.setenv("COLUMNS", "50")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    print_findings(Findings("Imported", [words], [Table("LEDs", ["LED"], [["1003"]], [words])], [words]))
    assert capsys.readouterr().out.count(folder) == 3


def test_the_closing_table_gives_a_time_in_use_to_four_digits(stage, capsys):
    write_forecast(stage, 2000, 2200, 2300, 2400, 2450)
    print_closing(stage.folder, stage.plan)
    [row] = [line for line in capsys.readouterr().out.splitlines() if line.startswith("1002")]
    assert row.split()[-1] == "213,400"


def test_a_finished_string_shows_no_current(stage, capsys, monkeypatch):
    stage.status["strings"]["psu1"].update(state="finished", output="off", current_a=-0.001)
    stage.commit()
    monkeypatch.setattr("rig.cli.running.status.judged", lambda stored, *_, **__: stored)
    status(stage.folder.path)
    [row] = [line for line in capsys.readouterr().out.splitlines() if line.startswith("psu1")]
    assert row.split()[2:5] == ["finished", "off", "–"]


def test_a_bad_temperature_is_blamed_on_its_own_flag(rigd):
    assert "--ambient: " in rigd("analyze", "thermal", "on.ptw", "--ambient", "warm", status=2).stderr


def test_status_gives_the_life_and_the_progress_and_no_old_voltage(stage, capsys, monkeypatch):
    percent = write_forecast(stage, 2000, 2200, 2300, 2400, 2450)
    stage.status["devices"]["1019"]["state"] = "suspect"
    stage.status["strings"]["psu2"].update(stuck_on_h=2.5, unseen_h=4.0)
    stage.commit(instruments={"daq": {"role": "meter", "lost": True}})
    monkeypatch.setattr("rig.cli.running.status.judged", lambda stored, *_, **__: stored)
    status(stage.folder.path)
    printed = capsys.readouterr().out
    assert f"About {percent} % is done." in printed
    assert "Life of onoff: MTTF 2," in printed
    assert "psu2 was stuck on for 2.50 h" in printed
    assert "psu2 may have been lit unseen for up to 4.0 h" in printed
    states = [line.split()[2] for line in printed.splitlines() if line.split()[:1] in (["1019"], ["1020"])]
    assert states == ["suspect", "unread"]
    assert "8.7000" not in printed


def test_progress_shows_no_share_until_an_end_is_expected(stage):
    def first_line():
        screen = io.StringIO()
        with displaying(stage.folder, lambda: stage.status, screen, stage.plan):
            pass
        return screen.getvalue().splitlines()[1]

    assert first_line().startswith("[ ...] running, day 1")
    percent = write_forecast(stage, 2000, 2200, 2300, 2400, 2450)
    assert 50 < percent < 90
    assert first_line().startswith(f"[ {percent}%] running")


@pytest.mark.parametrize(
    ("replies", "plain"),
    [
        ([], "no reply within 2 s"),
        ([b"+8.7"], "only part of the reply came"),
        ([b"it's\n2\n"], "the reply makes no sense"),
    ],
)
def test_a_drivers_error_is_told_without_the_wire(replies, plain):
    def read(_):
        if replies:
            return replies.pop()
        raise TimeoutError

    transport = SimpleNamespace(write=lambda _: None, read=read, close=lambda: None)
    link = Link(Connection(address="TCPIP::127.0.0.1::5025::SOCKET", open_transport=lambda: transport))
    link.open()
    with pytest.raises(LinkError) as raised:
        link.ask("ROUT:SCAN (@1001:1020);:READ?")
    assert without_wire(f"daq is lost ({raised.value}).") == f"daq is lost ({plain})."
