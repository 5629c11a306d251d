"""What is written comes back, from SQLite and from PostgreSQL alike."""

import math
from dataclasses import replace

import numpy as np
import pytest

from rig.core.errors import InputError
from rig.store import reader as reader_module
from rig.store import samples
from rig.store.errors import StoreError
from rig.store.reader import Reader, list_runs
from rig.store.records import Climate, Device, Event, Life, Measurement, Night, RunInfo, StartRecord, Wear
from rig.store.samples import Sample
from rig.store.schema import QUALITIES
from rig.store.writer import Writer
from tests.rig.store.made import (
    DEVICES,
    START,
    begun,
    content,
    minutes,
    note,
    scan,
    sql,
    state,
    status,
    verdict,
    volts,
)


def test_every_kind_of_record_comes_back(target, monkeypatch):
    monkeypatch.setattr(reader_module, "PAGE_ROWS", 4)
    records = minutes(1, 100)
    later = StartRecord(START + 9.123, "0.2.0", "name: β\n", {"psu1": "E3634A"})
    with begun(target) as writer:
        writer.commit([*records, later], state(state="finished") | {"books": "{}"})
        assert writer.state("books") == "{}"
        assert writer.state("other") is None

    def written(kind):
        return [record for record in records if isinstance(record, kind)]

    with Reader(target) as reader:
        assert reader.info == RunInfo("run-a", "alpha", True, START, True, "name: β\n", "0.2.0")
        assert reader.sessions() == [
            StartRecord(START, "0.1.0", "", {"daq": "Agilent Technologies,34980A"}),
            later,
        ]
        assert reader.devices() == DEVICES
        assert reader.status() == status(state="finished")
        assert reader.last_scan() == 100
        assert reader.events() == list(reader.every_event()) == written(Event)
        assert reader.events(2, 8, 3) == written(Event)[2:5]
        assert reader.events(kinds=["open"]) == []
        assert reader.last_events(2) == written(Event)[-2:]
        assert reader.nights() == written(Night)
        assert list(reader.climate_readings()) == written(Climate)
        assert list(reader.wear_readings("1002")) == written(Wear)[1::3]
        last = Sample(
            START + 6000,
            100,
            "1003",
            "main",
            "psu2",
            100 / 60,
            100,
            volts(100, 1003),
            "good",
            0.7,
            "cc",
            90.25,
        )
        assert list(reader.samples())[299:] == [last]


def test_raw_readings_keep_every_bit_and_their_quality(target):
    read = list(zip([0.1 + 0.2, 9.9e37, -9.9e37, 5e-324, math.inf, None], QUALITIES, strict=True))
    with begun(target) as writer:
        writer.commit([scan(n, odd={1001: it}) for n, it in enumerate([*read, (math.nan, "missing")], 1)], {})
    with Reader(target) as reader:
        assert [(s.voltage_v, s.quality) for s in reader.samples()][::3] == [*read, (None, "missing")]
        assert list(reader.arrays().quality[:, 0]) == [*QUALITIES, "missing"]
    assert (
        sql(target, "SELECT voltage_v, quality FROM readings WHERE device = '1001' ORDER BY scan")[:6] == read
    )


def test_any_text_is_stored_as_text(target):
    words = "'; DROP TABLE events; -- %s ? :run \\N\t90 °C 💡\n"
    detail = {"reply": "a\0b\udc80", "v": math.nan, "n": np.int64(3), "list": np.array([1.5, np.inf])}
    with begun(target, name=words) as writer:
        writer.commit([note(1, words), replace(note(2, "a\0b\udc80"), detail=detail)], {})
    with Reader(target, words) as reader:
        first, second = reader.events()
    assert first.message == words
    assert second.message == "a\ufffdb\ufffd"
    assert second.detail == {"reply": "a\ufffdb\ufffd", "v": None, "n": 3, "list": [1.5, None]}


def test_repeats_and_restarts_store_what_one_commit_would(target, tmp_path):
    with begun(tmp_path / "whole.sqlite") as writer:
        writer.commit(minutes(1, 300), state())
    for first, last in ((1, 31), (20, 130), (131, 131), (1, 300)):
        with begun(target) as writer:
            writer.commit(minutes(first, last), state(last))
            writer.commit(minutes(first, last), state())
    assert content(target) == content(tmp_path / "whole.sqlite")


def test_a_commit_that_fails_stores_nothing(target):
    with begun(target) as writer:
        before = content(target)
        with pytest.raises(StoreError):
            writer.commit([*minutes(1, 40), replace(note(5), kind=None)], state())
        assert content(target) == before
        writer.commit(minutes(1, 40), state())
    assert len(content(target)["voltage_overview"]) == 3


def test_a_writer_carries_on_its_run_but_not_with_other_leds(target):
    with Writer(target) as writer:
        assert writer.run() is None
        with pytest.raises(StoreError, match="no run has been begun"):
            writer.commit([note(1)], {})
    begun(target, devices=DEVICES[:1]).close()
    with Writer(target) as writer:
        assert writer.run().id == "run-a"
        writer.begin("run-a", "alpha", True, START, DEVICES)
        writer.commit([scan(1)], {})
        with pytest.raises(InputError, match="with other LEDs"):
            writer.begin("run-a", "alpha", True, START, DEVICES[:2])


def test_runs_in_one_database_are_told_apart(target):
    for id, name, scans in (("a1", "alpha", 1), ("a2", "alpha", 2), ("b", "beta", 3)):
        with begun(target, id, name) as writer:
            writer.commit(minutes(1, scans), state(scans))
    assert [(info.id, its) for info, its in list_runs(target)] == [
        ("a1", status(1)),
        ("a2", status(2)),
        ("b", status(3)),
    ]
    for wanted, scans in (("a2", 2), ("beta", 3)):
        with Reader(target, wanted) as reader:
            assert len(list(reader.samples())) == 3 * scans
    for wanted, words in ((None, "several runs;"), ("alpha", "several runs named"), ("x", "no run named")):
        with pytest.raises(InputError, match=rf"{words}.*--run.*alpha \(id a2\)"):
            Reader(target, wanted)


def test_arrays_hold_one_group_across_batches(target, monkeypatch):
    monkeypatch.setattr(samples, "BATCH_SAMPLES", 14)
    other = [Device(2001, "2001", "hot", "psu3")]
    with begun(target, devices=DEVICES + other) as writer, Reader(target) as reader:
        assert reader.arrays("main").voltage_v.shape == (0, 3)
        kept = [DEVICES[0], DEVICES[2]]  # the second LED is bridged after scan 20
        writer.commit(
            [scan(n, other if n % 2 == 0 else DEVICES if n < 20 else kept) for n in range(1, 41)], {}
        )
        arrays = reader.arrays("main")
        assert [s.scan for s in reader.samples("hot")] == list(range(2, 41, 2))
        with pytest.raises(InputError, match="several groups; choose one of main, hot"):
            reader.arrays()
    odd = np.arange(1, 41, 2)
    expected = volts(odd[:, None], np.array([1001, 1002, 1003]))
    expected[10:, 1] = np.nan
    assert arrays.devices == ("1001", "1002", "1003")
    np.testing.assert_array_equal(arrays.voltage_v, expected)
    np.testing.assert_array_equal(arrays.quality == "missing", np.isnan(expected))
    np.testing.assert_array_equal(arrays.time, START + 60 * odd)
    np.testing.assert_array_equal(arrays.exposure_h[:, 2], odd / 60)
    np.testing.assert_array_equal(arrays.current_a[[0, -1]], [[1, 1, 0.7], [1, np.nan, 0.7]])


def test_life_follows_the_criterion_the_operator_and_the_night(target):
    events = [
        verdict(1, "soft_failure", "1001", 1.0, on_h=0.5),
        verdict(2, "jump", "1001", 5.0, on_h=2.5),
        verdict(3, "short", "1002", 6.0),
        verdict(4, "open", "1001", 7.0, on_h=3.5),
        verdict(5, "overruled", "1002", None, event=3),
        verdict(6, "withdrawn", "1003", 8.0),
        verdict(7, "open", "1003", 9.0),
    ]
    with begun(target) as writer:
        writer.commit(events, state(10.0, steps=[4.0, 6.0]))
    with Reader(target) as reader:

        def lives(*arguments):
            return [(life.time_h, life.failed) for life in reader.life(*arguments)]

        assert reader.life()[:2] == [
            Life("1001", "main", 7.0, True, 60, 3.5, "open", (4.0, 3.0)),
            Life("1002", "main", 10.0, False, 600, 5.0, None, (4.0, 6.0)),
        ]
        assert lives("first-jump") == [(5.0, True), (10.0, False), (8.0, False)]
        assert lives("soft")[0] == (1.0, True)
        assert lives(None, Night("2027-01-16", START, 3, 0, status(6.5))) == [
            (6.5, False),
            (6.0, True),
            (6.5, False),
        ]
        with pytest.raises(InputError, match="choose from hard, first-jump, soft"):
            reader.life("dead")


def test_measurements_replace_those_at_the_same_place(target):
    repeats = [Measurement("1001", "light", 0, 100.0, START), Measurement("1001", "light", 0, 101.0)]
    corrected = Measurement("1002", "light", 5, 90.0)
    with begun(target) as writer, Reader(target) as reader:
        writer.add_measurements(
            [*repeats, Measurement("1002", "light", 5, 9.0), Measurement("1002", "light", 5, 8.0)]
        )
        writer.add_measurements([corrected])
        assert reader.measurements() == [*repeats, corrected]
        other, anew = Measurement("1001", "cct", 0, 3000.0), Measurement("1003", "light", 1, 7.0)
        writer.add_measurements([other])
        writer.add_measurements([anew], replace_all=True)
        assert reader.measurements() == [other, anew]


def test_exposure_at_a_date_stands_still_in_a_pause_and_after_the_end(target):
    day = 86400
    resumed = [scan(n, time=START + day + 60 * n) for n in range(61, 121)]
    with begun(target) as writer, Reader(target) as reader:
        writer.commit([*map(scan, range(1, 61)), *resumed], state(2.0))
        hours = [
            reader.exposure_at("1001", START + after) for after in (-day, 1830, day / 2, day + 5400, 9 * day)
        ]
    assert hours == pytest.approx([0, 1830 / 3600, 1, 1.5, 2], abs=0.01)


def test_a_finished_run_is_compacted_once_and_keeps_its_rows(tmp_path):
    for name in ("running", "finished"):
        with begun(tmp_path / name) as writer:
            writer.commit(minutes(1, 2000), state(state=name))
    compacted = (tmp_path / "finished").read_bytes()
    assert len(compacted) < 0.95 * (tmp_path / "running").stat().st_size
    assert content(tmp_path / "finished", leave_out=["state"]) == content(
        tmp_path / "running", leave_out=["state"]
    )
    Writer(tmp_path / "finished").close()
    assert (tmp_path / "finished").read_bytes() == compacted
