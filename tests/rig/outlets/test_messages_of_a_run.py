"""The real daemon, a real broker and a real mail server."""

import os
import re
import select
import socket
import subprocess
from contextlib import contextmanager

import psutil

from rig.store.reader import Reader
from tests.conftest import RIGD
from tests.mosquitto import Subscriber, serve_mosquitto, until
from tests.rig.outlets.mail_server import MailServer, authority, body, read_mail
from tests.rig.plan.plans import edited

__all__ = ["authority"]

NOTE = "<script>x</script> + # =1+1"


@contextmanager
def daemon(folder, *flags, **environment):
    command = [RIGD, "start", "--plan", "plan.yaml", "--simulate", "--dir", "run", *flags]
    with (
        (folder / "output").open("a") as output,
        subprocess.Popen(
            command, cwd=folder, stdout=output, stderr=output, env=os.environ | environment
        ) as process,
    ):
        try:
            yield process
        finally:
            process.kill()


def has_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def kill_a_daemon(folder):
    """The statuses that its built-in broker sent, and its descendants."""
    with daemon(folder, "--speed", "60") as process:
        told = until(lambda: re.search(r"mosquitto_sub .* -p (\d+)", (folder / "output").read_text("utf-8")))
        with Subscriber(int(told[1])) as live:
            until(lambda: live.under("status"))
            family = psutil.Process(process.pid).children(recursive=True)
            for each in (psutil.Process(process.pid), *family):  # they stay in memory for months
                assert not any("/scipy/" in library.path for library in each.memory_maps())
            process.kill()
            until(lambda: live.texts("availability")[-1] == "offline")
    return live.payloads("status"), family


def test_nothing_is_lost_or_doubled_when_the_servers_and_the_daemon_restart(tmp_path, authority, rigd):
    with (
        serve_mosquitto(authority) as broker,
        broker.subscribe() as live,
        MailServer("starttls", authority, login=True) as mail,
    ):
        mqtt_url = f"mqtts://rig%40lab@127.0.0.1:{broker.tls_port}"
        sections = [
            "simulation: {life_scale: 60 h}\nweb: {port: 0}",
            f"mqtt: {{url: '{mqtt_url}', ca_file: {authority.file}}}",
            f"email: {{url: '{mail.url}', from: a@lab.test, to: b@lab.test, ca_file: {authority.file}}}",
        ]
        (tmp_path / "plan.yaml").write_text(edited(*sections), encoding="utf-8")
        flags = ["--mqtt", mqtt_url, "--smtp", mail.url]
        passwords = {"RIGD_MQTT_PASSWORD": broker.PASSWORD, "RIGD_SMTP_PASSWORD": mail.PASSWORD}

        def printed(words):
            return until(lambda: words in (tmp_path / "output").read_text("utf-8"))

        with daemon(tmp_path, *flags, "--speed", "60", **passwords) as first:
            until(lambda: live.under("event/started"))
            broker.stop()
            mail.stop()
            rigd("note", NOTE, "--dir", "run")
            printed("cannot publish")
            broker.start()
            until(lambda: live.under("event/note"))
            first.terminate()
            first.wait()
        printed("Mail: 1 not sent")
        with daemon(tmp_path, *flags, "--speed", "60", **passwords) as second:
            until(lambda: live.under("event/resumed"))
            mail.start()
            until(lambda: "[SIMULATED] onoff_90C ALERT: the run is interrupted" in mail.subjects)
            second.terminate()
            second.wait()
        with daemon(tmp_path, *flags, **passwords) as last:
            assert last.wait() == 0

        with Reader(tmp_path / "run" / "run.sqlite") as reader:
            events, nights = reader.events(), reader.nights()
        until(lambda: len({event["id"] for event in live.payloads("event")}) == len(events))
        until(lambda: live.texts("availability")[-1] == "offline")
    assert live.payloads("status")[-1]["state"] == "finished"
    assert live.payloads("event/note")[0]["reason"] == NOTE

    days = [int(found[1]) for subject in mail.subjects if (found := re.search(r"90C day (\d+):", subject))]
    assert sorted(days) == list(range(1, len(nights) + 1))
    assert sum("finished on day" in subject for subject in mail.subjects) == 1
    alerts = "".join(body(message) for message in mail.messages if "ALERT" in message["Subject"])
    reports = "".join(body(message) for message in mail.messages if "ALERT" not in message["Subject"])
    failures = [event for event in events if event.kind in ("open", "short")]
    assert len({event.device for event in failures}) == 20
    for event in failures:
        assert alerts.count(event.message) == 1
        assert reports.count(f"LED {event.device} on {event.source}: ") == 1

    files = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    texts = [body(message, kind) for message in mail.messages for kind in ("plain", "html")]
    assert not any("<script>" in text for text in texts[1::2])
    for password in passwords.values():
        assert not any(password.encode() in content for content in files)
        assert password not in f"{texts}{live.heard}"


def test_a_killed_daemon_leaves_an_alert_and_no_broker(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as planned:
        there = f"127.0.0.1:{planned.getsockname()[1]}"
        sections = f"mqtt: {{url: 'mqtt://{there}'}}\nemail: {{url: 'smtp://{there}', to: b@example.org}}"
        (tmp_path / "plan.yaml").write_text(edited("web: {port: 0}", sections), encoding="utf-8")
        heard, family = kill_a_daemon(tmp_path)
        until(lambda: all(map(has_gone, family)))
        assert not select.select([planned], [], [], 0)[0]  # a simulation contacts no address in the plan
    assert heard[-1]["state"] == "interrupted"
    assert len(family) >= 2
    [alert] = (tmp_path / "run" / "mail").glob("*alert*.eml")
    assert read_mail(alert.read_bytes())["Subject"] == "[SIMULATED] onoff_90C ALERT: rigd has died"
