from math import inf, nan

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from analysis import DataError
from analysis.files import Columns, read_paths, read_series
from tests.conftest import ROOT


def by_name(log):
    return {path.name: (path.time.tolist(), path.value.tolist()) for path in log.paths}


@pytest.mark.parametrize(
    "text",
    [
        "time_h,101,102\n0,8.5,8.75\n1000,8.25,9\n",
        "time_h,101,102\n1000,8.25,9\n0,8.5,8.75\n",
        ",time_h,Ch 101,Ch 102\n0,0,8.5,8.75\n1,1000,8.25,9\n",
        "hours,101 [V],102 [mV],I,Supply [V],Mean\n0,8.5,8750,1.05,17.3,8.6\n1000,8.25,9000,1.05,17.3,8.6\n",
        "LED,hours,Vf\n101,0,8.5\n102,0,8.75\n102,1000,9\n101,1000,8.25\n",
        "LED,time_h,time_h_nominal,value\n101,0,0,8.5\n102,0,0,8.75\n101,1000,999,8.25\n102,1000,999,9\n",
        "LED,hours,value,unit\n101,0,8.5,V\n102,0,8750,mV\n101,1000,8250,mV\n102,1000,9,V\n",
        "LED,0 h,1000 h\n101,8.5,8.25\n102,8.75,9\n",
        'LED,"1,000 h",0 h\n101,8.25,8.5\n102,9,8.75\n',
        "LED,2026-03-01 00:00,2026-04-11 16:00\n101,8.5,8.25\n102,8.75,9\n",
    ],
)
def test_every_shape_gives_the_same_paths(saved, text):
    log = read_paths(saved(text))
    assert by_name(log) == {"101": ([0, 1000], [8.5, 8.25]), "102": ([0, 1000], [8.75, 9])}
    assert log.unit == "h"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time_h,U1\n0,8.6\n2,8.6\n1,8.6\n", "row 4.*earlier than the row above"),
        ("time_h,U1\n0,8.6\n,8.6\n", "row 3.*needs its time"),
        ("time_h,U1,U1\n0,8.6,8.7\n", "two columns called 'U1'"),
        (
            "time_h,U1\n" + "".join(f"{h},{'err' if h < 250 else 8.6}\n" for h in range(500)),
            "'err' is not a number",
        ),
        ("time_h,a [lm],b [mW]\n0,1,2\n", "mixes lm and mW"),
        ("LED,hours,flux\n1,0,100\n1,0,101\n", "row 3.*read twice at one time, here and in row 2"),
        ("LED,hours,flux\n1,0,100\n,5,101\n", "row 3.*needs its unit's name"),
        ("LED,hours,a,b\n1,0,100,1\n1,5,101,2\n", "any of a, b; choose one with --value"),
        ("LED,hours,value,unit\n1,0,100,lm\n1,5,99,%\n", "row 3.*is not in lm"),
        ("date,LED,hours,flux\n2026-03-01,1,0,9\n2026-03-02,1,24,8\nTotal,2,24,17\n", "row 4.*summary"),
        ("LED,500 h,1000 h,final\n1,100,99,98\n", "'final' is not a time"),
        ("LED,0 h,500 h\n1,100,99\n1,100,98\n", "row 3.*has a row already"),
    ],
)
def test_refused(saved, text, cause):
    with pytest.raises(DataError, match=cause):
        read_paths(saved(text))


def test_empty_cells_and_overloads(saved):
    log = read_paths(saved("time_h,U\n0,\n1,n/a\n2,-9.9E+37\n3,OVLD\n4,9.91E+37\n5,−0.5\n"))
    assert_array_equal(log.paths[0].value, [nan, nan, -inf, inf, nan, -0.5])


def test_letters_are_names_not_units(saved):
    log = read_paths(saved("time_h,A,B,C,D\n0,1,2,3,4\n1,1,2,3,4\n"))
    assert (list(by_name(log)), log.value_unit) == (["A", "B", "C", "D"], None)


def test_names_that_a_spreadsheet_has_grouped_are_still_names(saved):
    log = read_paths(saved('hours,device,flux\n0,"1,001",9\n0,"1,002",8\n'))
    assert by_name(log) == {"1,001": ([0], [9]), "1,002": ([0], [8])}


def test_a_column_called_led_may_hold_its_readings(saved):
    assert by_name(read_paths(saved("time,LED\n0,8.65\n1,8.66\n"))) == {"LED": ([0, 1], [8.65, 8.66])}


def test_a_column_of_words_is_left_out_with_a_warning(saved, caplog):
    assert list(by_name(read_paths(saved("time_h,U1,U2\n0,8.6,err\n1,8.6,err\n")))) == ["U1"]
    assert "'U2' holds no numbers" in caplog.text


def test_units_numbered_afresh_at_each_temperature(saved):
    log = read_paths(saved("unit,celsius,hours,flux\n1,25,0,1\n1,25,9,0.9\n1,85,0,1\n1,85,9,0.8\n"))
    assert [(p.name, p.temperature_c, p.value[1]) for p in log.paths] == [
        ("25/1", 25, 0.9),
        ("85/1", 85, 0.8),
    ]


def test_a_mean_counts_its_units_less_the_failed(saved):
    log = read_paths(saved("condition,units,failures,hours,flux\n1,20,0,0,1\n1,20,2,1000,0.9\n"))
    assert log.paths[0].count == 18


def test_only_good_readings_count_and_an_open_is_marked(saved):
    readings = [
        "8.7,good,1.05",
        "8.1,off-current,0.7",
        "8.9,out-of-phase,1.05",
        "0.0,dark,0",
        "11.4,good,1.05",
        "11.4,dark,0",  # a neighbour opened after this one was read
        "15.2,off-current,0.0004",  # alone in its string, under a lowered limit
        "50.0,dark,0",
        ",overload,0",
    ]
    lines = [f"7,{hours},{reading},1\n" for hours, reading in enumerate(readings)]
    log = read_paths(saved("device,exposure_h,voltage_v,quality,current_a,simulated\n" + "".join(lines)))
    path = log.paths[0]
    assert_array_equal(path.value, [8.7, nan, nan, nan, 11.4, nan, 15.2, 50, inf])
    assert_array_equal(path.starved, [nan, 8.1, *[nan] * 7])
    assert path.blocking.nonzero()[0].tolist() == [6, 7]
    assert log.simulated


def test_series_takes_the_one_column_of_values():
    series = read_series(ROOT / "examples/tables/hoang2022_first_jump.csv")
    assert (series.name, series.value[0], series.value_unit, series.time) == ("level_v", 0.0089, "V", None)


def test_series_of_one_unit_among_several(saved):
    path = saved("LED,hours,Vf\n1,0,8.5\n2,0,8.75\n1,5,8.25\n2,5,9\n")
    with pytest.raises(DataError, match="--where 'LED=1'"):
        read_series(path)
    series = read_series(path, Columns(where=("led=2",)))
    assert (series.time.tolist(), series.value.tolist()) == ([0, 5], [8.75, 9])


def test_the_papers_excerpt():
    log = read_paths(ROOT / "examples/tables/la2026_voltage_excerpt.csv")
    assert (log.unit, log.value_unit) == ("min", "V")
    assert [(p.name, p.value[0]) for p in log.paths[::3]] == [("LED1001", 8.6542454), ("LED1020", 8.6701461)]


def test_benchlink_names_the_date_order_in_its_title(saved):
    lines = [
        "Name:,Data 1 2 5/4/2026 08:00:00",
        "Acquisition Date:,4/05/2026 08:00:00",
        "Channel,Name,Function,Range",
        "101,red,DC Voltage,Auto",
        "102,oven,Temp (Type K),None",
        "Scan,Time,101 <red> (VDC),Alarm 101,102 <oven> (C),Alarm 102",
        "1,4/05/2026 08:00:00:250,8.6512,0,90.5,0",
        "2,4/05/2026 08:30:00:250,9.9E+37,0,89.5,0",
    ]
    log = read_paths(saved("\r\n".join(lines).encode("utf-16")))
    assert log.start.isoformat() == "2026-05-04T08:00:00.250000"
    assert by_name(log) == {"101": ([0, 0.5], [8.6512, inf])}
    assert log.paths[0].temperature_c == 90


@pytest.mark.parametrize(
    ("name", "start", "shape", "second_s", "readings"),
    [
        ("benchlink_utf16_comma_dmy", "2023-03-06T12:03:09.378", (5, 22), 2.983, [19.592, -inf]),
        ("benchlink_utf16_tab_mdy_named", "2024-04-19T14:37:37.233", (16, 35), 1.984, [16.22, 15.966]),
        ("benchlink_resaved_semicolon", "2024-04-19T14:37:37.233", (16, 35), 1.984, [16.22, 15.966]),
        ("usb_dat00001", "2020-10-30T12:18:08.365", (2, 59), 1.126, [-2.791688e-07, 4.998316]),
    ],
)
def test_public_logs(public, name, start, shape, second_s, readings):
    log = read_paths(public / "logs" / f"{name}.csv")
    assert log.start.isoformat(timespec="milliseconds") == start
    assert (len(log.paths), len(log.paths[0].time)) == shape
    assert_allclose(log.paths[0].time[1] * 3600, second_s)
    assert [path.value[0] for path in log.paths[:2]] == readings


def test_public_log_that_a_spreadsheet_destroyed(public):
    with pytest.raises(DataError, match=r"row 2.*destroyed its dates and hours"):
        read_paths(public / "logs/usb_dat00002_resaved.csv")


def test_destroyed_times_are_told_of_before_a_choice_of_column(saved):
    with pytest.raises(DataError, match="destroyed its dates"):
        read_series(saved("Time,101 (VDC),102 (VDC)\n35:29.7,8.7,8.6\n35:30.4,8.7,8.6\n"))


def test_a_title_and_a_header_alone_are_no_data(saved):
    with pytest.raises(DataError, match="no rows of data"):
        read_paths(saved("Ten LEDs at 90 C\n\nScan;Time;101 (VDC);102 (VDC)\n"))


@pytest.mark.parametrize(("name", "twin"), [("A1", "a1"), ("101", "101.0"), ("ref", "ref.")])
def test_a_name_written_in_two_ways_is_pointed_out(saved, caplog, name, twin):
    read_paths(saved(f"LED,hours,flux\n{name},0,900\n{name},24,890\n{twin},48,880\nB,0,910\n"))
    assert f"row 4, column 'LED': '{twin}' is taken as another name than '{name}'" in caplog.text
