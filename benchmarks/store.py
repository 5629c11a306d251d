"""The store beside QCoDeS: writing, size, reading, and a run ten times as long.

    python -m benchmarks.store [FOLDER] [--only writing|reading|scaling]

FOLDER chooses the disk, which sets the cost of a durable commit. Default: the system's temporary folder.

Writing: scans of 20 LEDs on four strings, one durable transaction a scan (WAL, synchronous FULL, in both).
rigd stores each reading's quality and each string's exposure, current and mode, and keeps its overview up to
date. QCoDeS is tuned (an array a scan, no cache) and stores the time, the channels and the voltages. A second row
adds what a daemon rewrites in the same transaction, for which QCoDeS has no counterpart: its saved state, its
status and its detectors, as JSON of the paper's rig's sizes whose numbers and lengths change with every scan.
Both are handed their readings ready made. The first 1,000 scans are not timed: until SQLite's log has reached its
full size each commit also makes the file grow, which lasts 100 scans in rigd and 700 in QCoDeS.
The writers take turns, and the median round counts. Each has a process of its own, because importing QCoDeS
slows every use of sqlite3 beside it. Time on the processor is shown too, since a busy machine disturbs it less.

Reading: 750,000 samples, from opening the file to numpy arrays; the best of three turns. QCoDeS is timed on
both of its layouts, a row a sample (its default) and an array a scan.

Ten times the samples: runs of 375,000 and 3,750,000 samples, the second being the 130-day test. Commands
run in a process of their own. The export's time is given less that of the same command on an empty run, so
that starting Python does not flatter the ratio. These times, and those of reading, are the processor's.
"""

import argparse
import contextlib
import io
import json
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.real_rig import RIGD
from benchmarks.usage import cost_of
from rig.store.reader import Reader
from rig.store.records import Device, Event, Scan, StartRecord, StringScan
from rig.store.writer import Writer

LEDS, STRING = 20, 5
DEVICES = [Device(1001 + n, str(1001 + n), "main", f"psu{n // STRING + 1}") for n in range(LEDS)]
CHANNELS = [device.number for device in DEVICES]
START = 1.8e9
FIRST_SCANS, TIMED_SCANS, READ_SCANS, SHORT_SCANS = 1000, 1000, 37_500, 18_750
STATE_BYTES = {"books": 6900, "status": 11_300, "detectors": 4000}
ROUNDS = 9


def voltages(scans: int) -> Iterator[list[float]]:
    random = np.random.default_rng(1)
    for _ in range(scans):
        yield random.normal(8.7, 0.001, LEDS).tolist()


def scan(number: int, volts: list[float]) -> Scan:
    good = ["good"] * STRING
    strings = [
        StringScan(DEVICES[n].string, number / 60, number, 1.0, "cc", CHANNELS[part], volts[part], good)
        for n in range(0, LEDS, STRING)
        for part in [slice(n, n + STRING)]
    ]
    return Scan(number, START + 60 * number, "main", 90.01, strings)


def daemon_state(seed: int) -> dict[str, str]:
    random = np.random.default_rng(seed)
    return {key: json.dumps({key: random.random(size // 20).tolist()}) for key, size in STATE_BYTES.items()}


def clocks() -> NDArray[np.float64]:
    """Return the seconds on the wall and on the processor."""
    return np.array([time.perf_counter(), time.process_time()])


def begun(folder: Path, *, durable: bool) -> Writer:
    folder.mkdir()
    writer = Writer(folder / "run.sqlite", durable=durable)
    writer.begin("benchmark", "benchmark", True, START, DEVICES)
    writer.commit([StartRecord(START, "0", "", {})], {"status": json.dumps({"state": "running"})})
    return writer


def fill(folder: Path, scans: int) -> None:
    """Make a run quickly, with a note for every 500 scans."""
    with begun(folder, durable=False) as writer:
        records = []
        for number, volts in enumerate(voltages(scans), 1):
            records.append(scan(number, volts))
            if number % 500 == 0:
                records.append(Event(number // 500, START + 60 * number, "note", "info", "A note."))
            if number % 1000 == 0 or number == scans:
                writer.commit(records, {})
                records = []


def write_rigd(folder: Path, *, state: bool) -> NDArray[np.float64]:
    states = [daemon_state(seed) if state else {} for seed in range(50)]
    scans = [scan(number, volts) for number, volts in enumerate(voltages(FIRST_SCANS + TIMED_SCANS), 1)]
    with begun(folder, durable=True) as writer:
        for part in (scans[:FIRST_SCANS], scans[FIRST_SCANS:]):
            began = clocks()
            for each in part:
                writer.commit([each], states[each.number % len(states)])
        return clocks() - began


def write_qcodes(
    path: Path, scans: int, *, layout: str = "array", durable: bool = True
) -> NDArray[np.float64]:
    from qcodes.dataset import Measurement, connect, new_experiment

    readings = [np.array(volts) for volts in voltages(scans)]
    channels = np.array(CHANNELS)
    with contextlib.closing(connect(path)) as connection, contextlib.redirect_stdout(io.StringIO()):
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
        measurement = Measurement(new_experiment("benchmark", "leds", conn=connection))
        measurement.register_custom_parameter("time", paramtype="numeric")
        measurement.register_custom_parameter("channel", paramtype=layout)
        measurement.register_custom_parameter("voltage", paramtype=layout, setpoints=("time", "channel"))
        with measurement.run(in_memory_cache=False) as saver:
            for number, volts in enumerate(readings, 1):
                if number == FIRST_SCANS + 1:
                    began = clocks()
                saver.add_result(("time", START + 60 * number), ("channel", channels), ("voltage", volts))
                if durable:
                    saver.flush_data_to_database(block=True)
            return clocks() - began


def read_rigd(folder: Path) -> None:
    with Reader(folder) as reader:
        assert reader.arrays().voltage_v.size == READ_SCANS * LEDS


def read_qcodes(path: Path) -> None:
    from qcodes.dataset import connect, load_by_id

    with contextlib.closing(connect(path)) as connection:
        assert load_by_id(1, connection).get_parameter_data()["voltage"]["voltage"].size == READ_SCANS * LEDS


def best_in_turns(turns: int, *jobs: Callable[[], object]) -> list[float]:
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(turns):
        for job, its_times in zip(jobs, times, strict=True):
            began = time.process_time()
            job()
            its_times.append(time.process_time() - began)
    return [min(its_times) for its_times in times]


def export(folder: Path) -> tuple[float, float]:
    """CPU seconds, and the peak of memory in MB."""
    return cost_of([RIGD, "export", "samples", "--dir", str(folder)])


def show(what: str, figure: str, beside: str) -> None:
    print(f"{what:<44}{figure:>18}   {beside}", flush=True)


def writing(root: Path) -> None:
    spawn = get_context("spawn")
    with ProcessPoolExecutor(1, spawn) as own, ProcessPoolExecutor(1, spawn) as peers:
        rounds = [
            (
                own.submit(write_rigd, root / f"scans{n}", state=False).result(),
                own.submit(write_rigd, root / f"state{n}", state=True).result(),
                peers.submit(write_qcodes, root / f"qcodes{n}.db", FIRST_SCANS + TIMED_SCANS).result(),
            )
            for n in range(ROUNDS)
        ]
    *ours, (peer_s, peer_cpu_s) = np.median(rounds, axis=0) / TIMED_SCANS
    for what, (wall_s, cpu_s) in zip(("Durable scans", "  with the daemon's state"), ours, strict=True):
        beside = f"QCoDeS {LEDS / peer_s:,.0f}: {peer_s / wall_s:.2f} times"
        show(what, f"{LEDS / wall_s:,.0f} samples/s", beside)
        show("    on the processor", f"{1e6 * cpu_s:.0f} µs a scan", f"QCoDeS {1e6 * peer_cpu_s:.0f}")


def reading(root: Path) -> None:
    ours, rows, arrays = root / "read", root / "rows.db", root / "arrays.db"
    fill(ours, READ_SCANS)
    write_qcodes(rows, READ_SCANS, layout="numeric", durable=False)
    write_qcodes(arrays, READ_SCANS, durable=False)
    size, *peers = (path.stat().st_size / READ_SCANS / LEDS for path in (ours / "run.sqlite", rows, arrays))
    show("Size", f"{size:.1f} B a sample", "QCoDeS {:.1f} and {:.1f}".format(*peers))
    jobs = partial(read_rigd, ours), partial(read_qcodes, rows), partial(read_qcodes, arrays)
    ours_s, *peers = best_in_turns(3, *jobs)
    for layout, peer_s in zip(("a row a sample", "an array a scan"), peers, strict=True):
        beside = f"QCoDeS, {layout}, {peer_s:.2f} s"
        show("Reading 750,000 samples", f"{ours_s:.2f} s", beside)


def status(folder: Path) -> None:
    with Reader(folder) as reader:
        reader.status(), reader.last_events(10), reader.life()


def restart(folder: Path) -> None:
    with Writer(folder / "run.sqlite") as writer:
        writer.run(), writer.state("status")


def overview(folder: Path) -> None:
    with Reader(folder) as reader:
        reader.overview()


def scaling(root: Path) -> None:
    empty, short, long = root / "empty", root / "short", root / "long"
    for folder, scans in ((empty, 0), (short, SHORT_SCANS), (long, 10 * SHORT_SCANS)):
        fill(folder, scans)
    start_s = min(export(empty)[0] for _ in range(3))
    short_s, short_mb = sorted(export(short) for _ in range(3))[1]
    long_s, long_mb = export(long)
    short_s, long_s = short_s - start_s, long_s - start_s
    print("Ten times the samples")
    show("  export", f"{long_s:.2f} s", f"a tenth: {short_s:.2f} s")
    show("  export's memory", f"{long_mb:.0f} MB", f"a tenth: {short_mb:.0f} MB")
    for job in (status, restart, overview):
        short_s, long_s = best_in_turns(15, partial(job, short), partial(job, long))
        figure, beside = f"{1000 * long_s:.1f} ms", f"a tenth: {1000 * short_s:.1f} ms"
        show(f"  {job.__name__}", figure, beside)


def main() -> None:
    parts = {part.__name__: part for part in (writing, reading, scaling)}
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", nargs="?")
    parser.add_argument("--only", choices=parts)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=given.folder) as root:
        for name in [given.only] if given.only else parts:
            parts[name](Path(root))


if __name__ == "__main__":
    main()
