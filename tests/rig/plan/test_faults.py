import pytest

from rig.core.errors import InputError
from rig.plan.faults import load_faults
from simulators import Fault
from tests.rig.plan.plans import accepted


@pytest.fixture
def read(tmp_path):
    def read(*entries):
        text = "".join(f"- {entry}\r\n" for entry in entries)
        (tmp_path / "f.yaml").write_bytes(text.encode("utf-16"))
        return load_faults(tmp_path / "f.yaml", accepted())

    return read


def test_faults_come_in_order_of_time(read):
    assert read(
        "{at: 2 h, kind: mute, target: daq, for: 1 h}",
        "{at: 1,5 h, kind: spike, target: 1003, value: 1,2 V, count: 2}",
        "{at: 0 s, kind: clock_step, value: -1 h}",
    ) == [
        Fault("clock_step", 0, value=-3600),
        Fault("spike", 5400, "1003", value=1.2, count=2),
        Fault("mute", 7200, "daq", duration_s=3600),
    ]


def test_the_shipped_example_fits_the_papers_plan():
    assert load_faults("faults.yaml", accepted())[-1] == Fault("open", 14 * 86_400, "1018")


def test_every_fault_of_the_file_is_listed_with_its_line(read):
    cases = {
        "{at: 2, kind: mute, target: daq}": "has no unit",
        "{at: 2 h, kind: mutte, target: daq}": "did you mean mute?",
        "{at: 2 h, kind: mute}": "choose from oven, daq, psu1",
        "{at: 2 h, kind: ovp, target: daq}": "daq is no supply",
        "{at: 2 h, kind: open, target: 1031}": "choose from 1001-1020",
        "{at: 2 h, kind: power_cut, target: daq}": "takes no target",
        "{at: 2 h, kind: mute, target: daq, value: 1 h}": "takes no value",
        "{at: 2 h, kind: jump, target: 1001, value: 1 A}": "not of voltage",
        "{at: 2 h, kind: late_reply, target: daq, value: -1 s}": "more than 0 s",
        "{at: 2 h, kind: clock_step}": "needs a value",
        "{at: 2 h, kind: store_outage}": "needs a length",
        "{at: 2 h, kind: garbage, target: daq, count: 0}": "at least 1",
        "{at: 2 h, kind: garbage, targte: daq}": "did you mean target?",
        "mute": "needs keys with values",
    }
    with pytest.raises(InputError) as caught:
        read(*cases)
    lines = str(caught.value).splitlines()[1:]
    for number, (words, line) in enumerate(zip(cases.values(), lines, strict=True), 1):
        assert f"f.yaml:{number}: " in line
        assert words in line


def test_a_plan_is_no_faults_file():
    with pytest.raises(InputError, match="not a list of faults"):
        load_faults("bench.yaml", accepted())
