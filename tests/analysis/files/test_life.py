from math import inf

import pytest

from analysis import DataError
from analysis.files import Columns, read_life
from tests.conftest import ROOT


def rows(table):
    return list(zip(table.lower.tolist(), table.upper.tolist(), table.count.tolist(), strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "time,failed\n100,yes\n200,no\n",
        "time,failed\n100,TRUE\n200,FALSE\n",
        "time,failed\n100,T\n200,F\n",
        "time,state\n100,F\n200,S\n",
        "time,status\n100,1\n200,0\n",
        "time,censored\n100,0\n200,1\n",
        "time,mode\n100,open\n200,Censored\n",
        "time,failures\n100,1\n200,0\n",
        "lower,upper\n100,100\n200,\n",
        "lower,upper\n100,100\n200,inf\n",
        "T,hours,failed\n85,100,1\n85,200,0\n",
        "device,time_h,failed,cycles,on_h,simulated\n1,100,1,6000,50,0\n2,200,0,12000,100,0\n",
    ],
)
def test_failure_and_survivor(saved, text):
    assert rows(read_life(saved(text))) == [(100, 100, 1), (200, inf, 1)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,censor\n100,1\n200,0\n", "row 2.*give --failed 'censor'.*--censored 'censor'"),
        ("time,defekt\n" + "100,1\n" * 300 + "200,0\n", "is ambiguous"),
        ("time,remark\n100,\n200,still running\n", "says neither failed nor survived"),
        ("time,status\n100,1\n200,2\n", "row 3.*says neither"),
        ("time\n100\n-5\n", "row 3.*is negative"),
        ("time\n0\n5\n", "row 2.*failure at time 0"),
        ("device,time\n1,100\n2,\n", "row 3.*is no time"),
        ("device,time\n1,100\n2,5 d\n", "row 2.*has no unit, and others are in d"),
        ("device,time\n1,100 h\n2,5 d\n", "row 3.*is in d"),
        ("time,count\n100,1.5\n", "row 2.*whole number"),
        ("lower,upper\n100,50\n", "row 2.*below"),
        ("temp,time\n358,100\n373,200\n", "kelvin or in °C"),
        (
            "unit,hours,flux\n" + "".join(f"{u},{h},1\n" for u in "ab" for h in range(1, 6)),
            "repeated readings",
        ),
    ],
)
def test_refused(saved, text, cause):
    with pytest.raises(DataError, match=cause):
        read_life(saved(text))


def test_flags_name_columns_by_header_or_position(saved):
    table = read_life(saved("a,b,c\n100,0,3\n200,1,4\n"), Columns(time="A", censored="2", count="c"))
    assert rows(table) == [(100, 100, 3), (200, inf, 4)]


def test_inspections_count_failures_and_removals(saved):
    table = read_life(saved("from,to,failures,removed\n0,10,2,0\n10,20,3,5\n"))
    assert rows(table) == [(0, 10, 2), (10, 20, 3), (20, inf, 5)]


@pytest.mark.parametrize(
    ("text", "times", "unit"),
    [
        ("Time [min]\n90\n120\n", [90, 120], "min"),
        ("time (1000 h)\n1.5\n2\n", [1500, 2000], "h"),
        ("time\n100 h\n200 h\n", [100, 200], "h"),
        ("time,unit\n100,h\n2,d\n", [100, 48], "h"),
        ("time\n100:30:00\n2:15:00\n", [100.5, 2.25], "h"),
        ("start,end\n2026-01-01,2026-01-03\n2026-01-01,2026-01-02 12:00\n", [48, 36], "h"),
        ("device,cycles\n1,5000\n2,7000\n", [5000, 7000], None),
    ],
)
def test_unit_of_time(saved, text, times, unit):
    table = read_life(saved(text))
    assert (table.lower.tolist(), table.unit) == (times, unit)


@pytest.mark.parametrize(
    ("header", "cell"), [("T", 85), ("T [°C]", 85), ("temp_k", 358.15), ("Oven (°F)", 185)]
)
def test_temperature_is_in_celsius(saved, header, cell):
    table = read_life(saved(f"{header},hours\n{cell},100\n{cell},200\n"))
    assert table.temperature_c == pytest.approx([85, 85])
    assert table.lower.tolist() == [100, 200]


def test_a_missing_temperature_leaves_all_aside_and_says_so(saved, caplog):
    assert read_life(saved("time,temperature_c\n100,85\n200,\n")).temperature_c is None
    assert "row 3" in caplog.text


def test_a_unit_entered_twice_is_pointed_out(saved, caplog):
    read_life(saved("device,time\n1,100\n2,150\n1,100\n3,170\n"))
    assert "row 4, column 'device': '1' is also in row 2" in caplog.text


def test_one_group_can_be_taken(saved):
    path = saved("group,time\nA,100\nB,200\nA,300\n")
    assert read_life(path).group.tolist() == ["A", "B", "A"]
    assert read_life(path, Columns(group="a")).lower.tolist() == [100, 300]


def test_intervals_are_preferred_to_times():
    path = ROOT / "examples/tables/truong2022_l70.csv"
    assert rows(read_life(path))[0] == (829, 877, 1)
    assert rows(read_life(path, Columns(time="time_h")))[0] == (867, 867, 1)


@pytest.mark.parametrize(
    ("name", "units", "failures"),
    [
        ("life/shock_absorber", 38, 11),
        ("life/diesel_fans", 70, 12),
        ("life/turbine_cracks_interval", 167, 94),
        ("life/turbine_wheels_current_status", 432, 106),
        ("life/class_b_motorettes", 40, 17),
        ("hard-fits/scipy_20659", 130_993, 130_993),
    ],
)
def test_public_tables(public, name, units, failures):
    table = read_life(public / f"{name}.csv")
    assert (table.count.sum(), table.count[table.upper < inf].sum()) == (units, failures)


def test_a_missing_temperature_never_pools_unlike_temperatures(saved):
    file = saved("time,temperature_c\n100,85\n200,\n50,100\n")
    with pytest.raises(DataError, match=r"row 3.*the others differ"):
        read_life(file)
    assert read_life(file, Columns(temperature="none")).lower.tolist() == [100, 200, 50]
    apart = read_life(saved("time,temperature_c,group\n100,85,a\n200,,steps\n50,100,b\n"))
    assert apart.lower.tolist() == [100, 200, 50]
