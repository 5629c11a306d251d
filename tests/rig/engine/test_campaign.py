"""A few seeds of the fault campaign, and the proof that its checks can fail."""

import pytest

from benchmarks.campaign import tally
from benchmarks.campaign.known_faults import KNOWN_FAULTS, first_catch
from benchmarks.campaign.play import play
from benchmarks.campaign.scenario import draw


@pytest.mark.parametrize("seed", range(2, 6))
def test_a_seed_has_no_breach(tmp_path, seed):
    result = play(draw(seed), tmp_path)
    assert result.breaches == []
    assert result.counts["ON edges"]


def test_a_dark_string_is_not_kept_on_past_its_off_edge_for_a_meter_that_is_lost(tmp_path):
    assert play(draw(42009), tmp_path).breaches == []


def test_a_seed_replays_exactly(tmp_path):
    assert play(draw(3), tmp_path / "a") == play(draw(3), tmp_path / "b")


def test_a_range_played_in_pieces_adds_up_to_the_whole(tmp_path, capsys, monkeypatch):
    def printed(*arguments):
        assert tally.play_range(*arguments)
        return capsys.readouterr().out

    results = tmp_path / "results.jsonl"
    pieces = printed(range(2, 3), results), printed(range(3, 4), results)
    monkeypatch.delattr(tally, "play_seed")
    whole = printed(range(2, 4), results)
    first, second, both = (
        [int(row.split()[-2].replace(",", "")) for row in text.splitlines()[2:]] for text in (*pieces, whole)
    )
    assert "| Runs | 2 |" in whole
    assert both == list(map(sum, zip(first, second, strict=True)))


# A seed that catches each, so that the test need not search. `--put-back` finds others if the draws change.
@pytest.mark.parametrize(
    ("fault", "seed"), list(zip(KNOWN_FAULTS, [0, 30, 187, 54, 58, 79, 19, 49, 1], strict=True))
)
def test_a_fault_that_is_put_back_is_caught(fault, seed):
    assert first_catch(KNOWN_FAULTS[fault], [seed])


def test_a_slow_supply_that_missed_a_restarts_roll_call_loses_no_edge_later(tmp_path):
    assert play(draw(11356), tmp_path).breaches == []


@pytest.mark.parametrize(
    "seed",
    [11928, 11824, 11361],
    ids=["a neighbour opens", "the current dips", "a neighbour drifts and another shorts"],
)
def test_a_step_is_found_whatever_else_befalls_its_string(tmp_path, seed):
    assert play(draw(seed), tmp_path).breaches == []
