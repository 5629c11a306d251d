"""Thinned curves hold the extremes of the rows that they stand for."""

import random
import sqlite3

import numpy as np
import pytest

from rig.store.reader import Reader
from rig.store.records import Device
from rig.store.writer import Writer
from tests.rig.store.made import DEVICES, START, begun, minutes, scan, state, volts


def test_any_span_and_thinning_agrees_with_the_raw_rows(target):
    chance = random.Random(1)
    with begun(target) as writer, Reader(target) as reader:
        assert len(reader.overview()["1001"].time) == 0
        for first in range(1, 1200, 109):
            writer.commit(minutes(first, first + 108), {})
        spans = [sorted(chance.sample(range(1, 1200), 2)) for _ in range(14)]
        for (first, last), points in zip([(1, 1199), *spans], [1, 2, 5, 30, 400] * 3, strict=True):
            span = START + 60 * first, START + 60 * last
            curve = reader.overview(*span, points, ["1002"])["1002"]
            climate = reader.climate(*span, points)["oven", "chamber"]
            for found, value, lows, means, highs in (
                (curve, lambda n: volts(n, 1002), curve.min_v, curve.mean_v, curve.max_v),
                (climate, lambda n: 90 + n % 7 / 10, climate.min_c, climate.mean_c, climate.max_c),
            ):
                ends = ((found.time - START) / 60).astype(int)
                buckets = np.split(value(np.arange(first, last + 1)), ends[:-1] - first + 1)
                assert min(points, last - first + 1) / 4 <= len(ends) <= points
                assert ends[-1] == last
                assert list(lows) == [bucket.min() for bucket in buckets]
                assert list(highs) == [bucket.max() for bucket in buckets]
                assert list(means) == pytest.approx([bucket.mean() for bucket in buckets], abs=1e-9)
            np.testing.assert_array_equal(curve.exposure_h, (curve.time - START) / 60 / 60)


def test_an_open_led_shows_and_its_dark_neighbour_does_not(target):
    odd = {1001: (49.9, "dark"), 1002: (0.01, "dark"), 1003: (9.9e37, "overload")}
    with begun(target) as writer, Reader(target) as reader:
        writer.commit([scan(n, odd=odd if n == 77 else None) for n in range(1, 301)], {})
        curves = reader.overview(points=4)
    assert curves["1001"].max_v.max() == 49.9
    assert curves["1001"].mean_v.max() < 8.2
    assert curves["1002"].min_v.min() >= 8.2
    assert curves["1003"].max_v.max() < 8.4
    assert [curve.overload.sum() for curve in curves.values()] == [0, 0, 1]


def test_each_group_has_its_own_curve(target):
    other = [Device(2009, "2009", "hot", "psu3")]
    with begun(target, devices=DEVICES + other) as writer, Reader(target) as reader:
        writer.commit([scan(n, DEVICES if n % 2 else other) for n in range(1, 601)], {})
        curves = reader.overview(points=10)
    assert curves["1001"].time[-1] == START + 60 * 599
    assert curves["2009"].exposure_h[-1] == 10
    assert curves["2009"].min_v.min() == min(volts(n, 2009) for n in range(2, 601, 2))


def test_a_span_is_found_after_the_clock_was_set_back(target):
    with begun(target) as writer, Reader(target) as reader:
        writer.commit(
            [scan(n, time=START + 60 * (n if n <= 100 else n - 60)) for n in range(1, 201)], state()
        )

        def scans(first, last):
            return list(
                (reader.overview(START + 60 * first, START + 60 * last)["1001"].exposure_h * 60).round()
            )

        assert scans(10, 12) == [10, 11, 12]
        assert scans(120, 122) == [180, 181, 182]
        assert scans(50, 51) == list(range(50, 112))
        assert scans(500, 600) == []
        assert reader.exposure_at("1001", START + 60 * 50) == pytest.approx(110 / 60)


def test_wear_is_thinned_and_cut(target):
    with begun(target) as writer, Reader(target) as reader:
        writer.commit(minutes(1, 90), {})

        def scans(*arguments, **options):
            return list((reader.wear(*arguments, **options)["1003"].exposure_h * 60).round())

        assert scans() == list(range(10, 91, 10))
        assert scans(3) == [10, 50, 90]
        assert scans(None, 35) == [10, 20, 30]
        assert scans(start_h=35 / 60, end_h=55 / 60) == [30, 40, 50, 60]
        assert scans(2, start_h=35 / 60, end_h=99) == [30, 90]
        assert list(reader.wear(devices=["1002"])) == ["1002"]


def test_sixteen_times_the_scans_take_no_more_steps_to_open_and_draw(tmp_path, monkeypatch):
    steps = []
    connect = sqlite3.connect

    def counting(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_progress_handler(lambda: steps.append(1), 20)
        return connection

    def cost(path, scans):
        with begun(path) as writer:
            writer.commit(minutes(1, scans), state())
        steps.clear()
        with monkeypatch.context() as patch:
            patch.setattr(sqlite3, "connect", counting)
            with Writer(path) as writer, Reader(path) as reader:
                writer.run(), reader.status(), reader.last_events(10), reader.life()
                reader.overview(points=9), reader.climate(points=9), reader.wear(9)
        return len(steps)

    assert 0 < cost(tmp_path / "long", 16 * 512) <= 1.1 * cost(tmp_path / "short", 512)
