"""Ten real daemons share one PostgreSQL and one Mosquitto, and the manual's queries read what they stored."""

import json
import re
import subprocess
from contextlib import ExitStack
from pathlib import Path

import psycopg
import pytest

from rig.store import schema
from rig.store.reader import Reader
from tests.conftest import RIGD, ROOT
from tests.mosquitto import mosquitto, until
from tests.rig.store.made import begun, content, minutes, sql, state, verdict

__all__ = ["mosquitto"]

MANUAL = (ROOT / "docs" / "tables.md").read_text(encoding="utf-8")
PLAN = Path(__file__).with_name("tiny.yaml").read_text(encoding="utf-8")


@pytest.mark.timeout(600)
def test_ten_rigs_neither_mix_nor_lose_rows_or_topics(tmp_path, postgres_url, mosquitto, rigd):
    names = [f"rig{n}" for n in range(10)]
    with mosquitto.subscribe() as listener, ExitStack() as stack:
        daemons = []
        for n, name in enumerate(names):
            plan = PLAN.replace("name: tiny", f"name: {name}").replace(
                "duration: 18 h", f"duration: {60 + 10 * n} min"
            )
            (tmp_path / f"{name}.yaml").write_text(plan, encoding="utf-8")
            command = [RIGD, "start", "--plan", f"{name}.yaml", "--simulate", "--seed", str(n)]
            command += ["--db", postgres_url, "--mqtt", mosquitto.url]
            output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
            daemons.append(stack.enter_context(subprocess.Popen(command, cwd=tmp_path, **output)))
            stack.callback(daemons[-1].kill)
        for daemon in daemons:
            said = daemon.communicate()[0]
            assert daemon.returncode == 0, said
            assert "incomplete" not in said
        until(lambda: listener.texts("availability").count("offline") >= 10)

    listed = {run["name"]: run for run in json.loads(rigd("runs", "--db", postgres_url, "--json").stdout)}
    assert sorted(listed) == names
    for n, name in enumerate(names):
        run, folder = listed[name], tmp_path / "runs" / name
        assert (run["state"], run["simulated"], run["scans"]) == ("finished", True, 6 + n)
        here = content(folder, run["id"])
        here["state"] = [row for row in here["state"] if row[0] == "status"]
        assert content(postgres_url, run["id"]) == here

        def heard(part, name=name):
            return [json.loads(m.text) for m in listener.under(part) if m.topic.startswith(f"rigd/{name}/")]

        with Reader(folder) as reader:
            events, status = reader.events(), reader.status()
        assert [each["reason"] for each in {e["id"]: e for e in heard("event")}.values()] == [
            event.message for event in events
        ]
        assert (heard("status")[-1]["state"], heard("status")[-1]["cycles"]) == ("finished", 6 + n)
        assert heard("device/1003")[-1]["voltage_v"] == pytest.approx(status["devices"]["1003"]["voltage_v"])
    assert (
        len({event["id"] for event in listener.payloads("event")})
        == sql(postgres_url, "SELECT count(*) FROM events")[0][0]
    )


def as_grafana_sends(query):
    between = "BETWEEN '2027-01-15T08:00:00Z' AND '2027-01-15T09:59:59Z'"
    query = re.sub(r"\$__timeFilter\((\w+)\)", rf"\1 {between}", query)
    hours = r'floor(extract(epoch from \1)/3600)*3600 AS "time"'
    query = re.sub(r"\$__timeGroupAlias\((\w+), \$__interval\)", hours, query)
    return query.replace("${run:sqlstring}", "'run-a'")


def test_the_manuals_queries_answer_a_read_only_user(postgres_url):
    for id, name in (("run-b", "beta"), ("run-a", "alpha")):
        with begun(postgres_url, id, name) as writer:
            latest = state(3.0, time="2020-01-01T00:00:00.000Z", healthy=True, exposure_h=3.0, failures=1)
            writer.commit([*minutes(1, 180), verdict(19, "open", "1001", 1.0)], latest)
    role, *queries = re.findall(r"```sql\n(.*?)```", MANUAL, re.DOTALL)
    with psycopg.connect(postgres_url, autocommit=True) as connection:
        connection.execute(f"{role}\nSET ROLE grafana")
        choices, voltages, climate, alerts, rigs = (
            connection.execute(as_grafana_sends(q)).fetchall() for q in queries
        )
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            connection.execute("DELETE FROM samples")
    assert ("alpha (simulated), 2027-01-15", "run-a") in choices
    assert sorted((led, round(volts, 2)) for _, led, volts in voltages)[::2] == [
        ("1001", 8.1),
        ("1002", 8.2),
        ("1003", 8.3),
    ]
    assert [(name, round(celsius, 1)) for _, name, celsius in climate] == [("oven chamber", 90.3)] * 2
    assert [row[1:] for row in alerts] == [("open", "open")]
    assert [row[:6] for row in rigs] == [(name, True, "running", True, 3.0, 1) for name in ("alpha", "beta")]
    assert rigs[0][6] > 86400


def test_the_manuals_pandas_example_reads_either_database(target):
    with begun(target, name="onoff_90C") as writer:
        writer.commit(minutes(1, 130), {})
    url = (
        f"sqlite:///{target.as_posix()}" if isinstance(target, Path) else target.replace("://", "+psycopg://")
    )
    (example,) = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    exec(example.replace("sqlite:///runs/onoff_90C/run.sqlite", url), names := {})
    assert names["hourly"].shape == (3, 3)
    assert str(names["hourly"].index[0]) == "2027-01-15 08:00:00+00:00"


def test_the_manual_names_every_table_and_column(tmp_path):
    begun(tmp_path).close()
    tables = MANUAL.partition("## The tables")[2].partition("## pandas")[0]
    described = dict(re.findall(r"^\| `(\w+)` \| (.*?) \|", tables, re.MULTILINE))
    for table, columns in described.items():
        assert [(name,) for name in re.findall(r"`(\w+)`", columns)] == sql(
            tmp_path, f"SELECT name FROM pragma_table_info('{table}')"
        )
    assert all(f"`{table}`" in tables for table in schema.metadata.tables)
    assert "readings" in described
