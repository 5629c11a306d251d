"""The outlets' process, with the test in the daemon's place."""

import asyncio
import json
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil

from rig.outlets import process
from rig.outlets.context import Context
from tests.mosquitto import mosquitto, until
from tests.rig.outlets.staged import stage

__all__ = ["mosquitto", "stage"]


@contextmanager
def outlets(stage, mqtt=None):
    settings = {"dir": str(stage.folder.path), "full_speed": False, "status": stage.status}
    settings |= {"storage": None, "mqtt": mqtt, "email": {}, "web": {"port": 0}}
    (stage.folder.path / "mqtt.json").write_text(json.dumps({"run": stage.status["run"], "port": 0}))
    command = [sys.executable, "-P", "-m", "rig.outlets"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as child:
        try:
            say(child, settings)
            yield child
        finally:
            child.kill()


def say(child, message):
    child.stdin.write(json.dumps(message).encode() + b"\n")


def test_it_ignores_ctrl_c_closes_on_sigterm_and_never_overlaps_the_next(stage, mosquitto):
    with mosquitto.subscribe() as live, outlets(stage, {"url": mosquitto.url}) as first:
        until(lambda: live.under("status"))
        with outlets(stage, {"url": mosquitto.url}) as second:
            first.send_signal(signal.SIGINT)
            say(first, {"status": stage.status | {"day": 2}})
            until(lambda: live.payloads("status")[-1]["day"] == 2)
            until(lambda: any("sqlite" in file.path for file in psutil.Process(second.pid).open_files()))
            loaded = " ".join(part.path for part in psutil.Process(first.pid).memory_maps())
            first.terminate()
            assert first.wait() == 0
            until(lambda: len(live.texts("availability")) == 3)
            say(second, {"end": True})
            assert second.wait() == 0
        until(lambda: len(live.texts("availability")) == 4)
        assert live.texts("availability") == ["online", "offline"] * 2
    assert "/scipy/" not in loaded
    assert "/matplotlib/" not in loaded
    assert not stage.saved()


def test_when_it_is_killed_the_will_is_published_and_its_broker_goes_too(stage, mosquitto):
    with mosquitto.subscribe() as live:
        with outlets(stage, {"url": mosquitto.url}):
            until(lambda: live.under("status"))
        until(lambda: live.texts("availability") == ["online", "offline"])
    with outlets(stage) as child:
        next(line for line in child.stdout if b"mosquitto_sub" in line)
        [broker] = psutil.Process(child.pid).children()
    until(lambda: not broker.is_running() or broker.status() == psutil.STATUS_ZOMBIE)


def test_an_outlet_that_fails_is_restarted_and_gets_a_last_try_at_closing(monkeypatch, caplog):
    monkeypatch.setattr(process, "FIRST_RETRY_S", 0.001)
    said, closing_seen = [], []
    context = Context(None, None, None, None, said.append)

    async def serve(context):
        closing_seen.append(context.closing.is_set())
        if len(closing_seen) == 3:
            context.closing.set()
        if len(closing_seen) <= 3:
            raise ExceptionGroup("its tasks", [KeyError("volts")])

    asyncio.run(process.keep_going(context, "page", serve))
    assert closing_seen == [False, False, False, True]
    assert said[0]["text"] == "the page outlet failed and is being restarted: KeyError: 'volts'"
    assert said[-1] == {"problem": "outlet:page", "text": None}
    assert len(caplog.records) == 1
