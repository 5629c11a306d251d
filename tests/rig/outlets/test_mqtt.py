import json
import re
import socket
import time

import psutil
import pytest

from rig.outlets import feed
from rig.outlets.mqtt import built_in, publisher
from rig.outlets.mqtt.publisher import serve
from tests.mosquitto import Subscriber, answers, mosquitto, serve_mosquitto, until
from tests.rig.outlets.mail_server import authority
from tests.rig.outlets.staged import brisk, stage

__all__ = ["authority", "brisk", "mosquitto", "stage"]
pytestmark = pytest.mark.usefixtures("brisk")

AWKWARD = '<script>alert(1)</script>\n+/#"=1+1 ž'


def notes(subscriber):
    return [event["reason"] for event in subscriber.payloads("event/note")]


def port_told(stage):
    return int(re.search(r"mosquitto_sub -h 127.0.0.1 -p (\d+) ", until(lambda: stage.told)[-1])[1])


def brokers():
    children = [child for child in psutil.Process().children() if child.status() != psutil.STATUS_ZOMBIE]
    return [child for child in children if "rig.outlets.mqtt.broker" in child.cmdline()]


def test_topics_are_flat_json_with_the_fixed_qos_and_retention(stage, mosquitto):
    stage.status["devices"]["1002"]["voltage_v"] = float("nan")
    stage.run_for(10)
    stage.commit(stage.verdict("1001"), stage.event("note", AWKWARD), simulated=True, actions=["a", "b"])
    with mosquitto.subscribe() as live, stage.serving(serve, mqtt={"url": mosquitto.url}):
        assert until(lambda: notes(live)) == [AWKWARD]
        with mosquitto.subscribe() as late:
            until(lambda: len({m.topic for m in list(late.heard) if m.retained}) == 27)
            assert not late.under("event")
    assert {m.topic.removeprefix("rigd/onoff_90C/") for m in live.heard} == {
        *("availability", "status", "chamber/oven", "event/short", "event/note"),
        *(f"supply/psu{n}" for n in range(1, 5)),
        *(f"device/{n}" for n in range(1001, 1021)),
    }
    for message in live.heard:
        part = message.topic.split("/")[2]
        assert message.qos == (part in ("availability", "status", "event"))
        if part != "availability":
            payload = json.loads(message.text, parse_constant=pytest.fail)
            assert payload["time"] == "2026-03-01T21:00:00.000Z"
            assert payload["simulated"] is True
            assert not any(isinstance(value, dict | list) for value in payload.values())
    assert live.payloads("device/1002")[0]["voltage_v"] is None
    assert live.payloads("chamber/oven")[0]["probe_1031_c"] == 90.3
    status = {"state": "running", "cycles": 600, "exposure_h": 10, "failures": 1, "actions": "a\nb"}
    assert status.items() <= live.payloads("status")[0].items()
    event = {"id": "0123456789abcdef-1", "device": "1001", "after_v": 5.8, "evidence_readings": 3}
    assert event.items() <= live.payloads("event/short")[0].items()


def test_a_lost_instrument_of_any_role_and_its_stale_leds_are_published(stage, mosquitto):
    instruments = {"daq": {"role": "meter", "lost": True}, "shelf": {"role": "positioner", "lost": False}}
    stage.status["devices"]["1001"]["serial"] = "W01"
    stage.commit(
        stage.verdict("1001"), instruments=instruments, restart_command="rigd start --db postgresql://ada@db"
    )
    stage.commit(store_error="it blocks", unstored_alerts=[{"message": "1002 opened."}])
    with mosquitto.subscribe() as live, stage.serving(serve, mqtt={"url": mosquitto.url}):
        assert until(lambda: live.payloads("event/short"))[0]["serial"] == "W01"
    states = [(each["role"], each["state"]) for each in live.payloads("instrument")[:2]]
    assert states == [("meter", "lost"), ("positioner", "ok")]
    assert live.payloads("device/1005")[0]["stale"] is True
    status = live.payloads("status")[0]
    assert (status["healthy"], status["unstored_alerts"], status["expected_progress"]) == (
        False,
        "1002 opened.",
        None,
    )
    assert "ada@" not in str(live.heard)


def test_only_the_status_is_repeated_without_news(stage, mosquitto):
    with mosquitto.subscribe() as live, stage.serving(serve, mqtt={"url": mosquitto.url}):
        until(lambda: live.under("status"))
        stage.run_for(0.1)  # any longer without a reading, and the LEDs would be stale
        stage.status["devices"]["1003"]["voltage_v"] = 8.69
        stage.commit()
        until(lambda: len(live.under("status")) > 3 and len(live.under("device/1003")) == 2)
        assert len(live.under("device")) == 21


def test_an_event_is_found_even_where_the_stores_files_do_not_show_a_change(stage, mosquitto, monkeypatch):
    monkeypatch.setattr(feed, "_SETTLING_S", -3600)
    monkeypatch.setattr(feed, "_LONGEST_S", 0.5)
    with mosquitto.subscribe() as live, stage.serving(serve, mqtt={"url": mosquitto.url}):
        until(lambda: len(live.under("status")) > 1)
        stage.commit(stage.event("note", "unseen"))
        assert until(lambda: notes(live)) == ["unseen"]


def test_a_restarted_broker_gets_the_latest_state_and_a_restarted_outlet_repeats_no_event(stage, mosquitto):
    with mosquitto.subscribe() as live:
        with stage.serving(serve, mqtt={"url": mosquitto.url}):
            until(lambda: live.under("status"))
            mosquitto.stop()
            for number in range(250):
                stage.status["devices"]["1001"]["voltage_v"] = number
                stage.commit(stage.event("note", str(number)))
            assert "the connection is refused" in until(lambda: stage.problems.get("mqtt"))
            mosquitto.start()
            until(lambda: len(notes(live)) == 250 and not stage.problems["mqtt"])
            assert {led["voltage_v"] for led in live.payloads("device/1001")} <= {8.7, 249}
            mosquitto.stop()
            mosquitto.forget()
            mosquitto.start()
            with mosquitto.subscribe() as fresh:
                assert until(lambda: fresh.payloads("device/1001"))[0]["voltage_v"] == 249
                assert fresh.texts("availability") == ["online"]
        stage.commit(stage.event("note", "250"))
        with mosquitto.subscribe() as fresh:
            with stage.serving(serve, mqtt={"url": mosquitto.url}):
                pass
            until(lambda: fresh.texts("availability")[-2:] == ["online", "offline"])
            assert notes(fresh) == ["250"]
        assert notes(live)[:250] == list(map(str, range(250)))
    assert set(re.findall(r"as (rigd\S*)", mosquitto.log)) == {"rigd-onoff_90C-01234567"}


def test_a_frozen_broker_is_given_up_and_loses_no_event(stage, mosquitto, monkeypatch):
    monkeypatch.setattr(publisher, "TIMEOUT_S", 0.5)
    with mosquitto.subscribe() as live, stage.serving(serve, mqtt={"url": mosquitto.url}):
        until(lambda: live.under("status"))
        mosquitto.freeze()
        stage.commit(stage.event("note", "meanwhile"))
        assert "it does not answer" in until(lambda: stage.problems.get("mqtt"))
        mosquitto.thaw()
        until(
            lambda: notes(live) and not stage.problems["mqtt"] and live.texts("availability")[-1] == "online"
        )
        assert len({event["id"] for event in live.payloads("event")}) == 1


def test_a_broker_that_never_answers_is_hung_up_on_each_time(stage, monkeypatch):
    monkeypatch.setattr(publisher, "TIMEOUT_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        with stage.serving(serve, mqtt={"url": f"mqtt://127.0.0.1:{mute.getsockname()[1]}"}):
            for _ in range(3):
                with mute.accept()[0] as link, link.makefile("rb") as heard:
                    link.settimeout(30)
                    heard.read()  # to its end
        assert "it does not answer" in stage.problems["mqtt"]


def test_trouble_that_the_daemon_cannot_store_makes_the_status_unhealthy(stage, mosquitto):
    def reached(**wanted):
        return until(lambda: any(wanted.items() <= status.items() for status in live.payloads("status")))

    with mosquitto.subscribe() as live:
        with stage.serving(serve, mqtt={"url": mosquitto.url}) as context:
            reached(healthy=True)
            stage.commit(store_error="the disk is full")
            reached(healthy=False, store_error="the disk is full")
            stage.commit(store_error=None)
            context.heard_at = time.monotonic() - 31
            reached(healthy=False, state="unresponsive")
            context.daemon_died = True
        reached(healthy=False, state="interrupted", reason="rigd died without a word")


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({}, None),
        ({"password": "wrong-secret"}, "it refuses rigd"),
        ({"ca_file": None}, "its certificate is not trusted"),
        ({"host": "localhost"}, "Hostname mismatch"),
        ({"ca_file": "absent.pem"}, "cannot read the ca_file absent.pem"),
    ],
)
def test_tls_is_verified_and_the_login_used(stage, authority, monkeypatch, caplog, change, fault):
    with serve_mosquitto(authority) as broker, broker.subscribe() as live:
        given = {"host": "127.0.0.1", "password": broker.PASSWORD, "ca_file": authority.file} | change
        monkeypatch.setenv("RIGD_MQTT_PASSWORD", given["password"])
        section = {"url": f"mqtts://rig%40lab@{given['host']}:{broker.tls_port}", "ca_file": given["ca_file"]}
        with stage.serving(serve, mqtt=section):
            if fault:
                assert fault in until(lambda: stage.problems.get("mqtt"))
                assert not live.heard
            else:
                until(lambda: live.under("status"))
    assert given["password"] not in f"{caplog.text}{stage.told}{stage.problems}{live.heard}"


def test_the_built_in_broker_takes_a_free_port_and_is_restarted_on_it(stage, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        monkeypatch.setattr(publisher, "BUILT_IN_PORT", busy.getsockname()[1])
        with stage.serving(serve):
            port = port_told(stage)
            assert port != busy.getsockname()[1]
            [broker] = brokers()
            assert {link.laddr.ip for link in broker.net_connections()} == {"127.0.0.1"}
            with Subscriber(port) as live, Subscriber(port, "rigd/+/status") as choosy:
                until(lambda: len(live.under("device")) >= 20 and choosy.heard)
                assert choosy.heard == choosy.under("status")
                broker.kill()
                stage.commit(day=2)
                until(lambda: [other for other in brokers() if other.pid != broker.pid])
                stage.commit(day=3)
                until(lambda: live.payloads("status")[-1]["day"] == 3)
            assert len(stage.told) == 1
    assert not brokers()
    assert not answers(port)


def test_a_swollen_built_in_broker_is_replaced(stage, monkeypatch, caplog):
    with stage.serving(serve):
        port_told(stage)
        [first] = brokers()
        monkeypatch.setattr(built_in, "MOST_BYTES", 1e6)
        until(lambda: not first.is_running())
    assert "it has grown too large" in caplog.text
