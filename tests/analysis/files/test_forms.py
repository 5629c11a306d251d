"""Readings as LM-80 reports and loggers have them."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from analysis import DataError
from analysis.files import HOURS, Columns, read_paths, read_series

TIMES = [0, 1000, 2000, 3000]
STARTS = [118.0, 101.3, 96.6, 124.9]
SHARES = np.array(
    [[100, 99.4, 98.8, 98.2], [100, 99.1, 98.5, 97.1], [100, 99.6, 99.0, 98.9], [100, 99.2, 98.0, 97.5]]
)
LUMENS = (SHARES.T * STARTS / 100).T.round(3)


def lines(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def per_cent(log):
    """Each LED's light from the start, where a path without a reading at time 0 is in per cent already."""
    assert all(path.time.tolist() in (TIMES, TIMES[1:]) for path in log.paths)
    return [100 * p.value / p.value[0] if p.time[0] == 0 else [100, *p.value] for p in log.paths]


def report(header, start="{0}", after=()):
    rows = [(n + 1, start.format(STARTS[n]), *SHARES[n, 1:], *after) for n in range(4)]
    return lines(header, rows)


def long(header, row, by_led=False):
    pairs = sorted(((n, t) for n in range(4) for t in range(4)), key=lambda pair: pair[not by_led])
    cells = (
        row.format(t=TIMES[t], n=n + 1, v=LUMENS[n, t], board=n // 2, place=n % 2, i=4 * t + n, own=TIMES[t])
        for n, t in pairs
    )
    return "\n".join([header, *cells])


def wide(header, *extras):
    return lines(
        header,
        [
            (time, *row, *(round(extra(time, row), 3) for extra in extras))
            for time, row in zip(TIMES, SHARES.T, strict=True)
        ],
    )


@pytest.mark.parametrize(
    "text",
    [
        report("No.,Flux (lm),Vf (V),CCT (K),1000 h,2000 h,3000 h", "{0},2.9,3005"),
        report("No.,Flux (lm),CIE x,Ra,1000 h,2000 h,3000 h", "{0},0.43,82"),
        report("Sample,0 h,1000 h,2000 h,3000 h"),
        report("Sample,0 h,1000 h,2000 h,3000 h") + "n,4,4,4,4\n",
        report("Sample,0 h,1000 h,2000 h,3000 h,L70 (h)", after=(51000,)),
        report("Sample,0 h,1000 h,2000 h,3000 h,Note", after=("a",)).replace(",a", "%,a"),
        wide("Hours,S1,S2,S3,S4,Limit", lambda *_: 70).replace("\n0,", "\nInitial,"),
        report("LED,Initial,1000hrs,2000hrs,3000hrs"),
        report("#,Φv [lm],LM 1000 h (%),LM 2000 h (%),LM 3000 h (%)"),
        report("Nr,Lichtstrom,1000,2000,3000"),
        report("No.,Flux (lm),Vf (V),Lumen maintenance (%),,\n,0 h,0 h,1000 h,2000 h,3000 h", "{0},2.9"),
        report("No.,Flux (lm),Lumen maintenance (%),,\n,,1000,2000,3000"),
        report(",Initial,,Lumen maintenance,,\nNo.,Flux (lm),Vf (V),1000 h,2000 h,3000 h", "{0},2.9"),
        report("No.,Flux,Vf,1000 h,2000 h,3000 h\n,lm,V,%,%,%", "{0},2.9"),
        report("No.,Flux,1000 h,2000 h,3000 h,1000 h,2000 h,3000 h", after=(0.0002, 0.0004, 0.0007)),
        report("No.,Flux,1000 h,2000 h,3000 h")
        + "Avg.,110,99.3,98.6,97.9\nMed.,110,99.3,98.6,97.9\nσ,1,0.2,0.4,0.7\n",
        lines("No.,Flux (lm),1000 h,2000 h,3000 h", [(n, *row) for n, row in enumerate(LUMENS)]),
        lines(
            "Hours,S1,S2,S3,S4",
            [(0, *STARTS), *((t, *row) for t, row in zip(TIMES[1:], SHARES.T[1:], strict=True))],
        ),
        wide(
            "Hours,S1,S2,S3,S4,Average,Min,Max,St dev",
            *(lambda _, row, f=f: f(row) for f in (np.mean, min, max, np.std)),
        ),
        wide("Hours,S1,S2,S3,S4,keskiarvo,pienin", lambda _, row: row.mean(), lambda _, row: row.min()),
        wide(
            "Hours,red,green,blue,white,all,spread", lambda _, row: row.mean(), lambda _, row: row.std(ddof=1)
        ),
        wide("Hours,A,B,C,D,Days,x,y", lambda t, _: t / 24, lambda t, _: t * 60, lambda t, _: t // 1000 + 1),
        wide("Hours,S1,S2,S3,S4,Humidity (%),Drive current", lambda *_: 85, lambda *_: 350),
        long("hours,Position,flux [lm]", "{t},{n},{v}"),
        long("flux,xyz,hours", "{v},{n},{t}", by_led=True),
        long("Stunden,Prüfling,Lichtstrom", "{t},P{n},{v}"),
        long("i,hours,xyz,percent", "{i},{t},{n},{v}"),
        long("hours,board,place,flux", "{t},{board},{place},{v}"),
        long("hours,lot,xyz,flux", "{t},{board},{place},{v}"),
        long("part,hours,socket,flux", "XP-G,{t},{n},{v}"),
        lines(
            "t1,a,t2,b,t3,c,t4,d",
            [[x for v in row for x in (t, v)] for t, row in zip(TIMES, LUMENS.T, strict=True)],
        ),
    ],
)
def test_four_leds(saved, text):
    log = read_paths(saved(text))
    assert_allclose(per_cent(log), SHARES, rtol=1e-4)
    assert log.account.units == 4


@pytest.mark.parametrize("starts", [[130], [130, 130, 130], [130, 125, 135]])
@pytest.mark.parametrize("later", [[90, 62, 43], [90, 88, 86]])
def test_lumens_that_fall_to_near_a_hundred_are_no_per_cent(saved, starts, later):
    rows = [(n, start, *(value + n for value in later)) for n, start in enumerate(starts)]
    log = read_paths(saved(lines("LED,0 h,1000 h,2000 h,3000 h", rows)))
    assert log.paths[0].value.tolist() == [130, *later]
    assert bool(log.account.warnings) == (later[1] == 88)  # only a sudden fall leaves a doubt
    log = read_paths(saved(lines("LED,0 h,1000 h (%),2000 h (%),3000 h (%)", rows)))
    assert_allclose(log.paths[0].value[1:], np.array(later) * 1.3)


def test_wear_in_per_cent_is_no_share_of_its_start(saved):
    log = read_paths(saved("hours,A (%),B (%)\n0,0.2,0.3\n100,0.9,0.9\n200,2.1,1.8\n"))
    assert log.paths[0].value.tolist() == [0.2, 0.9, 2.1]


def test_the_advice_on_readings_that_are_no_shares_keeps_them(saved):
    rows = [(1, 130, 99, 98, 97), (2, 120, 99, 98, 97), (3, 125, 99, 98, 97)]
    assert "(lm)" in read_paths(saved(lines("LED,0 h,1000 h,2000 h,3000 h", rows))).account.warnings[0]
    log = read_paths(saved(lines("LED,0 h,1000 h (lm),2000 h (lm),3000 h (lm)", rows)))
    assert log.paths[0].value.tolist() == [130, 99, 98, 97]


@pytest.mark.parametrize(
    "text",
    [
        "Ts = 55 °C\nLED,1000 h,2000 h,3000 h\n1,99,98,97\n\nTs = 85 °C\nLED,1000 h,2000 h,3000 h\n1,98,96,94\n",
        "55 °C,,,\nNo.,1000 h,2000 h,3000 h\n1,99,98,97\nAvg.,99,98,97\n85 °C,,,\n2,98,96,94\n",
        ",55 °C,,,85 °C,,\nLED,1000 h,2000 h,3000 h,1000 h,2000 h,3000 h\n1,99,98,97,98,96,94\n",
        "55 °C,,,,85 °C,,,\nLED,1000 h,2000 h,3000 h,LED,1000 h,2000 h,3000 h\n1,99,98,97,7,98,96,94\n",
    ],
)
def test_a_report_with_a_table_for_each_condition(saved, text):
    found = [(path.temperature_c, path.value.tolist()) for path in read_paths(saved(text)).paths]
    assert found == [(55, [99, 98, 97]), (85, [98, 96, 94])]


def test_a_report_whose_times_are_not_round(saved):
    log = read_paths(saved(report("Lamp,Initial,Maintenance (%),,\n,Flux (lm),168,1008,1512")))
    assert [path.time.tolist() for path in log.paths] == [[0, 168, 1008, 1512]] * 4


def test_a_colour_temperature_is_not_the_temperature_of_the_test(saved):
    log = read_paths(saved(long("hours,LED,flux [lm],CCT (K)", "{t},{n},{v},3000")), Columns(light=True))
    assert [path.temperature_c for path in log.paths] == [None] * 4


def test_of_summaries_alone_only_the_mean_is_read(saved):
    log = read_paths(saved("Hours,Average,Min,Max\n0,100,100,100\n1000,98,97,99\n"))
    assert [path.name for path in log.paths] == ["Average"]


def test_labview_may_count_its_seconds_from_1904(saved):
    log = read_paths(saved(LVM + lvm_segment("X_Value\tA") + "\n3855456000.0\t8.7\n3855459600.0\t8.6\n"))
    assert (log.paths[0].time.tolist(), log.start.replace(tzinfo=None)) == ([0, 1], BEGAN)


def test_an_led_that_is_the_mean_of_its_neighbours_is_still_one(saved):
    log = read_paths(saved("hours,S1,S2,S3\n0,100,110,120\n1,99,108,117\n2,98,106,114\n"))
    assert len(log.paths) == 3


def test_leds_with_a_time_each_are_told_apart(saved):
    rows = [(hours + n / 100, n, 100 * n - hours) for hours in range(4) for n in (1, 2)]
    assert [path.value[0] for path in read_paths(saved(lines("hours,xyz,flux", rows))).paths] == [100, 200]


@pytest.mark.parametrize("read", [read_paths, read_series])
@pytest.mark.parametrize("by_led", [False, True])
def test_readings_of_unnamed_leds_are_refused(saved, read, by_led):
    with pytest.raises(DataError, match="no column names the LEDs; add a column called LED"):
        read(saved(long("hours,flux", "{t},{v}", by_led)))


def test_a_stress_that_differs_between_leds_is_warned_of(saved):
    path = saved(long("LED,hours,current_mA,flux", "{n},{t},35{board}{board},{v}").replace("3511", "700"))
    assert "--group 'current_mA'" in read_paths(path).account.warnings[0]
    assert read_paths(path, Columns(group="current_mA")).account.warnings == ()


@pytest.mark.parametrize(
    ("titles", "groups", "celsius"),
    [
        ("Condition 1,,Condition 2,\n85,,105,\n350,,350,", ["Condition 1", "Condition 2"], [None, None]),
        ("85 °C,,105 °C,", ["85 °C", "105 °C"], [85, 105]),
    ],
)
def test_conditions_side_by_side(saved, titles, groups, celsius):
    log = read_paths(saved(f"{titles}\nHours,Flux,Hours,Flux\n0,1,0,1\n1000,0.99,900,0.98\n2000,0.97,,\n"))
    assert [(path.group, path.temperature_c) for path in log.paths] == list(zip(groups, celsius, strict=True))
    assert [(p.time.tolist(), p.value[-1]) for p in log.paths] == [([0, 1000, 2000], 0.97), ([0, 900], 0.98)]


@pytest.mark.parametrize(
    "header",
    [
        ",55 °C,,85 °C,\nHours,S1,S2,S1,S2",
        ",55 °C,,85 °C,\nHours,S1,S2,S3,S4",
        "Hours,55C a,55C b,85C a,85C b",
    ],
)
def test_conditions_that_share_their_times(saved, header):
    log = read_paths(saved(wide(header)))
    assert [path.temperature_c for path in log.paths] == [55, 55, 85, 85]


BEGAN = datetime.fromisoformat("2026-03-04T08:00")  # whose day and month can be swapped
SCANS = [(BEGAN + timedelta(seconds=1.5 * n), 1.5 * n, 8.7 + n / 100, 8.6 - n / 100) for n in range(4)]


def log_of(preamble, row):
    rows = (
        row.format(
            n=n + 1,
            at=at,
            s=s,
            a=a,
            b=b,
            part=s % 1,
            ms=s % 1 * 1000,
            unix=1772611200 + int(s),
            days=46085 + (28800 + s) / 86400,
        )
        for n, (at, s, a, b) in enumerate(SCANS)
    )
    return "\n".join([preamble, *rows]) + "\n"


def keithley(header, time):
    preamble = "Style,Standard\nCount,8\nBase Time,03/04/2026 08:00:00.000000000\n"
    preamble += f"Index,Reading,Unit,Math,{header},Channel,CH Label"
    cells = (("{a:.4f},Volt DC", 101), ("{b:.4f},Volt DC", 102), ("85.1,Celsius", 103))
    return log_of(preamble, "\n".join(f"{{n}},{reading},F,{time},{channel}," for reading, channel in cells))


def lvm_segment(header, time="08:00:00", step=1.5):
    fields = ["Channels\t2", "Date\t2026/03/04", f"Time\t{time}", "Y_Unit_Label\tVolts\tVolts", "X0\t0.0E+0"]
    return "\n".join(["", *fields, f"Delta_X\t{step}\t{step}", "***End_of_Header***", f"{header}\tComment"])


LVM = "LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t.\n***End_of_Header***\n"
GRAPHTEC = "Vendor,GRAPHTEC Corporation\nAMP Settings\nCH,Signal name,Input\nCH1,a,DC\nData\n"
BENCHLINK = "Name:,Data 1 3/4/2026 08:00:00\nTotal Channels:,30\n" + "101,,DC Voltage,Auto,5.5,1,0\n" * 30


@pytest.mark.parametrize(
    "text",
    [
        keithley("Date,Time,Fractional Seconds", "{at:%m/%d/%Y,%H:%M:%S},{part}"),
        keithley("Relative Time", "{s}"),
        log_of(
            "No.;Date&Time;ms;CH1;CH2\nNO.;Time;ms;V;V",
            "{n};{at:%Y/%m/%d %H:%M:%S};{ms:.0f};+{a:.3f};+{b:.3f}",
        ),
        keithley("Seconds,Fractional Seconds", "{unix},{part}"),
        log_of(
            GRAPHTEC + "Number,Date&Time,ms,CH1,CH2,CH3,Pulse1,Alarm1-10\nNO.,Time,ms,V,V,degC,,A1234567890",
            "{n},{at:%Y/%m/%d %H:%M:%S},{ms:.0f},+  {a:.3f},+{b:.3f},+85.0,7,LLLLLLLLLL",
        ),
        log_of(
            '"NO.","Time","us","CH1","CH2"\n"","","","V","V"',
            "{n},{at:%Y/%m/%d %H:%M:%S},{ms:.0f}000,{a},{b}",
        ),
        log_of(
            "Model,DAQ970A\n\nScan Sweep Time (Sec),Scan Number,101Time (Sec),101 (Vdc),102Time (Sec),102 (Vdc)",
            "{at},{n},{at},{a},{at},{b}",
        ),
        log_of(
            GRAPHTEC + "Number,Date,Time,us,CH1,CH2,Alarm\nNO.,Date,Time,us,V,V,A1234",
            "{n},{at:%Y/%m/%d,%H:%M:%S},{at.microsecond},+ {a:.3f},+ {b:.3f},LLLL",
        ),
        log_of(
            "Scan Number,Scan Sweep Time (Sec),101Time (Sec),101 (Vdc)- a,102 (Vdc)- b",
            "{n},{at},{at},{a},{b}",
        ),
        log_of("Scan Sweep Time (Sec),Scan Number,101 (Vdc),102 (Vdc)", "{days:.9f},{n},{a},{b}"),
        log_of(
            BENCHLINK + "Scan,Time,101 (VDC),Alarm 101,102 (VDC)",
            "{n},{at:%d/%m/%Y %H:%M:%S}:{ms:03.0f},{a},0,{b}",
        ),
        log_of(
            BENCHLINK + "Scan,101(Time stamp),101 (VDC),102(Time stamp),102 (VDC)", "{n},{at},{a},{at},{b}"
        ),
        log_of(LVM + lvm_segment("X_Value\tA\tB"), "\t{a}\t{b}"),
        log_of(LVM + lvm_segment("X_Value\tA\tB"), "\t{a:.3f}\t{b:.3f}").replace(".", ","),
        log_of(LVM + lvm_segment("X_Value\tA\tB"), "\t{a}\t{b}").replace("\t", ","),
        log_of(LVM + lvm_segment("X_Value\tA\tB"), "{s}\t{a}\t{b}"),
        log_of(LVM + lvm_segment("X_Value\tA\tX_Value\tB"), "{s}\t{a}\t{s}\t{b}"),
        log_of(LVM, lvm_segment("X_Value\tA\tB", "{at:%H:%M:%S.%f}0999") + "\n\t{a}\t{b}"),
        log_of(LVM, lvm_segment("X_Value\tA\tB", "{at:%H:%M:%S.%f}") + "\n0.0\t{a}\t{b}"),
    ],
)
def test_loggers(saved, text):
    log = read_paths(saved(text))
    assert_allclose([path.value for path in log.paths], np.array([scan[2:] for scan in SCANS]).T)
    assert_allclose([path.time * HOURS[log.unit] * 3600 for path in log.paths], [[0, 1.5, 3, 4.5]] * 2)
    assert log.value_unit == "V"
    assert log.start is None or log.start.replace(tzinfo=None) == BEGAN


def test_a_keithley_unit_that_is_unknown_names_no_led(saved):
    text = keithley("Relative Time", "{s}").replace("Volt DC", "Ratio").replace("Celsius", "Ratio")
    assert [path.name for path in read_paths(saved(text)).paths] == ["101", "102", "103"]


def test_comments_over_a_table_without_a_header_are_no_header(saved):
    log = read_paths(saved("# Exported: today\n# Source: bench\n0\t8.7\n1\t8.6\n2\t8.5\n"))
    assert log.paths[0].value.tolist() == [8.7, 8.6, 8.5]


def test_the_leds_of_one_round_are_found_or_asked_for(saved):
    for header in ("S/N", "Serial #", "Position"):
        assert read_paths(saved(f"{header},flux\na,90\nb,91\n"), Columns(time="none")).paths[1].name == "b"
    path = saved("xyz,flux\na,90\nb,91\n")
    with pytest.raises(DataError, match="--unit"):
        read_paths(path, Columns(time="none"))
    assert read_paths(path, Columns(time="none", unit="xyz")).paths[1].name == "b"


def test_graphtec_marks_overloads_and_broken_sensors(saved):
    rows = [
        (n, f"2026/03/04 08:00:0{n}", 0, cell)
        for n, cell in enumerate(["+8.7", "+++++++", "-------", "BURNOUT"])
    ]
    log = read_paths(saved(lines("Number,Date&Time,ms,CH1\nNO.,Time,ms,V", rows)))
    assert_allclose(log.paths[0].value, [8.7, np.inf, -np.inf, np.nan])


def test_the_advice_on_a_spreadsheets_days_gives_dates(saved):
    path = saved("Time,U [V]\n46085.25,8.7\n46085.5,8.6\n")
    with pytest.raises(DataError, match="--time-unit d"):
        read_paths(path)
    log = read_paths(path, Columns(time_unit="d"))
    assert (log.paths[0].time.tolist(), log.unit, log.start) == ([0, 6], "h", BEGAN.replace(hour=6))
