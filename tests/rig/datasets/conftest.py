import csv
import io
import json
import sys
from pathlib import Path

import pytest

from rig.cli.main import main
from tests.conftest import ROOT

LOG = ROOT / "examples/logs/old_test.csv"
LIGHT = ROOT / "examples/logs/old_test_light.csv"
PLAN = """
name: lamps
instruments:
  oven: {driver: votsch-simserv, address: "TCPIP::127.0.0.1::2049::SOCKET"}
  daq: {driver: keysight-34980a, address: "TCPIP::127.0.0.1::5025::SOCKET"}
  psu1: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5031::SOCKET"}
  psu2: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5032::SOCKET"}
chambers:
  oven: {temperature: 90 °C, soak: 10 min, trip_above: 100 °C}
device: {max_current: 1.05 A, typical_voltage: 8.7 V}
groups:
  warm:
    chamber: oven
    current: 1.05 A
    voltage_limit: 25 V
    cycle: {on: 5 min, off: 5 min}
    strings: {psu1: 1001-1002, psu2: 1003-1004}
scan: {meter: daq, every: 10 min, settle: 20 s}
interlocks: {poll: 10 min, stale_after: 30 min}
web: {port: 0}
"""


class Commands:
    """`rigd` in this process."""

    def __init__(self, monkeypatch, capsys):
        self._monkeypatch, self._capsys = monkeypatch, capsys

    def __call__(self, *arguments, status=0):
        self._monkeypatch.setattr(sys, "argv", ["rigd", *map(str, arguments)])
        with pytest.raises(SystemExit) as end:
            main()
        sys.stdout.flush()  # `rigd export` leaves it buffered
        printed = self._capsys.readouterr()
        assert end.value.code == status, printed
        return printed.err if status else printed.out

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json"))

    def export(self, table, *arguments):
        return list(csv.DictReader(io.StringIO(self("export", table, *arguments))))


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Commands(monkeypatch, capsys)


def write(text, name="file.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name
