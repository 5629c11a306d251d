from dataclasses import replace

import numpy as np
import pytest

from analysis.degradation import cutoff_from_light, draw_cutoff, draw_light_lives
from analysis.files import UnitPath


def lamps(seed, time, count=10):
    """Return lamps that fade exponentially and are read to 0.2 %, and their true L70."""
    random = np.random.default_rng(seed)
    lives = random.normal(1500, 150, count)
    light = 0.7 ** (time / lives[:, None]) * random.normal(1, 0.002, (count, len(time)))
    return [UnitPath(str(n), time, 90 * values) for n, values in enumerate(light)], lives


def rules_end(paths):
    whole = cutoff_from_light(paths)
    met = (
        s.time for n, s in enumerate(whole.steps, 1) if replace(whole, steps=whole.steps[:n]).advice(0.01)[0]
    )
    return next(met, np.inf)


@pytest.mark.parametrize(
    "time", [np.arange(0.0, 500, 24), np.array([0.0, 168, 500])], ids=["daily", "read-outs"]
)
def test_the_bounds_on_l70_hold_the_truth(time):
    held = []
    for seed in range(6):
        paths, lives = lamps(seed, time)
        found = draw_light_lives(paths, 0.7)
        for name, life in enumerate(lives):
            lower, upper = np.quantile(found[str(name)], [0.05, 0.95])
            assert upper < 1.5 * lower
            held.append(lower < life < upper)
    assert np.mean(held) > 0.78


def test_light_that_does_not_fade_has_no_forecast():
    for time in (np.arange(0.0, 500, 24), np.array([0.0, 168, 500])):
        assert draw_light_lives([UnitPath(str(n), time, 1 + 1e-5 * n * time) for n in range(1, 6)], 0.7) == {}


def test_the_forecast_of_the_cut_off_holds_the_rules_own_end():
    held = []
    for seed in range(5):
        paths, _ = lamps(seed, np.arange(0.0, 720, 24))
        end = rules_end(paths)
        early = [replace(path, time=path.time[:6], value=path.value[:6]) for path in paths]
        lower, upper = np.quantile(draw_cutoff(early, 0.01, 24), [0.05, 0.95])
        assert 216 <= lower <= upper < 720
        held.append(lower <= end <= upper)
    assert sum(held) >= 4
