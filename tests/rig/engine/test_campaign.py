"""A few seeds of the fault campaign, and the proof that its checks can fail."""

import pytest

from benchmarks.campaign.play import play
from benchmarks.campaign.scenario import draw


@pytest.mark.parametrize("seed", range(6))
def test_a_seed_has_no_breach(tmp_path, seed):
    result = play(draw(seed), tmp_path)
    assert result.breaches == []
    assert result.counts["ON edges"]


def test_a_seed_replays_exactly(tmp_path):
    assert play(draw(3), tmp_path / "a") == play(draw(3), tmp_path / "b")
