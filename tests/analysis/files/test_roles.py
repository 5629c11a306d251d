"""Life tables as other programs and other people write them, and the remedies that refusals offer."""

import re
import shlex
from collections import Counter
from itertools import accumulate
from math import inf

import pytest

from analysis import DataError
from analysis.files import Columns, read_life

FAILURES = [(410, 1), (780, 2), (1130, 1), (1390, 3), (1720, 1)]
GROUPED = Counter({**{(time, time): n for time, n in FAILURES}, (2000, inf): 12})
LISTED = Counter({**{(time, time): 1 for time, _ in FAILURES}, (2000, inf): 3})
INSPECTED = Counter({(0, 500): 1, (500, 1000): 3, (1000, 1500): 4, (1500, 2000): 2, (2000, inf): 10})


def lives(table):
    found = Counter()
    for lower, upper, count in zip(table.lower, table.upper, table.count, strict=True):
        found[lower, upper] += count
    return found


def grouped(header, row, failed="F", survived="S"):
    rows = [(time, n, failed) for time, n in FAILURES] + [(2000, 12, survived)]
    return "\n".join([header, *(row.format(t=t, n=n, s=s, i=i) for i, (t, n, s) in enumerate(rows, 1))])


def tallied(header, so_far=False):
    failed = accumulate(n for _, n in FAILURES) if so_far else (n for _, n in FAILURES)
    rows = [f"{time},{n},0" for (time, _), n in zip(FAILURES, failed, strict=True)]
    return "\n".join([header, *rows, f"2000,{8 if so_far else 0},12"])


def listed(header, failed, survived):
    return "\n".join([header, *(f"{time},{failed}" for time, _ in FAILURES), *[f"2000,{survived}"] * 3])


def inspected(header, left, interval, right, first="0,500", last="2000,2000"):
    middle = [f"{a},{a + 500},{interval},{n}" for a, n in ((500, 3), (1000, 4), (1500, 2))]
    return "\n".join([header, f"{first},{left},1", *middle, f"{last},{right},10"])


def side_by_side(header, empty=","):
    return f"{header}\n410,2000\n780,2000\n1130,2000\n1390{empty}\n1720{empty}\n"


@pytest.mark.parametrize(
    "text",
    [
        grouped("Hours,Status,No. of units", "{t},{s},{n}", "Failed", "Running"),
        grouped("Number in State,State F or S,State End Time (hr),Subset ID 1", "{n},{s},{t},"),
        grouped("Number in State,Last Inspected,State F or S,State End Time", "{n},{t},{s},{t}"),
        grouped("Condition (F or S),Time to F or S,Qty.", "{s},{t},{n}"),
        grouped("Time,Censor,Freq", "{t},{s},{n}", "F", "C"),
        grouped("C1,C2-T,C3\nTime,Censor,Freq", "{t},{s},{n}", "F", "C"),
        grouped("Nr;Betriebsstunden;Zustand;Anzahl", "{i};{t};{s};{n}", "ausgefallen", "läuft"),
        grouped("Durée;État;Effectif", "{t};{s};{n}", "défaillant", "censuré"),
        grouped("hours,condition,LEDs", "{t},{s},{n}", "dead", "alive"),
        grouped("hours,status,#", "{t},{s},{n}"),
        grouped("hours,status,Number", "{t},{s},{n}", 1, 0),
        grouped("hours,status,Sample", "{t},{s},{n}"),
        grouped("hours,status,Units at this time", "{t},{s},{n}"),
        grouped("a,b,c", "{n},{s},{t}"),
        grouped("row,x,y,z", "{i},{t},{s},{n}"),
        grouped("hours,Status,Board,How many", "{t},{s},7,{n}"),
        grouped('hours,"Status (0=failed, 1=censored)",Qty', "{t},{s},{n}", 0, 1),
        grouped("hours,Status (1 = suspended),Qty", "{t},{s},{n}", 0, 1),
        grouped("hours,Status (failed=2; running=1),Qty", "{t},{s},{n}", 2, 1),
        grouped("hours,Failed (1=yes),Qty", "{t},{s},{n}", 1, 0),
        tallied("Hours,No. failed,No. suspended"),
        tallied("Hours,F,S"),
        tallied("Hours,Fail,Pass"),
        tallied("time,n.event,n.censor"),
        tallied("Hours,Cumulative failures,Removed", so_far=True),
        "Failures,,Suspensions,\nTime,Qty,Time,Qty\n410,1,2000,12\n780,2,,\n1130,1,,\n1390,3,,\n1720,1,,\n",
        "Stunden;Ausfälle;Überlebende\n410;1;\n780;2;\n1130;1;\n1390;3;\n1720;1;\n2000;;12\n",
        "Failure times,Qty,Suspension times,Qty\n410,1,2000,12\n780,2,,\n1130,1,,\n1390,3,,\n1720,1,,\n",
    ],
)
def test_counts_are_read(saved, text):
    table = read_life(saved(text))
    assert lives(table) == GROUPED
    assert table.account.line.endswith("20 units, 8 failed.")


@pytest.mark.parametrize(
    "text",
    [
        side_by_side("Failure times,Right censored times"),
        side_by_side("Failures,Suspensions"),
        side_by_side("failed,censored", empty=""),
        side_by_side("Time to failure (h),Still running at (h)", empty=",*"),
        side_by_side("hours,survivors"),
        side_by_side("F,S"),
        side_by_side("Ausfallzeit,Zensiert"),
        "No.,Suspended,Failed\n1,2000,410\n2,2000,780\n3,2000,1130\n4,,1390\n5,,1720\n",
        listed("hours,x", "F", "S"),
        listed("hours,Befund", "defekt", "i.O."),
        listed("hours,status,board", "F,2", "S,1"),
        listed("hours,status,x", "F,2", "S,1"),
        "hours\n410\n780\n1130\n1390\n1720\n2000+\n2000+\n>2000\n",
    ],
)
def test_survivors_are_read(saved, text):
    assert lives(read_life(saved(text))) == LISTED


@pytest.mark.parametrize(
    "text",
    [
        inspected("lower,upper,event,count", "Left", "Interval", "Right"),
        inspected("HoursL,HoursU,Status,Weight", "left-censored", "interval censored", "Right Censored"),
        inspected("a,b,c,Qty", "L", "I", "R"),
        inspected("von,bis,Typ,Anzahl", "links", "Intervall", "rechts"),
        inspected("lower,upper,event,count", 2, 3, 0),
        inspected("lower,upper,event,count", 2, 3, 0, first="500,", last="2000,"),
        inspected("lower,upper,cens,count", -1, 2, 1, first="500,500"),
        inspected("lower,upper,status,count", 1, 2, 3),
        inspected("lower,upper,type,count", 1, 2, 3),
        inspected("lower,upper,code,count", 1, 2, 3, last="2000,"),
        inspected("lower,upper,event,count", "left", "interval", "right", first="500,500", last=",2000"),
        inspected("Start,End,Note,Frequency", "", "", "", first="*,500", last="2000,*"),
        inspected("Last Inspected (hr),State End Time (hr),State F or S,Number in State", *"FFS"),
        inspected("Last Inspected,State End Time,State F or S,Number in State", *"FFS", last="1500,2000"),
        inspected("Previous check (h),Check (h),State,Qty", *"FFS"),
    ],
)
def test_intervals_are_read(saved, text):
    assert lives(read_life(saved(text))) == INSPECTED


@pytest.mark.parametrize(
    ("text", "advice", "right"),
    [
        (grouped("hours,status,xyz", "{t},{s},{n}").replace(",12", ",4") + "\n2000,S,8", "--count", GROUPED),
        (listed("hours,status", 2, 1), "--censored", LISTED),
        (listed("hours,kod", 2, 1), "--censored", LISTED),
        (listed("hours,censor", 0, 1), "--censored", LISTED),
        (listed("hours,cens", 1, 0), "--failed", LISTED),
        (listed("hours,tila", "rikki", "ehjä"), "--censored", LISTED),
        (listed("hours,Ergebnis", "kaputt", "geht noch"), "--censored", LISTED),
        (listed("hours,flag", "", "x"), "--censored", LISTED),
        (grouped("hours,status,Per board", "{t},{s},{n}"), "--count", GROUPED),
        (
            "TTF,OK at\n410,900\n780,800\n",
            "--censored",
            Counter([(410, 410), (780, 780), (900, inf), (800, inf)]),
        ),
        (side_by_side("hours,other"), "--censored", LISTED),
        (side_by_side("hours,other", empty=""), "--censored", LISTED),
        (inspected("x,hours,Note,count", "", "", "").replace("2000,2000", "2000,"), "--lower", INSPECTED),
        (tallied("hours,failures,x"), "--failed", GROUPED),
        (grouped("hours,status,Times observed", "{t},{s},{n}"), "--count", GROUPED),
        (grouped("hours,Qty,Failure mode", "{t},{n},{s}", "solder crack", ""), "--censored", GROUPED),
        (listed("hours,Failure mode", "open", ""), "--censored", LISTED),
        (listed("hours,Cause", "bond wire", "-"), "--censored", LISTED),
        (listed("hours,Comment", "", "end of test"), "--censored", LISTED),
        (listed("hours,Status (0 = xyz)", 0, 1), "--censored", LISTED),
        (
            "LED,TTF (h),Test time (h)\na,410,2000\nb,780,2000\nc,,2000\n",
            "--censored",
            Counter([(410, 410), (780, 780), (2000, inf)]),
        ),
    ],
)
def test_following_the_advice_gives_the_right_answer(saved, text, advice, right):
    with pytest.raises(DataError) as refusal:
        read_life(saved(text))
    words = shlex.split(re.search(rf"{advice} '[^']*'( --\w+ '[^']*')?", str(refusal.value))[0])
    survivor = text.splitlines()[-1].split(",")[-1]
    flags = {
        flag[2:]: re.sub("TEXT|CODE", survivor, given)
        for flag, given in zip(words[::2], words[1::2], strict=True)
    }
    assert lives(read_life(saved(text), Columns(**flags))) == right


def test_a_column_that_is_no_count_can_be_declined(saved):
    path = saved("hours,xyz\n410,3\n780,1\n1130,7\n1390,3\n")
    with pytest.raises(DataError, match="--count none"):
        read_life(path)
    assert read_life(path, Columns(count="none")).account.line.endswith(
        "unused 'xyz'. That makes 4 units, 4 failed."
    )


def test_a_status_is_never_a_time(saved):
    with pytest.raises(DataError, match="is a status"):
        read_life(saved(listed("hours,x", "F", "S")), Columns(time="x"))


def test_survivors_still_on_test_are_not_added_up(saved):
    with pytest.raises(DataError, match="still on test"):
        read_life(saved("hours,failures,survivors\n500,1,19\n1000,3,16\n1500,4,12\n"))
    table = read_life(saved("hours,failures,survivors\n500,1,\n1000,3,\n1500,4,12\n"))
    assert (table.account.units, table.account.failures) == (20, 8)


def test_failures_so_far_are_not_added_up(saved):
    with pytest.raises(DataError, match="call it 'cumulative failures'"):
        read_life(saved(tallied("Hours,Total failed,Removed", so_far=True)))


def test_one_sample_is_chosen_from_a_worksheet_of_several(saved):
    path = saved("T80,C80,T100,C100\n50,F,40,F\n60,F,25,F\n99,C,31,F\n,,60,C\n")
    table = read_life(path, Columns(time="T80", failed="C80"))
    assert lives(table) == Counter([(50, 50), (60, 60), (99, inf)])


def at_two_levels(header, low, high):
    return "\n".join(
        [
            f"hours,{header}",
            *(f"{t},{low}" for t in (5200, 6100, 7400)),
            *(f"{t},{high}" for t in (610, 750, 820)),
        ]
    )


@pytest.mark.parametrize(
    ("header", "low", "high"), [("current_mA", 350, 1050), ("If [A]", 0.35, 1.05), ("Strom", 350.0, 1050.0)]
)
def test_currents_are_handed_over_in_amperes(saved, header, low, high):
    assert read_life(saved(at_two_levels(header, low, high))).current_a.tolist() == [0.35] * 3 + [1.05] * 3


def test_measured_stresses_are_taken_as_their_levels(saved):
    table = read_life(saved("hours,RH (%),I (mA)\n100,84.9,349\n200,85,350\n300,85.3,351\n"))
    assert (table.humidity_pct.tolist(), table.current_a.tolist()) == ([85] * 3, [0.35] * 3)


@pytest.mark.parametrize(
    ("header", "low", "high"),
    [("Voltage", 12, 24), ("xyz", 10, 20), ("xyz", 350, 700), ("Maker", "Acme", "Bolt")],
)
def test_pooling_is_warned_of_and_the_advice_parts_the_levels(saved, header, low, high):
    path = saved(at_two_levels(header, low, high))
    (warning,) = read_life(path).account.warnings
    assert f"--group {header!r}" in warning
    apart = read_life(path, Columns(group=header))
    assert (apart.group.tolist(), apart.account.warnings) == ([str(low)] * 3 + [str(high)] * 3, ())


def test_where_matches_a_number_however_it_is_written(saved):
    table = read_life(saved(at_two_levels("current", "350.0", "1050.0")), Columns(where=("current=350",)))
    assert table.lower.tolist() == [5200, 6100, 7400]


def test_a_history_stands_in_for_the_stresses_of_its_row(saved):
    table = read_life(saved("hours,temperature_c,history\n100,85,\n200,,two steps\n50,100,\n"))
    assert (table.history, str(table.temperature_c.tolist())) == (("", "two steps", ""), "[85.0, nan, 100.0]")
