from dataclasses import replace

import numpy as np
import pytest

from analysis.degradation import cutoff_advice, cutoff_from_light, cutoff_from_lives, fit_decay
from analysis.files import UnitPath, read_paths
from tests.analysis.degradation.made import decaying_paths
from tests.conftest import ROOT

DAILY = np.arange(0, 1300, 24.0)


def until(paths, hours):
    return [replace(p, time=p.time[p.time <= hours], value=p.value[p.time <= hours]) for p in paths]


@pytest.mark.parametrize(
    ("name", "minimum", "last"),
    [("80c", (1104, 7482.8, 1.144), (7242.0, 0.270)), ("85c", (936, 4655.1, 1.245), (4589.7, 0.283))],
)
@pytest.mark.parametrize("scale", [1, 60])
def test_hao_tables_give_the_known_answers_in_any_unit(name, minimum, last, scale):
    paths = read_paths(ROOT / f"examples/tables/hao2017_{name}.csv").paths
    found = cutoff_from_lives([UnitPath(p.name, p.time * scale, p.value * scale) for p in paths])
    least, final = found.minimum, found.steps[-1]
    assert (least.time / scale, round(least.median / scale, 1), round(100 * least.rho, 3)) == minimum
    assert (round(final.median / scale, 1), round(100 * final.rho, 3)) == last


def test_light_gives_the_same_steps_as_its_table_of_lives():
    paths = decaying_paths(np.random.default_rng(0), DAILY[:20], noise=2e-4)
    lives = np.array([[unit.time for unit in fit_decay(until(paths, end)).units] for end in DAILY[1:20]])
    table = [UnitPath(str(n), DAILY[1:20], column) for n, column in enumerate(lives.T)]
    assert cutoff_from_light(paths).steps == cutoff_from_lives(table).steps


def test_running_test_stops_only_after_three_falls_under_the_limit():
    lives = read_paths(ROOT / "examples/tables/hao2017_80c.csv").paths
    advice = {end: cutoff_from_lives(until(lives, end)).advice(0.005) for end in range(504, 1297, 24)}
    assert [end for end, one in advice.items() if one.may_stop] == [1272, 1296]
    assert next(end for end in advice if cutoff_from_lives(until(lives, end)).advice(0.01).may_stop) == 840
    assert "for 2 of the 3 rounds" in advice[1248].reason
    assert "9 rounds of measurement in a row, and has 8" in advice[504].reason


def test_advice_goes_on_without_evidence_and_stops_once_the_median_has_settled():
    paths = decaying_paths(np.random.default_rng(1), DAILY, noise=5e-4)
    steady = [replace(path, value=np.full(len(DAILY), 900.0)) for path in paths]
    for too_little in ([], until(paths, 0), until(paths, 100), paths[:1], steady):
        assert not cutoff_advice(too_little, 0.01).may_stop
    assert cutoff_advice(paths, 0.01).may_stop


@pytest.mark.parametrize("again", [1, 4])
def test_measuring_a_few_leds_again_and_again_makes_no_rounds(again):
    paths = decaying_paths(np.random.default_rng(2), DAILY[:30], noise=2e-4)
    uneven = (
        paths[:again] + until(paths[again:], 120)
        if again == 1
        else until(paths[:again], 144) + until(paths[again:], 120)
    )
    assert [step.time for step in cutoff_from_light(uneven).steps] == [24, 48, 72, 96, 120]


def test_rounds_go_on_after_most_leds_have_left():
    paths = decaying_paths(np.random.default_rng(3), DAILY[:12], noise=2e-4)
    assert len(cutoff_from_light(paths[:4] + until(paths[4:], 120)).steps) == 11


@pytest.mark.parametrize(
    ("pace", "warning"),
    [(0.004, "risen at each of the last 10 cut-offs, by 4.1 %"), (-0.004, "fallen"), (0.001, None)],
)
def test_a_median_that_creeps_is_warned_of_though_rho_is_small(pace, warning):
    time = DAILY[30:45]
    lives = [UnitPath(str(life), time, life * (1 + pace) ** np.arange(15)) for life in (4000, 4400, 5000)]
    found = cutoff_from_lives(lives)
    assert found.steps[-1].rho == pytest.approx(abs(pace))
    creeps = [text for text in found.warnings if "may go on so" in text]
    assert warning in creeps[0] if warning else not creeps


def test_advice_to_stop_tells_of_a_creeping_median():
    rates = (2e-5, 2.2e-5, 2.5e-5)
    paths = [UnitPath(str(n), DAILY[:30], np.exp(-rate * DAILY[:30] ** 1.1)) for n, rate in enumerate(rates)]
    may_stop, reason = cutoff_advice(paths, 0.01)
    assert may_stop
    assert "The median has fallen at each of the last 10 cut-offs" in reason
