import pytest

from benchmarks.real_rig import RealRig
from rig.core.shipped import shipped_folder

BENCH = (shipped_folder("config") / "bench.yaml").read_text(encoding="utf-8")
QUICK = BENCH.replace("on: 3 s, off: 1 s", "on: 1.5 s, off: 0.5 s").replace(
    "every: 4 s, settle: 1 s", "every: 2 s, settle: 0.5 s"
)
STEADY = QUICK.replace("{on: 1.5 s, off: 0.5 s}", "continuous").replace("40 s}", "1 h}")
SUPPLIES = (5031, 5032)


def lit(status):
    return status["scans"] and all(string["output"] == "on" for string in status["strings"].values())


@pytest.fixture
def real(tmp_path):
    """Serves a plan's instruments. Whatever is started from it is ended with the test."""
    rigs = []

    def make(plan=STEADY, *flags):
        rigs.append(RealRig(plan + "web: {port: 0}\n", tmp_path))
        rigs[-1].serve(*flags)
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.__exit__()
