from datetime import datetime

import pytest

from analysis import DataError
from analysis.files import Columns, read_paths


@pytest.fixture
def read(saved):
    def read(*times, header="Time", **flags):
        return read_paths(saved(f"{header};U\n" + "".join(f"{t};8.65\n" for t in times)), Columns(**flags))

    return read


@pytest.mark.parametrize(
    "times",
    [
        ("2026-03-13 23:30:00", "2026-03-14T00:15"),
        ("13.03.2026 23:30", "14. 3. 2026 0:15"),
        ("13/03/2026 23:30:00:000", "14/03/2026 00:15:00:000"),
        ("3/13/2026 11:30 PM", "3/14/2026 12:15 AM"),
        ("3/13/26 23:30", "3/14/26 0:15"),
        ("13-Mar-2026 23:30:00", "Sat, March 14, 2026 00:15:00"),
        ("20260313233000", "20260314001500"),
        ("20260313T233000", "20260314_001500"),
    ],
)
def test_dates(read, times):
    log = read(*times)
    assert (log.start.isoformat(), log.paths[0].time.tolist()) == ("2026-03-13T23:30:00", [0, 0.75])


@pytest.mark.parametrize(
    "times",
    [
        ("2026-03-13T23:30:00Z", "2026-03-14T01:15:00+01:00"),
        ("1773444600", "1773447300"),
        ("1773444600000", "1773447300000"),
        ("3856289400", "3856292100"),  # LabVIEW
    ],
)
def test_moments_in_utc(read, times):
    log = read(*times)
    assert (log.start.isoformat(), log.paths[0].time.tolist()) == ("2026-03-13T23:30:00+00:00", [0, 0.75])


def test_date_and_clock_side_by_side(read):
    log = read("13.03.2026;23:30:00", "14.03.2026;00:15:00", header="Date;Time")
    assert log.paths[0].time.tolist() == [0, 0.75]


def test_digits_under_date_are_a_date(read):
    assert read("20260331", "20260401", header="Date").paths[0].time.tolist() == [0, 24]


@pytest.mark.parametrize("late", ["25:30:00", "1 day, 1:30:00", "1.01:30:00.000", "01:01:30:00:000"])
def test_elapsed_clock(read, late):
    assert read("0:00:00", late).paths[0].time.tolist() == [0, 25.5]


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        (("03/04/2026", "03/05/2026"), "row 2.*ambiguous.*--date-order dmy or --date-order mdy"),
        (("13/04/2026", "04/14/2026"), "not a possible date"),
        (("2026-02-28", "2026-02-30"), "row 3.*not a possible date"),
        (("2026-02-27", "2026-02-28", "2026-02-2"), "row 4.*earlier"),
        (("2026-02-27", "2026-02-28", "yesterday"), "row 4.*is not a date"),
        (("2026-02-27 10:00Z", "2026-02-28 10:00"), "row 3.*--timezone"),
        (("46083.25", "46083.5"), "spreadsheet's count of days"),
        (("35:29.7", "35:30.4"), "destroyed its dates and hours"),
        (("10:30", "11:30"), "hours and minutes, or minutes and seconds"),
        (("23:50:00", "23:55:00", "00:00:00"), "row 4.*passes midnight"),
    ],
)
def test_refused(read, times, cause):
    with pytest.raises(DataError, match=cause):
        read(*times)


@pytest.mark.parametrize(("order", "hours"), [("mdy", 24), ("dmy", 720)])
def test_flag_settles_the_order(read, order, hours):
    assert read("03/04/2026", "03/05/2026", date_order=order).paths[0].time[1] == hours


def test_clocks_going_back_need_the_zone(read):
    times = [f"2026-10-25 {clock}" for clock in ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")]
    with pytest.raises(DataError, match=r"row 5.*if the clocks went back, give --timezone"):
        read(*times)
    log = read(*times, timezone="Europe/Prague")
    assert log.start == datetime.fromisoformat("2026-10-24T23:30Z")
    assert log.paths[0].time.tolist() == [0, 0.5, 1, 1.5, 2, 2.5]


def test_clocks_going_forward(read):
    assert read("2026-03-29 01:30", "2026-03-29 03:00", timezone="Europe/Prague").paths[0].time[1] == 0.5
    with pytest.raises(DataError, match=r"row 3.*never was in Europe/Prague"):
        read("2026-03-29 01:30", "2026-03-29 02:30", timezone="Europe/Prague")


def test_unreadable_dates_beside_hours_are_refused_only_where_they_matter(read, caplog):
    times = ("03/04/2026;0", "03/05/2026;24")
    assert read(*times, header="date;hours").paths[0].time.tolist() == [0, 24]
    assert "dates were left aside" in caplog.text
    with pytest.raises(DataError, match="--date-order"):
        read(*times, header="date;hours", strict_dates=True)


def test_time_unit_may_not_contradict_the_header(read):
    assert read(0, 5, time_unit="min").unit == "min"
    with pytest.raises(DataError, match="is in h, but --time-unit says min"):
        read(0, 5, header="time_h", time_unit="min")
