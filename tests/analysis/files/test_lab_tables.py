"""Tables from lab books and qualification reports, which hold more than lives or light."""

from math import inf

import pytest

from analysis import DataError
from analysis.files import Columns, read_life, read_paths, read_spectrum

LIGHT = Columns(light=True)
IN_ROUNDS = "Hours,Tag,Flux|0,a,100|1,b,120|2,c,90|500,b,117|501,a,98|502,c,88|999,a,96|1001,b,115|1002,c,86"


@pytest.fixture
def table(saved):
    return lambda rows: saved(rows.replace("|", "\n") + "\n")


@pytest.mark.parametrize(
    "rows",
    [
        "Interval (h),Failures|0-500,1|500-1000,3|>1000,12",
        "Hours,Status,Qty|<500,F,1|500 – 1000,F,3|1000,S,12",
        "Time,Count|0 to 500 h,1|500 to 1000 h,3|>1000 h,12",
        "Time (x1000 h);Count|0-0,5;1|0,5-1;3|1+;12",
    ],
)
def test_an_interval_in_one_cell_is_read(table, rows):
    found = read_life(table(rows))
    assert list(zip(found.lower, found.upper, found.count, strict=True)) == [
        (0, 500, 1),
        (500, 1000, 3),
        (1000, inf, 12),
    ]
    assert found.unit == "h"


def test_names_with_a_dash_stay_names_and_p_is_a_pass(table):
    found = read_life(table("LED,Hours,P/F|1-1,410,F|1-2,2000,P|2-1,780,F"))
    assert (found.names, found.upper.tolist()) == (("1-1", "1-2", "2-1"), [410, inf, 780])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("Readpoint (h),Sample size,Rejects|168,77,0|500,77,1|1000,76,2|2000,74,3", "may count failures"),
        ("Hours,Tested,Failed|168,77,0|500,77,1|1000,76,1|2000,75,1", "may count the units tested"),
        ("Hours,Sample size,Failed|168,77,0|500,77,1|1000,76,1", "may count the units tested"),
        ("Lot,Hours,Qty,Fail|A,1000,77,0|B,1000,77,1|C,2000,77,1", "may count the units tested"),
        ("Hours,Cumulative % failed|168,0|500,5|1000,15|2000,40", "is a share"),
        ("Hours,% surviving|168,100|500,95|1000,85|2000,60", "is a share"),
        ("LED,Hours,Status|1,168,OK|2,168,OK|1,500,OK|2,500,FAIL|1,1000,FAIL", "each inspection"),
        ("LED,log10 life (h)|1,3.1|2,3.8|3,4.0", "logarithm"),
        ("Hours,Count|500-100,1|600-700,2", "begins later"),
    ],
)
def test_rows_that_are_no_lives_are_refused(table, rows, cause):
    with pytest.raises(DataError, match=cause):
        read_life(table(rows))


@pytest.mark.parametrize(
    "rows",
    [
        "Hours,Sample size,failures,survivors|168,77,0,|500,77,1,|1000,76,2,|2000,74,3,71",
        "Hours,failures,survivors|168,0,0|500,1,0|1000,2,0|2000,3,71",
    ],
)
def test_read_points_that_are_written_as_advised_give_the_right_counts(table, rows):
    account = read_life(table(rows)).account
    assert (account.units, account.failures) == (77, 6)


def test_the_ranks_of_a_whole_sample_are_no_cause_for_doubt(table):
    assert not read_life(table("Hours,Rank|410,0.206|780,0.5|1200,0.794")).account.warnings


@pytest.mark.parametrize(
    "rows",
    [
        "17 more survived to 2000 h||LED,Hours|3,410|7,780|12,1200",
        "Hours|410|780|1200|# 17 units survived to 2000 h",
        "Hours,Median rank|410,0.0343|780,0.0833|1200,0.1324",
    ],
)
def test_survivors_in_a_title_a_comment_or_the_ranks_are_pointed_out(table, rows):
    found = read_life(table(rows))
    assert "speaks of survivors" in found.account.warnings[0]


@pytest.mark.parametrize(
    "rows",
    [
        "Hours,Flux,u',v',Ra|0,200,.25,.52,82|1000,196,.251,.521,82|2000,192,.252,.521,81",
        "Hours,Flux,Maintenance,Error|0,200,100,.1|1000,196,98,.3|2000,192,96,.2",
        "Hours,Measured,Fit,L70|0,200,200.1,140|1000,196,196.1,140|2000,192,191.8,140",
        "Hours,LED1,LED1 norm|0,200,1|1000,196,.98|2000,192,.96",
        "Hours,Metric,Value|0,Flux,200|0,CCT,3000|1000,Flux,196|1000,CCT,3010|2000,Flux,192|2000,CCT,3030",
        "Sample,0 h,1000 h,2000 h|1,200,196,192|Ts (°C),85.1,85.0,84.9|Vf (V),3.1,3.1,3.11",
        "Sample,1000 h,2000 h,Flux (lm)|1,98,96,200",
        "Sample,1000 h,2000 h,Flux|1,196,192,200",
    ],
)
def test_only_the_light_is_taken_for_an_led(table, rows):
    [path] = read_paths(table(rows), LIGHT).paths
    assert (path.time.tolist(), path.value.tolist()) == ([0, 1000, 2000], [200, 196, 192])


def test_the_last_light_is_no_starting_value(table):
    [path] = read_paths(table("Sample,1000 h,2000 h,Flux|1,196,192,192"), LIGHT).paths
    assert path.time.tolist() == [1000, 2000]


def test_one_led_that_is_read_often_at_first_is_not_refused(table):
    assert len(read_paths(table("Hours,Flux|0,100|1,97|2,95|4,94|1000,80"), LIGHT).paths) == 1


def test_changes_of_light_are_refused(table):
    with pytest.raises(DataError, match="the change of each LED's light"):
        read_paths(table("Sample,0 h,1000 h,2000 h|1,118,-0.6,-1.2|2,121,-0.9,-1.5"), LIGHT)


def test_leds_that_are_read_in_turn_are_not_taken_for_one(table):
    with pytest.raises(DataError, match="if one of Tag does, name it with --unit"):
        read_paths(table(IN_ROUNDS), LIGHT)
    named = read_paths(table(IN_ROUNDS), Columns(light=True, unit="Tag"))
    assert named.paths[1].value.tolist() == [120, 117, 115]
    assert len(read_paths(table(IN_ROUNDS), Columns(light=True, unit="none")).paths) == 1


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ("Hours,Flux|0,100|90,120|200,90|310,98|400,117|520,88|600,96", "jump up and down"),
        ("Sample,0 h,1000 h,2000 h|1,118,117,116|Control,119,119,119", "like a reference"),
        ("Hours,Left,Right,Noise|0,100,120,.2|500,98,117,.3|1000,96,115,.2", "other quantities"),
    ],
)
def test_what_may_be_no_single_led_is_warned_of(table, rows, doubt):
    assert doubt in " ".join(read_paths(table(rows), LIGHT).account.warnings)


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (1, 2, 3, 0)])
@pytest.mark.parametrize("case", [str, str.upper, str.lower])
def test_a_keithley_buffer_keeps_its_fractions_in_any_order_and_case(table, order, case):
    rows = [[case(name) for name in ("Reading", "Date", "Time", "Fractional Seconds")]]
    rows += [["3.1", "03/13/2026", f"10:00:0{n}", f"0.{2 * n}"] for n in range(3)]
    [path] = read_paths(table("|".join(",".join(row[at] for at in order) for row in rows))).paths
    assert path.time * 3600 == pytest.approx([0, 1.2, 2.4], abs=1e-4)


def test_a_spectral_unit_may_be_in_capitals(table):
    spectrum = read_spectrum(table("NM,POWER (MW/NM)|450,1|500,2|550,1")).spectrum
    assert (spectrum.unit, spectrum.values.max()) == ("W/nm", 0.002)


@pytest.mark.parametrize("rows", ["LED;0;500;1.000|A;100;99;98", 'LED,0,500,"1,000"|A,100,99,98'])
def test_one_time_with_thousands_may_stand_among_plain_ones_in_the_header(table, rows):
    [path] = read_paths(table(rows)).paths
    assert (path.time.tolist(), path.value.tolist()) == ([0, 500, 1000], [100, 99, 98])


def test_a_header_in_which_only_one_time_has_a_unit_is_refused_in_words(table):
    with pytest.raises(DataError, match="'500' has no unit, and others are in h"):
        read_paths(table("LED,0 h,500,1000|A,100,99,98|B,101,99,97"))


@pytest.mark.parametrize("header", ["LED,,500,1000,1500", "LED,0 h,,1000 h,1500 h", "LED,0 h,500 h,1000 h,"])
def test_readings_under_an_empty_header_are_not_dropped_in_silence(table, header):
    with pytest.raises(DataError, match=r"the header 'column \d' is not a time"):
        read_paths(table(f"{header}|A,120,119,118,117|B,125,124,123,122"), LIGHT)
