"""A real PostgreSQL on a free loopback port, which a test may stop and start again.

Name the fixtures in a conftest.py or a test module: `from tests.postgres import postgres, postgres_url`.
"""

import itertools
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import pytest

from tests.conftest import need


def find_binaries():
    """Debian keeps the server's programs off the path."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    return found[-1] and Path(found[-1]).parent


class Postgres:
    """The user `rigd` needs no password. The user `guarded` needs PASSWORD."""

    PASSWORD = "tr0ub4dor-horse"

    def __init__(self, folder):
        self._data = folder / "data"
        self._names = itertools.count(1)
        self._as_owner = []
        if hasattr(os, "geteuid") and os.geteuid() == 0:  # the server refuses to run as root
            shutil.chown(folder, "postgres")
            self._as_owner = ["runuser", "-u", "postgres", "--"]
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self._call("initdb", "--username=rigd", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync")
        with (self._data / "postgresql.conf").open("a") as settings:
            settings.write(
                f"port = {self.port}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''\n"
                "fsync = off\nshared_buffers = 32MB\ntimezone = 'Asia/Kolkata'\n"  # not UTC, to catch slips
            )
        (self._data / "pg_hba.conf").write_text(
            "host all guarded 127.0.0.1/32 scram-sha-256\nhost all rigd 127.0.0.1/32 trust\n"
        )

    @property
    def running(self):
        return (self._data / "postmaster.pid").exists()

    def start(self):
        if not self.running:
            self._call("pg_ctl", "start", "--wait", "--log", self._data / "log")

    def stop(self):
        """As a crash would: no checkpoint, and no goodbye to its clients."""
        if self.running:
            self._call("pg_ctl", "stop", "--wait", "--mode=immediate")

    @contextmanager
    def frozen(self):
        """Connections stay open and new ones are accepted, but nothing answers."""
        master = psutil.Process(int((self._data / "postmaster.pid").read_text().split()[0]))
        master.suspend()
        processes = [master, *master.children()]
        try:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
            yield
        finally:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.resume()

    def url(self, database="postgres", user="rigd"):
        return f"postgresql://{user}@127.0.0.1:{self.port}/{database}"

    def execute(self, sql):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(sql)

    def new_database(self):
        """The URL of an empty one."""
        name = f"lab{next(self._names)}"
        self.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def _call(self, program, *arguments):
        command = [*self._as_owner, find_binaries() / program, "-D", self._data, *arguments]
        done = subprocess.run(command, cwd=self._data.parent, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr


@contextmanager
def serve_postgres():
    # Not pytest's folder, which only its owner may enter.
    memory = Path("/dev/shm")  # making and deleting a database's hundreds of files is slow on a disk
    roomy = memory.is_dir() and os.access(memory, os.W_OK) and shutil.disk_usage(memory).free > 2e9
    with tempfile.TemporaryDirectory(prefix="rigd-postgres-", dir=memory if roomy else None) as folder:
        server = Postgres(Path(folder))
        try:
            server.start()
            server.execute(f"CREATE ROLE guarded SUPERUSER LOGIN PASSWORD '{server.PASSWORD}'")
            yield server
        finally:
            server.stop()


@pytest.fixture(scope="session")
def postgres():
    need(find_binaries(), "PostgreSQL")
    with serve_postgres() as server:
        yield server


@pytest.fixture
def postgres_url(postgres):
    """An empty database, on a server that is up whatever the last test did to it."""
    postgres.start()
    return postgres.new_database()
