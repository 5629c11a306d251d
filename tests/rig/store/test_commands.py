"""`rigd export` and `rigd runs`."""

import csv
import errno
import io
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from rig.cli.main import main
from rig.plan.load import load_plan
from rig.store import export
from tests.conftest import RIGD, ROOT, need
from tests.rig.store.made import DEVICES, begun, content, minutes, note, scan, sql, state, verdict, volts

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX's pipes and permissions")
FOLDER = Path("runs/alpha")


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    """The command in this process, in a folder that has `runs/alpha`."""
    monkeypatch.chdir(tmp_path)
    FOLDER.mkdir(parents=True)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["rigd", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        printed = capsys.readouterr()
        assert end.value.code == status, printed
        return printed.out + printed.err if status else printed.out

    return run


@pytest.fixture
def writer(call):
    """A run that is still going."""
    with begun(FOLDER.resolve()) as writer:
        writer.commit([*minutes(1, 20), verdict(3, "jump", "1002", 0.25)], state(2.0, "finished"))
        yield writer


def rows(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def test_samples_carry_their_conditions(call, writer):
    writer.commit([scan(21, odd={1001: (None, "missing"), 1002: (9.9e37, "overload")})], {})
    lines = call("export", "samples").splitlines()
    assert len(lines) == 1 + 63
    assert lines[0].startswith("time,device,exposure_h,voltage_v,quality,current_a,temperature_c,")
    assert lines[-3:] == [
        "2027-01-15T08:21:00.000Z,1001,0.35,,missing,1.0,90.25,cc,21,21,main,psu1,1",
        "2027-01-15T08:21:00.000Z,1002,0.35,9.9e+37,overload,1.0,90.25,cc,21,21,main,psu1,1",
        f"2027-01-15T08:21:00.000Z,1003,0.35,{volts(21, 1003)},good,0.7,90.25,cc,21,21,main,psu2,1",
    ]


def test_a_server_gives_the_same_exports_as_the_folder(call, writer, postgres_url):
    begun(postgres_url, "run-b", "beta").close()
    assert "holds all 20 scans of run run-a" in call("export", "database", postgres_url)
    assert json.loads(call("export", "database", postgres_url, "--json"))["scans"] == 20
    for table, count in {"samples": 60, "events": 3, "life": 3, "climate": 20, "wear": 6}.items():
        text = call("export", table, "--dir", FOLDER)
        assert call("export", table, "--db", postgres_url, "--run", "alpha") == text
        objects = json.loads(call("export", table, "--json"))
        assert len(objects) == len(rows(text)) == count
        assert list(objects[0]) == list(rows(text)[0])
        assert objects[0]["simulated"] is True


def test_life_follows_the_criterion(call, writer):
    def lives(*flags):
        return [
            (row["time_h"], row["failed"], row["criterion"]) for row in rows(call("export", "life", *flags))
        ]

    assert lives() == [("2.0", "0", "hard")] * 3
    assert lives("--criterion", "first-jump")[1] == ("0.25", "1", "first-jump")


def test_life_has_each_steps_exposure_and_temperature(call):
    plan = load_plan(str(ROOT / "config" / "step_stress_60_90C.yaml"))
    ((name, group),) = plan.groups.items()
    devices = [replace(device, group=name) for device in DEVICES]
    with begun(FOLDER, devices=devices, plan=plan.text) as writer:
        writer.commit([verdict(1, "open", "1001", 5.0)], state(10.0, steps=[4.0, 6.0]))
    failed, alive, _ = json.loads(call("export", "life", "--json"))
    assert [failed[f"step{n}_h"] for n in (1, 2, 3)] == [4.0, 1.0, 0.0]
    assert [alive[f"step{n}_h"] for n in (1, 2, 3)] == [4.0, 6.0, 0.0]
    assert (failed["step1_c"], failed["temperature_c"], failed["current_a"]) == (60, None, group.current_a)


def test_an_empty_run_gives_a_header_or_an_empty_array(call):
    begun(FOLDER).close()
    assert call("export", "samples").count("\n") == 1
    assert json.loads(call("export", "events", "--json")) == []
    assert [row["time_h"] for row in rows(call("export", "life"))] == ["0.0"] * 3


def test_text_stays_text_in_a_spreadsheet(call, writer):
    formulas = ["=1+1", "+1", "-2+3", "@SUM(A1)", " =1+1", "\t=1"]
    plain = ['said "hot", left', "two\nlines\rhere", "90 °C; σ 💡"]
    writer.commit([note(n, words) for n, words in enumerate(formulas + plain, 4)], {})
    found = rows(call("export", "events"))[3:]
    assert [row["message"] for row in found] == [f"'{words}" for words in formulas] + plain
    assert [
        each["message"] for each in json.loads(call("export", "events", "--json"))[3:]
    ] == formulas + plain
    assert list(export.csv_lines(export.Sheet(["wear_v"], [[-0.5]]))) == ["wear_v\n", "-0.5\n"]


def test_out_holds_what_would_be_printed(call, writer):
    for name in ("samples.csv", FOLDER / "samples.csv") * 2:
        assert call("export", "samples", "--out", name) == ""
        assert Path(name).read_bytes().decode() == call("export", "samples", "--out", "-")
    call("export", "life", "--out", "life.json")
    assert len(json.loads(Path("life.json").read_text())) == 3


def test_an_export_that_breaks_off_leaves_the_old_file(call, writer, monkeypatch):
    def no_room(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("old.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", no_room)
    assert "cannot write old.csv: No space left" in call("export", "samples", "--out", "old.csv", status=1)
    sql(FOLDER, "DELETE FROM scans WHERE scan = 15")
    assert "is damaged" in call("export", "samples", "--out", "old.csv", status=2)
    assert Path("old.csv").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["old.csv", "runs"]


@posix
def test_out_never_overwrites_a_run(call):
    with begun(FOLDER) as writer:
        writer.commit(minutes(1, 5), state())
    before = content(FOLDER)
    Path("link.csv").symlink_to(FOLDER / "run.sqlite")
    shutil.copy(FOLDER / "run.sqlite", "backup")
    (FOLDER / "mail.json").write_text("{}")
    own = [FOLDER / name for name in ("run.sqlite", "run.sqlite-wal", "control.json", "mail.json")]
    for name in (*own, "link.csv", "backup"):
        assert "would overwrite" in call("export", "life", "--out", name, status=2)
    assert content(FOLDER) == content("backup") == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("export life --out runs", "is a folder"),
        ("export life --out nowhere/life.csv", "cannot write nowhere/life.csv"),
        ("export life --out life.xls", "end the name in .csv"),
        ("export life --criterion dead", "choose from hard, first-jump, soft"),
        ("export samples --group cold", "no group named 'cold'; choose one of main"),
        ("export events --dir runs", "holds no run"),
        ("export events --run beta", "no run named 'beta'"),
        ("export events --dir runs/alpha --db a.db", "not both"),
        ("export database runs/alpha", "the run's own database"),
        ("runs --dir nowhere", "there is no folder nowhere"),
        ("runs --db a.db", "there is no database at a.db"),
    ],
)
def test_a_wrong_flag_is_explained(call, writer, arguments, words):
    assert words in call(*arguments.split(), status=2).replace(os.sep, "/")


@posix
def test_a_closed_pipe_ends_the_export_quietly(writer):
    writer.commit(minutes(21, 2000), {})
    with subprocess.Popen(
        [RIGD, "export", "samples"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        assert child.stdout.readline().startswith(b"time,")
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)


def test_the_output_is_utf_8_whatever_the_code_page(writer, rigd):
    writer.commit([note(4, "σ at 90 °C")], {})
    assert "σ at 90 °C" in rigd("export", "events", env=os.environ | {"PYTHONIOENCODING": "cp1252"}).stdout


@posix
@pytest.mark.parametrize("left", [(), ("-wal",), ("-wal", "-shm")], ids=["closed", "archived", "crashed"])
def test_a_read_only_folder_is_exported_whole(writer, left):
    if not left:
        writer.close()
    sealed = Path("sealed")
    sealed.mkdir()
    for ending in ("", *left):
        Path(shutil.copy(FOLDER / f"run.sqlite{ending}", sealed)).chmod(0o444)
    sealed.chmod(0o555)
    command = [RIGD, "export", "samples", "--dir", sealed]
    if os.geteuid() == 0:  # permissions bind root only once it has given up its exemption
        need(shutil.which("setpriv"), "setpriv")
        command = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override", *command]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.stderr, len(rows(done.stdout))) == ("", 60)
    assert len(list(sealed.iterdir())) == 1 + len(left)
    sealed.chmod(0o755)


def test_runs_lists_folders_and_tells_of_a_dead_daemon_and_a_damaged_run(call):
    assert call("runs") == "There is no run under runs.\n"
    known = {"time": "2027-01-16T09:30:00.000Z", "healthy": True, "exposure_h": 1234.5, "failures": 1}
    with begun(FOLDER, name="[b]α\x1b") as writer:
        writer.commit([], state(surviving=2, strings={}, actions=[], **known))
    (listed,) = json.loads(call("runs", "--json"))
    assert (listed["id"], listed["state"], listed["healthy"]) == ("run-a", "interrupted", False)
    line = f"[b]α interrupted 2027-01-16 09:30 1,234.5 h 1 of 3 simulated {FOLDER}"
    assert call("runs").splitlines()[1].split() == line.split()
    assert call("runs", "--db", FOLDER).split()[-1] == "run-a"
    Path("runs/broken").mkdir()
    Path("runs/broken/run.sqlite").write_text("nonsense" * 100)
    printed = call("runs", status=2)
    assert "interrupted" in printed
    assert "is not a rigd database" in printed


def test_opening_a_run_loads_nothing_heavy(writer):
    code = "import sys, rig.store.reader as r; r.open_run().status(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "scipy", "pandas", "matplotlib", "alembic", "psycopg", "pydantic"} & set(
        loaded.split()
    )
