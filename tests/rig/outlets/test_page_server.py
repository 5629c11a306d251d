import http.client
import json
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.life import Sample, survival_curve
from rig.cli.running.page import RunWatch, page
from rig.core.errors import InputError
from rig.core.folder import RunFolder
from rig.core.status import iso_time
from rig.outlets.page import curves
from rig.outlets.page.log import log_page
from rig.outlets.page.state import survival
from rig.plan.load import parse_plan
from rig.store.reader import Reader
from rig.store.writer import Writer
from tests.conftest import RIGD
from tests.postgres import postgres, postgres_url  # noqa: F401
from tests.rig.outlets.page_runs import EVERY_S, START, MadeRun, Outlet

ROUTES = ["/", "/data/state", "/data/log", "/data/voltage", "/data/wear", "/data/light", "/data/climate"]


def fetch(url, path, method="GET", **headers):
    with closing(http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read().decode()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return MadeRun(scans=60, changes=[(1, 30, 0.06, "jump")]).write(tmp_path_factory.mktemp("made"))


@pytest.fixture(scope="module")
def outlet(folder):
    with closing(Outlet(folder)) as served:
        yield served


def served_with(folder, **sections):
    return closing(Outlet(folder, parse_plan(MadeRun(sections=sections).plan_text(), "made", checked=False)))


@contextmanager
def page_command(*arguments):
    command = [RIGD, "page", "--port", "0", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            line = process.stdout.readline()
            yield process, line, re.search(r"http://\S+", line)[0]
        finally:
            process.kill()


def test_the_address_is_told_and_is_on_loopback(outlet):
    assert re.fullmatch(r"Live page: http://127\.0\.0\.1:\d+/", outlet.line)
    assert [fetch(outlet.url, path)[0] for path in ROUTES] == [200] * len(ROUTES)


def test_a_busy_port_falls_back_to_a_free_one(folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with served_with(folder, web={"port": port}) as outlet:
            assert urlsplit(outlet.url).port != port
            assert fetch(outlet.url, "/")[0] == 200


def test_a_host_that_cannot_be_is_a_problem_and_the_page_stays_on_loopback(folder):
    with served_with(folder, web={"host": "lab..pc", "port": 0}) as outlet:
        assert "cannot listen on lab..pc" in outlet.problems["page"]
        assert urlsplit(outlet.url).hostname == "127.0.0.1"


@pytest.mark.parametrize("host", ["localhost:9000", "LOCALHOST", "127.0.0.1:8090", "[::1]:8090"])
def test_local_names_are_served_on_any_port_as_through_a_tunnel(outlet, host):
    assert fetch(outlet.url, "/data/state", Host=host)[0] == 200


@pytest.mark.parametrize("host", ["example.org", "localhost.example.org", "127.0.0.1.example.org", "[", ""])
def test_other_names_are_refused(outlet, host):
    for path in ROUTES:
        status, text = fetch(outlet.url, path, Host=host)
        assert status in (400, 403)
        assert "made" not in text


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE"])
def test_the_page_is_read_only(outlet, method):
    assert {fetch(outlet.url, path, method)[0] for path in ROUTES} == {405}


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/data/voltage?led=9999", 400, "no such LED"),
        ("/data/wear?from=soon", 400, "from must be a number"),
        ("/data/climate?to=nan", 400, "to must be a number"),
        ("/data/log?topic=gossip", 400, "topic must be one of"),
        ("/data/log?after=1e300&before=-1e300", 200, '"events":[]'),
        ("/data/voltage?from=1e300&to=-1e300", 200, '"x":[]'),
        ("/static/../server.py", 404, "Not Found"),
    ],
)
def test_a_wrong_request_gets_its_cause(outlet, path, status, words):
    answer = fetch(outlet.url, path)
    assert answer[0] == status
    assert words in answer[1]


def test_bytes_that_are_not_http_leave_the_log_clean(outlet, caplog):
    with socket.create_connection(("127.0.0.1", urlsplit(outlet.url).port), timeout=60) as connection:
        connection.sendall(b"\x16\x03\x01 someone typed https\r\n\r\n")
        assert b" 400 " in connection.recv(100)
    assert not caplog.records


def test_nothing_of_the_plans_logins_is_sent(folder, monkeypatch):
    monkeypatch.setenv("LAB_PASSWORD", "hunter2")
    with served_with(
        folder, mqtt={"url": "mqtt://alice@127.0.0.1", "password_env": "LAB_PASSWORD"}
    ) as outlet:
        sent = "".join(fetch(outlet.url, path)[1] for path in ROUTES)
    assert "critical_level_v" in sent
    assert not re.search("hunter2|alice|LAB_PASSWORD|TCPIP", sent)


def test_the_state_is_served_while_the_store_cannot_be_read(tmp_path):
    with closing(Outlet(MadeRun(scans=5).write(tmp_path))) as outlet:
        outlet.context.reader.close()
        outlet.context.folder.database.write_bytes(b"not a database" * 1000)
        status, text = fetch(outlet.url, "/data/voltage")
        assert (status, "damaged" in text) == (503, True)
        assert json.loads(fetch(outlet.url, "/data/state")[1])["status"]["state"] == "running"


def test_nothing_heavy_is_loaded_before_a_curve_is_asked_for(folder):
    script = """
import sys
from pathlib import Path
from rig.cli.running.page import RunWatch
from rig.outlets.page import log, state
from rig.store.reader import Reader
def heavy():
    print(sorted({"numpy", "scipy", "matplotlib", "pandas"} & set(sys.modules)))
reader = Reader(Path(sys.argv[1]))
state.describe(RunWatch(reader, None).moment()), log.log_page(reader, "all", None, None)
heavy()
from rig.outlets.page import curves
curves.voltage(reader, reader.devices(), None, None), curves.wear(reader, reader.devices(), None, None)
heavy()
"""
    done = subprocess.run([sys.executable, "-c", script, folder], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["[]", "['numpy']"]


@pytest.mark.parametrize(("leds", "scans", "groups"), [(10, 9000, 1), (10, 4500, 2), (560, 130, 1)])
def test_thinning_never_hides_a_jump(tmp_path, leds, scans, groups):
    """Not in the first scans nor the last, not if it lasts one scan, not if the LED opens straight after."""
    at = [2, 33, scans // 2, scans // 2 + 1, scans - 1, scans, scans // 3, scans // 4]
    changes = [(led, scan, 0.05, None) for led, scan in enumerate(at)]
    changes += [(6, at[6] + 1, -0.05, None), (7, at[7] + 1, 30.0, None)]
    with Reader(MadeRun(leds, scans, groups, changes).write(tmp_path)) as reader:
        for start in (None, START + EVERY_S):
            drawn = curves.voltage(reader, reader.devices(), start, None)["curves"]
            assert len(drawn[0]["x"]) < scans / 5
            for curve, scan in zip(drawn, at, strict=False):
                point = int(np.searchsorted(curve["x"], START + scan * EVERY_S))
                assert curve["high"][point] - min(curve["low"][max(point - 1, 0) : point + 1]) > 0.048
            sound = drawn[len(at)]
            assert max(sound["high"]) - min(sound["low"]) < 0.01


def test_a_verdict_is_marked_at_the_change_not_at_its_detection(outlet):
    (verdict,) = json.loads(fetch(outlet.url, "/data/voltage?string=psu1")[1])["verdicts"]
    assert verdict["time"] == pytest.approx(START + 30 * EVERY_S, abs=0.01)
    assert not json.loads(fetch(outlet.url, "/data/voltage?string=psu2")[1])["verdicts"]


@given(st.lists(st.tuples(st.integers(1, 12), st.booleans()), min_size=1, max_size=25))
def test_the_survival_curve_is_that_of_the_analyses(lives):
    times, failed = np.array(lives, float).T
    theirs = survival_curve(Sample(times, np.where(failed, times, np.inf), np.ones(len(times), int)))
    columns = theirs.time, theirs.survival, theirs.lower, theirs.upper, theirs.at_risk, theirs.failures
    np.testing.assert_allclose(np.reshape(survival(lives)["steps"], (-1, 6)), np.column_stack(columns))


def test_the_log_pages_back_through_every_event_once(tmp_path):
    made = MadeRun(scans=5, changes=[(0, 2, 0.1, "jump")], notes=["note"] * 1000)
    with Reader(made.write(tmp_path)) as reader:
        numbers, more = [], True
        while more:
            found = log_page(reader, "all", None, numbers[-1] if numbers else None)
            numbers, more = numbers + [event["number"] for event in found["events"]], found["more"]
        assert numbers == list(range(1002, 0, -1))
        assert [event["kind"] for event in log_page(reader, "leds", None, None)["events"]] == ["jump"]
        assert [event["number"] for event in log_page(reader, "all", 1000, None)["events"]] == [1002, 1001]


@pytest.mark.parametrize(("age_s", "stale"), [(0, False), (3600, True)])
def test_a_run_in_a_database_is_stale_once_its_status_is_old(tmp_path, age_s, stale):
    with Reader(
        MadeRun(scans=5, simulated=False).write(tmp_path, time=iso_time(time.time() - age_s))
    ) as reader:
        assert (RunWatch(reader, None).moment().silent_s is not None) == stale


def test_a_folder_without_its_daemon_is_not_shown_as_running(folder):
    with Reader(folder) as reader:
        assert RunWatch(reader, RunFolder(folder)).moment().status["state"] == "interrupted"


def test_the_command_serves_a_folder_until_ctrl_c(folder):
    with page_command("--dir", folder) as (process, _, url):
        assert len(json.loads(fetch(url, "/data/wear")[1])["curves"]) == 20
        process.send_signal(signal.SIGINT)
        assert (process.stdout.read(), process.wait()) == ("", 0)


def test_the_command_serves_postgresql_and_shows_no_password_when_it_goes(postgres, postgres_url, outlet):  # noqa: F811
    MadeRun(scans=60, changes=[(1, 30, 0.06, "jump")]).write(postgres_url)
    with_password = postgres_url.replace("rigd@", f"guarded:{postgres.PASSWORD}@")
    with page_command("--db", with_password, "--run", "made") as (_, line, url):
        answers = [fetch(url, path) for path in ROUTES]
        own = [fetch(outlet.url, path) for path in ROUTES]
        assert json.loads(answers[1][1]) == json.loads(own[1][1]) | {"commands": None}
        assert answers[2:] == own[2:]
        postgres.stop()
        failures = [fetch(url, path) for path in ROUTES[1:]]
    assert {status for status, _ in failures} == {503}
    assert postgres.PASSWORD not in f"{line}{answers}{failures}"


def test_a_server_has_an_overview_that_leads_to_each_run(postgres_url):  # noqa: F811
    now = iso_time(time.time())
    MadeRun(scans=5).write(postgres_url, time=now)
    for name, changes in {
        "done": {"state": "finished"},
        "silent": {"time": iso_time(time.time() - 7200)},
    }.items():
        with Writer(postgres_url) as writer:
            writer.begin(f"{name}-1", name, False, START, MadeRun().devices)
            writer.commit([], {"status": json.dumps(MadeRun().status() | {"name": name} | changes)})
    with page_command("--db", postgres_url) as (_, _, url):
        runs = json.loads(fetch(url, "/data/runs")[1])["runs"]
        assert [(run["name"], run["state"]) for run in runs] == [
            ("silent", "interrupted"),
            ("made", "running"),
            ("done", "finished"),
        ]
        assert "overview.js" in fetch(url, "/")[1]
        assert {fetch(url, f"/run/made-1{path}")[0] for path in (*ROUTES, "/static/main.js")} == {200}
        assert json.loads(fetch(url, "/run/done-1/data/state")[1])["status"]["name"] == "done"
        assert "at least 89 %" in fetch(url, "/run/made-1/data/life")[1]
        assert fetch(url, "/run/nobody/data/state")[0] == 400


def test_the_command_refuses_what_is_not_a_run(tmp_path):
    with pytest.raises(InputError, match="holds no run"):
        page(tmp_path)
    with Writer(tmp_path) as writer:
        writer.begin("new", "new", False, START, MadeRun().devices)
    with pytest.raises(InputError, match="recorded nothing yet"):
        page(tmp_path)
