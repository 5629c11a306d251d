"""The benchmarks are too slow to run here, but a change must not leave one that cannot start."""

import subprocess
import sys

from tests.conftest import ROOT

PEERS = ("changepoint_online", "lifelines", "qcodes", "reliability")


def test_every_benchmark_can_be_imported():
    program = f"""
import importlib, pkgutil
for module in pkgutil.iter_modules(["benchmarks"], "benchmarks."):
    try:
        importlib.import_module(module.name)
    except ModuleNotFoundError as error:
        if error.name not in {PEERS}:
            raise
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
