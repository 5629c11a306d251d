"""Drift and the distance of a jump, from the simulated LEDs through the engine to the record."""

import pytest

from tests.rig.engine.conftest import fault

SPARSE = [
    ("every: 1 min", "every: 10 min"),
    ("{on: 30 s, off: 30 s}", "continuous"),
    ("min_free_disk: 0 B", "min_free_disk: 0 B, poll: 5 min, stale_after: 20 min"),
]


def test_a_drift_either_way_and_a_far_jump_end_a_life(lab):
    rule = "stop: {duration: 66 h}\nfailure: {criterion: any, drift: 5 %}"
    rig = lab(
        fault("drift", 300, "1001", 48 * 60, 0.7),
        fault("drift", 300, "1005", 48 * 60, -0.7),
        fault("jump", 600, "1002", value=0.3),
        fault("jump", 2400, "1002", value=0.3),
        edits=[*SPARSE, ("stop: {duration: 1 h}", rule)],
    )
    rig.start()
    up, down = sorted(rig.events("drift"), key=lambda event: event.device)
    assert (up.device, down.device) == ("1001", "1005")
    assert min(up.shift, -down.shift) > 0.05
    assert f"{100 * up.shift:+.1f} % of its start" in up.message
    assert [jump.shift for jump in rig.events("jump")] == pytest.approx([0.3 / 8.7, 0.6 / 8.7], abs=0.003)
    failed = {name: (life.kind, life.time_h) for name, life in rig.lives().items() if life.failed}
    crossed_h = pytest.approx(4.5 + 48 * 0.05 * 8.7 / 0.7, abs=1.5)
    far_h = pytest.approx(39.7, abs=0.6)
    assert failed == {"1001": ("drift", crossed_h), "1005": ("drift", crossed_h), "1002": ("jump", far_h)}
    assert rig.read("status")["devices"]["1001"]["state"] == "drift"
    assert rig.lives("drift") == rig.lives()
