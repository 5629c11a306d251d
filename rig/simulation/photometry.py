"""The simulated operator's measurements of light, which reach the run as a lab's do: in a file, by serial number."""

import csv
import logging
from collections.abc import Mapping
from pathlib import Path

from analysis import DataError
from analysis.files import read_paths
from rig.core.errors import RigError
from rig.datasets import dim
from rig.datasets.measurements import add, advise
from rig.engine.state import corrections
from rig.engine.state.run_state import RunState
from rig.store.reader import Reader
from rig.store.writer import Writer
from simulators import Bench

log = logging.getLogger("rig.events")


def measure_light(run: RunState, bench: Bench, occasion: str) -> None:
    """Measure the LEDs that are still in the test, import the file, and enter those that have gone dim."""
    try:
        if hours := _due(run):
            file = run.folder.path / "measured" / f"light_{max(hours.values()):05.0f}h_{occasion}.csv"
            _write(file, run, hours, bench.flux_lm())
            _import(file, run, hours)
    except (RigError, DataError, OSError) as error:  # the test matters more than one round of measurement
        log.warning("The simulated operator could not import the light: %s", error, extra={"wall": None})


def _due(run: RunState) -> dict[str, float]:
    """Return the exposure of each living LED that has not yet been measured at it."""
    with Reader(run.folder.database) as reader:
        done = {(one.device, one.exposure_h) for one in reader.measurements() if one.quantity == "light"}
    living = (name for name, led in run.saved.devices.items() if led.alive)
    hours = {name: round(run.totals_of(name).exposure_s / 3600, 2) for name in living}
    return {name: at_h for name, at_h in hours.items() if (name, at_h) not in done}


def _write(file: Path, run: RunState, hours: Mapping[str, float], flux_lm: Mapping[str, float]) -> None:
    file.parent.mkdir(exist_ok=True)
    with file.open("w", encoding="utf-8", newline="") as stream:
        table = csv.writer(stream)
        table.writerow(("serial", "exposure_h", "flux [lm]", "simulated"))
        for name, at_h in hours.items():
            table.writerow((run.plan.serials.get(int(name), name), at_h, f"{flux_lm[name]:.2f}", 1))


def _import(file: Path, run: RunState, devices: Mapping[str, float]) -> None:
    """Do what `rigd import FILE --quantity light` does."""
    database = run.folder.database
    with Reader(database) as reader, Writer(database) as writer:
        add(read_paths(file), "light", reader, writer, replace_all=False)
    with Reader(database) as reader, Writer(database) as writer:
        advise(reader, writer)
        judged = dim.judge(reader, devices, ending=run.saved.end is not None)
    for device, found in judged.dim.items():
        corrections.dim(run, device, found.exposure_h, judged.detail(device))
