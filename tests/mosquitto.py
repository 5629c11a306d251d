"""A real Mosquitto on a free loopback port, which a test may stop, freeze and start again.

Name the fixture in a conftest.py or a test module: `from tests.mosquitto import mosquitto`.
"""

import json
import shutil
import socket
import subprocess
import tempfile
import time
import uuid
from collections import namedtuple
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from paho.mqtt import client as paho

from tests.conftest import need

PROGRAM = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")

Heard = namedtuple("Heard", "topic text qos retained")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def until(condition, timeout_s=60):
    """Wait for a true value, and return it."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "what the test waited for never happened"
        time.sleep(0.05)
    return value


def answers(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Subscriber:
    """Listens to any broker. It reconnects, and misses no QoS 1 message where the broker keeps sessions."""

    def __init__(self, port, topic="rigd/#"):
        self.heard = []
        self._subscribed = False
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2, uuid.uuid4().hex, clean_session=False)
        self._client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self._client.on_subscribe = lambda *_: setattr(self, "_subscribed", True)
        self._client.on_message = lambda _, __, m: self.heard.append(
            Heard(m.topic, m.payload.decode(), m.qos, bool(m.retain))
        )
        self._client.reconnect_delay_set(0.1, 0.5)
        self._client.connect("127.0.0.1", port)
        self._client.loop_start()
        until(lambda: self._subscribed)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
        self._client.on_subscribe = self._client.on_message = None  # paho closes its sockets when freed
        del self._client

    def under(self, part):
        """What came on rigd/<name>/<part>, or below it."""
        return [m for m in list(self.heard) if f"{m.topic.split('/', 2)[2]}/".startswith(f"{part}/")]

    def texts(self, part):
        return [message.text for message in self.under(part)]

    def payloads(self, part):
        return [json.loads(text) for text in self.texts(part)]


class Mosquitto:
    """`port` is open to all. With a trustme authority, `tls_port` asks for TLS, USER and PASSWORD."""

    USER, PASSWORD = "rig@lab", "c0rrect horse/#+"

    def __init__(self, folder, authority=None):
        self.port, self.tls_port = free_port(), free_port()
        self._folder = folder
        self._process = None
        folder.chmod(0o777)  # started by root, it becomes the user mosquitto
        settings = [
            "per_listener_settings true",
            "persistence true",
            f"persistence_location {folder}/",
            "max_queued_messages 0",
            "set_tcp_nodelay true",
            f"listener {self.port} 127.0.0.1",
            "allow_anonymous true",
        ]
        if authority:
            key, logins = folder / "server.pem", folder / "logins"
            authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(key)
            subprocess.run(["mosquitto_passwd", "-b", "-c", logins, self.USER, self.PASSWORD], check=True)
            logins.chmod(0o644)
            settings += [f"listener {self.tls_port} 127.0.0.1", f"password_file {logins}"]
            settings += [f"certfile {key}", f"keyfile {key}"]
        (folder / "mosquitto.conf").write_text("\n".join(settings) + "\n")

    @property
    def url(self):
        return f"mqtt://127.0.0.1:{self.port}"

    @property
    def log(self):
        return (self._folder / "log").read_text()

    def start(self):
        if self._process is None:
            with (self._folder / "log").open("a") as log:
                command = [PROGRAM, "-c", self._folder / "mosquitto.conf"]
                self._process = subprocess.Popen(command, stdout=log, stderr=log)
            until(lambda: self._process.poll() is not None or answers(self.port))
            assert self._process.poll() is None, self.log

    def stop(self):
        """Sessions and retained topics are kept for the next start, unless `forget` is called."""
        if self._process is not None:
            self.thaw()
            self._process.terminate()
            self._process.wait()
            self._process = None

    def forget(self):
        (self._folder / "mosquitto.db").unlink(missing_ok=True)

    def freeze(self):
        psutil.Process(self._process.pid).suspend()

    def thaw(self):
        psutil.Process(self._process.pid).resume()

    def subscribe(self, topic="rigd/#"):
        """A context manager."""
        return Subscriber(self.port, topic)


@contextmanager
def serve_mosquitto(authority=None):
    need(PROGRAM, "Mosquitto")
    # Not pytest's folder, which only its owner may enter.
    with tempfile.TemporaryDirectory(prefix="rigd-mosquitto-") as folder:
        server = Mosquitto(Path(folder), authority)
        try:
            server.start()
            yield server
        finally:
            server.stop()


@pytest.fixture
def mosquitto():
    with serve_mosquitto() as server:
        yield server
