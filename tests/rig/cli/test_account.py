"""Each command that reads a file says how it read it."""

import json

import pytest
from typer.testing import CliRunner

from rig.cli import main

LIVES = (
    "Hours,Status,No. of units,Maker\n410,F,1,a\n780,F,2,b\n1130,F,1,a\n1390,F,3,b\n1720,F,1,a\n2000,S,12,b\n"
)
LOG = "hours,Position,Vf (V),flux (lm)\n" + "".join(
    f"{hours},{led},{3 + led / 100},{1000 * 0.9 ** (led * hours / 1000):.2f}\n"
    for hours in range(0, 3000, 250)
    for led in (1, 2, 3)
)
SPECTRUM = "nm,mW/nm,Note\n" + "".join(f"{nm},{nm / 100},x\n" for nm in range(380, 781, 10))


def printed(*arguments):
    return CliRunner().invoke(main.app, list(map(str, arguments)), catch_exceptions=False).stdout


@pytest.mark.parametrize(
    ("command", "text", "ending"),
    [
        (["analyze", "mttf"], LIVES, "count 'No. of units'; unused 'Maker'. That makes 20 units, 8 failed."),
        (
            ["analyze", "decay"],
            LOG,
            "readings 'flux (lm)'; unused 'Vf (V)'. That makes 3 units, 36 readings.",
        ),
        (
            ["analyze", "spectrum"],
            SPECTRUM,
            "values (W/nm) 'mW/nm'; unused 'Note'. That makes 1 unit, 41 readings.",
        ),
        (["detect"], LOG, "readings 'Vf (V)'; unused 'flux (lm)'. That makes 3 units, 36 readings."),
    ],
)
def test_a_result_begins_with_the_account(tmp_path, command, text, ending):
    (file := tmp_path / "table.csv").write_text(text)
    line = printed(*command, file).splitlines()[0]
    assert line.endswith(ending)
    read = json.loads(printed(*command, file, "--json"))["read"]
    assert read["line"] == line
    assert [column["header"] for column in read["columns"]] == text.splitlines()[0].split(",")


def test_a_doubt_is_among_the_results_warnings(tmp_path):
    (file := tmp_path / "table.csv").write_text(LIVES)
    assert printed("analyze", "mttf", file).count("Warning: Rows that differ in 'Maker'") == 1
    assert "--group 'Maker'" in json.loads(printed("analyze", "mttf", file, "--json"))["warnings"][0]


def test_running_out_of_memory_is_told_in_words(monkeypatch, capsys):
    monkeypatch.setattr(main, "app", lambda prog_name: bytearray(2**62))
    with pytest.raises(SystemExit, match="1"):
        main.main()
    assert "run out of memory" in capsys.readouterr().err
