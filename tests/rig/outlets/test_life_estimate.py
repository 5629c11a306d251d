"""The life estimate in the words of the mail, the page and the closing table."""

from pathlib import Path

from rig.forecast.life import life_estimates
from rig.plan.load import parse_plan
from rig.store.records import Life

QUALIFICATION = Path(__file__).parents[3] / "config" / "qualification_85_85.yaml"


def test_two_early_failures_give_no_bound_of_thirty_digits_and_the_use_is_named_whole():
    lives = [
        Life(str(1001 + at), "white", time_h, time_h < 60, None, None, None, (), use_h=33.3 * time_h)
        for at, time_h in enumerate([8.72, 29.82, *[60.0] * 10])
    ]
    lines = life_estimates(lives, parse_plan(QUALIFICATION.read_text("utf-8"), "plan"))["white"]["lines"]
    assert "MTTF 545 h (over 64.1)." in lines
    assert (
        "In use at 55 °C, 50 %RH, by the plan's assumed factor of 33.3: MTTF 18,100 h (over 2,130)." in lines
    )
