"""Fits to several stresses and to step stress, against a likelihood written out in the plainest way."""

import numpy as np
import pytest
from scipy import optimize, stats

from analysis import DataError
from analysis.life import Sample, Stress, StressedSample, accelerated, arrhenius

USE = Stress(55, 50, 0.35)
TRUTH = {"temperature": 0.7, "humidity": 2.7, "current": 1.5}
CORNERS = [
    Stress(85, 85, 0.7),
    Stress(105, 85, 0.7),
    Stress(105, 60, 0.7),
    Stress(85, 85, 1.0),
    Stress(95, 70, 1.0),
]
STEPS = ((1500.0, Stress(85, 85, 0.35)), (300.0, Stress(100, 85, 0.35)))


def rate(stress, energy=0.7, humidity=2.7, current=1.5):
    colder = 1 / 328.15 - 1 / (stress.temperature_c + 273.15)
    wetter, harder = stress.humidity_pct / 50, stress.current_a / 0.35
    return np.exp(energy / 8.617333262e-5 * colder) * wetter**humidity * harder**current


def lives_at(random, stress, before=(), units=12, until=np.inf, name=None):
    """Weibull lives of shape 3 and of 80,000 h in use, used up at each stretch's rate."""
    times, ages = [0.0], [0.0]
    for duration, one in (*before, (1e9, stress)):
        times.append(times[-1] + duration)
        ages.append(ages[-1] + duration * rate(one))
    lives = np.interp(8e4 * random.weibull(3, units), ages, times)
    return StressedSample(
        name or str(stress), Sample.of(np.minimum(lives, until), lives < until), stress, before
    )


def plain_log_likelihood(groups, law, *coefficients):
    total = 0.0
    for group in groups:

        def age(time, group=group):
            spent = 0.0
            for duration, stress in (*group.before, (np.inf, group.stress)):
                if time <= duration:
                    return spent + time * rate(stress, *coefficients), rate(stress, *coefficients)
                time, spent = time - duration, spent + duration * rate(stress, *coefficients)
            raise AssertionError

        (low, speed), (high, _) = (
            np.array([age(t) for t in end]).T for end in (group.sample.lower, group.sample.upper)
        )
        with np.errstate(all="ignore"):
            chances = np.where(low == high, law.pdf(low) * speed, law.sf(low) - law.sf(high))
        total += group.sample.count @ np.log(chances)
    return total


def warns(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.fixture(scope="module")
def mixed():
    """Constant and stepped groups, with survivors, and one group that was only inspected every 400 h."""
    random = np.random.default_rng(5)
    groups = [lives_at(random, stress, until=900) for stress in CORNERS[:4]]
    groups.append(lives_at(random, Stress(115, 70, 0.7), STEPS, until=1900))
    looked = lives_at(random, Stress(110, 85, 0.5), ((350.0, CORNERS[0]),))
    lower = looked.sample.lower // 400 * 400
    groups.append(
        StressedSample("inspected", Sample.between(lower, lower + 400), looked.stress, looked.before)
    )
    return groups, accelerated(groups, USE, fractions=())


@pytest.mark.parametrize("which", [0, 1])
def test_the_fit_is_the_maximum_of_the_plain_likelihood(mixed, which):
    groups, analysis = mixed
    joint = analysis.joint[which]

    def plain(first, second, *coefficients):
        law = stats.lognorm(second, scale=np.exp(first)) if which else stats.weibull_min(first, scale=second)
        return plain_log_likelihood(groups, law, *coefficients)

    best = np.array([one.value for one in (*joint.use.parameters.values(), *joint.coefficients.values())])
    assert plain(*best) == pytest.approx(joint.log_likelihood, abs=1e-6)
    for nudge in 1e-5 * np.diag(best):
        assert plain(*best + nudge) == pytest.approx(plain(*best - nudge), abs=1e-7)


def test_bounds_in_five_dimensions_are_those_of_the_profile_likelihood(mixed):
    groups, _ = mixed
    joint = accelerated(groups, USE, fractions=(), bounds="likelihood").joint[0]
    model, best = joint.at(USE)._model, joint.at(USE)._region.best
    b10, found = model.quantile(0.1), joint.at(USE).summary([0.1]).quantiles[0]

    def inside(u):
        return model.log_likelihood(best.point + best.axes @ u) - best.log_likelihood + 2.70554 / 2

    for sign, bound in ((1, found.lower), (-1, found.upper)):
        end = optimize.minimize(
            lambda u, sign=sign: sign * b10.at(best.point + best.axes @ u),
            np.full(5, 0.1),
            constraints={"type": "ineq", "fun": inside},
        )
        assert bound == pytest.approx(np.exp(sign * end.fun), rel=1e-3)


def test_wald_errors_under_step_stress_are_those_of_the_curvature(mixed):
    model, best = mixed[1].joint[0].at(USE)._model, mixed[1].joint[0].at(USE)._region.best
    for axis in (*best.axes.T, best.axes.sum(axis=1) / 5**0.5):
        sides = model.log_likelihood(best.point + 1e-2 * np.array([axis, -axis]))
        assert (2 * best.log_likelihood - sides.sum()) / 1e-4 == pytest.approx(1, abs=1e-3)


def test_three_stresses_are_recovered():
    random = np.random.default_rng(1)
    analysis = accelerated([lives_at(random, stress, units=200) for stress in CORNERS], USE)
    joint = analysis.joint[0]
    assert {name: one.value for name, one in joint.coefficients.items()} == pytest.approx(TRUTH, rel=0.1)
    assert joint.use.parameters["scale"].lower < 8e4 < joint.use.parameters["scale"].upper
    assert joint.acceleration[0].factor.value == pytest.approx(rate(CORNERS[0]), rel=0.15)
    assert joint.straight_line.degrees_of_freedom == 1


def test_one_stepped_group_gives_the_activation_energy():
    lives = lives_at(np.random.default_rng(2), Stress(115, 85, 0.35), STEPS, units=300, name="steps")
    analysis = arrhenius({}, 55, stepped=[lives])
    energy = analysis.joint[0].activation_energy_ev
    assert 0.55 < energy.lower < 0.7 < energy.upper < 0.85
    assert analysis.stepped == ("steps",)
    assert warns(analysis, "cumulative exposure")


def test_a_stress_that_did_not_vary_is_not_extrapolated():
    random = np.random.default_rng(3)
    groups = [lives_at(random, Stress(90, 85, current)) for current in (0.5, 0.7, 1.0)]
    analysis = accelerated(groups, Stress(24))
    assert (analysis.stresses, analysis.use) == (("current",), Stress(90, 85, 0.5))
    assert warns(analysis, "not at 24 °C")
    assert warns(analysis, "lowest tested is taken: 0.5 A")
    with pytest.raises(DataError, match="two levels of humidity"):
        accelerated(groups, USE, stresses=["humidity"])


@pytest.mark.parametrize(
    ("histories", "words"),
    [
        ([(Stress(85, 60, 1),), (Stress(105, 85, 1),)], "temperature and humidity changed together"),
        ([(Stress(105, 85, 1), ((20.0, Stress(60, 85, 1)),))], "all after the same earlier steps"),
        ([(Stress(105, 85, 1),), (Stress(60, 85, 1), (), 12, 10)], "failed only at 105 °C"),
    ],
)
def test_what_the_stresses_cannot_show_is_refused(histories, words):
    random = np.random.default_rng(4)
    analysis = accelerated([lives_at(random, *history) for history in histories], USE)
    assert analysis.joint == ()
    assert warns(analysis, words)


def test_stresses_that_nearly_go_together_are_warned_of():
    random = np.random.default_rng(4)
    groups = [lives_at(random, Stress(celsius, rh, 1)) for celsius, rh in ((85, 60), (95, 70), (105, 85))]
    assert warns(accelerated(groups, USE, bounds="wald"), "nearly together")
