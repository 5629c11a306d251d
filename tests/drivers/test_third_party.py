"""The manual's example driver, installed as another package's entry point and used by the `rigd` command."""

import json
import os
import re
import runpy

from drivers import Connection
from tests.conftest import ROOT
from tests.drivers.wired import NOWHERE, Wired, cycle, over
from tests.simulators.served import served, small_bench

PLAN = """
name: acme
instruments:
  oven: {{driver: votsch-simserv, address: "{oven}"}}
  daq: {{driver: keysight-34980a, address: "{daq}"}}
  psu: {{driver: {driver}, address: "{psu}", timeout: 30 s}}
chambers:
  oven: {{temperature: 25 °C, trip_above: 40 °C}}
device: {{max_current: 1 A, typical_voltage: 8.7 V}}
groups:
  one: {{chamber: oven, current: 0.5 A, voltage_limit: {limit} V, cycle: continuous,
         strings: {{psu: 1001-1002}}}}
stop: {{duration: 1 h}}
scan: {{meter: daq, every: 1 min, settle: 20 s}}
"""


def install(folder, *entries):
    """What pip leaves in site-packages. Returns an environment that sees it."""
    manual = (ROOT / "docs" / "instruments.md").read_text(encoding="utf-8")
    (info := folder / "site" / "acme-1.0.dist-info").mkdir(parents=True)
    (info.parent / "acme_supply.py").write_text(re.search(r"(?s)```python\n(.*?)```", manual)[1])
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: acme\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("\n".join(["[rigd.drivers]", *entries]))
    return os.environ | {"PYTHONPATH": str(info.parent)}


def test_an_installed_driver_is_checked_identified_and_switches_off(tmp_path, rigd):
    env = install(tmp_path, "acme = acme_supply:ACME", "broken = acme_absent:DRIVER")
    bench = small_bench(channels=(1001, 1002))
    with served(bench) as at:

        def run(*arguments, driver="acme", limit=24, status=0):
            (tmp_path / "plan.yaml").write_text(PLAN.format(driver=driver, limit=limit, **at), "utf-8")
            return rigd(*arguments, "--plan", "plan.yaml", env=env, status=status)

        assert "Acme 25" in run("check", limit=30, status=2).stderr
        assert "does not load" in run("check", driver="broken", status=2).stderr
        with over("keysight-e3634a", at["psu"]) as other:
            other.connect()
            other.configure(0.5, 24)
            other.switch(True)
            assert "RIGDSIM" in json.loads(run("check", "--connect", "--json").stdout)["identities"]["psu"]
            assert other.is_on()
            run("safe")
            assert not other.is_on()


def test_the_manuals_driver_runs_a_cycle(tmp_path):
    install(tmp_path)
    acme = runpy.run_path(str(tmp_path / "site" / "acme_supply.py"))["ACME"]
    rig = Wired(channels=(1001, 1002))
    connection = Connection(address=NOWHERE, open_transport=lambda: rig.bench.connect("psu", rig.sleep))
    supply = acme.create(connection)
    supply.connect()
    cycle(supply, 0.5, 24)
