import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.plan.quantities import DIMENSIONS, parse_quantity, show


@pytest.mark.parametrize(
    ("dimension", "value", "spellings"),
    [
        ("temperature", 90, ["90 C", "90°C", "90 °C", "90 ºC", "90℃", "90\xa0° C", "+90 degC", "363.15 K"]),
        ("temperature", -40, ["-40 °C", "−40 °C", "–40 C"]),
        ("temperature difference", 2, ["2 K", "2 °C", "±2 K", "+/- 2 K"]),
        ("current", 1.05, ["1050 mA", "1,05 A", "1.050 A", "1 050 mA", "1'050mA", "1,050.0 mA", "1.05e3 mA"]),
        ("current", 0.75, ["0,750 A", ".75 A", "750 ma"]),
        ("voltage", 0.0074, ["7.4 mV", "7,4mV", "7400 µV", "7400 uV"]),
        ("time", 5400, ["5400s", "90 min", "1.5 h", "1 h 30 min", "1h30min", "1,5 hours"]),
        ("time", -3600, ["-1 h"]),
        ("voltage per kelvin", -0.005, ["-5 mV/K", "-5 mV/°C"]),
        ("humidity", 80, ["80 %", "80%RH", "80 % RH"]),
        ("fraction", 0.01, ["1 %"]),
        ("size", 2e8, ["200 MB", "0.2 GB"]),
        ("number", 0.2, ["0,2", "0.2", 0.2]),
        ("switch", 1, ["on", "True", "yes"]),
    ],
)
def test_spellings_of_one_value(dimension, value, spellings):
    assert {text: parse_quantity(text, dimension) for text in spellings} == dict.fromkeys(spellings, value)


@pytest.mark.parametrize(
    ("text", "dimension", "cause"),
    [
        ("1,050 mA", "current", "ambiguous; write 1050 mA or 1.050 mA"),
        ("1,152 h", "time", "ambiguous"),
        ("30", "time", "has no unit"),
        (0, "time", "has no unit"),
        ("5 m", "time", "not in a known unit"),
        ("194 °F", "temperature", "not in a known unit"),
        ("1.05 V", "current", "unit of voltage, not of current"),
        ("1.0.5 A", "current", "one decimal mark"),
        ("30 s 30 s", "time", "cannot read"),
        ("1 5 A", "current", "cannot read"),
        ("1-2 A", "current", "cannot read"),
        ("nan A", "current", "cannot read"),
        ("1e99 s", "time", "too large"),
        ("1 PLC", "number", "plain number"),
        (["1 A"], "current", "one value"),
        ("maybe", "switch", "neither on nor off"),
    ],
)
def test_refusals_name_the_cause(text, dimension, cause):
    with pytest.raises(ValueError, match=cause):
        parse_quantity(text, dimension)


@given(st.integers(-(10**8), 10**8), st.sampled_from(sorted(DIMENSIONS)))
def test_what_is_shown_reads_back(thousandths, dimension):
    value = thousandths / 1000
    assert parse_quantity(show(value, dimension), dimension) == pytest.approx(value, rel=1e-9)
