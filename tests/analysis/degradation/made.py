"""Paths with known parameters, and paths from plain CSV files."""

import csv

import numpy as np

from analysis.degradation import WienerModel
from analysis.files import UnitPath

# Volts and days, with the power and the mean drift that Hoang et al.'s Table 7 implies.
LED = WienerModel(drift=3.518e-4, drift_sd=4e-5, sigma=8e-5, error_sd=1e-4, power=0.7972)


def wiener_paths(random, time, units=20, model=LED, ripple=0.0):
    """The readings, and the true wear with one row for each unit."""
    spans = np.diff(time**model.power, prepend=0)
    drifts = random.normal(model.drift, model.drift_sd, (units, 1))
    wear = np.cumsum(
        drifts * spans + model.sigma * np.sqrt(spans) * random.normal(size=(units, len(time))), 1
    )
    read = wear + random.normal(0, model.error_sd, wear.shape) + random.normal(0, ripple, len(time))
    return [UnitPath(f"u{index}", time, values) for index, values in enumerate(read)], wear


def rows(file):
    with file.open(encoding="utf-8") as lines:
        return list(csv.DictReader(lines))


def long_paths(file, time, value, temperature=None):
    units = {}
    for row in rows(file):
        units.setdefault(row["unit"], []).append(row)
    return [
        UnitPath(
            name,
            np.array([float(row[time]) for row in found]),
            np.array([float(row[value]) for row in found]),
            float(found[0][temperature]) if temperature else None,
        )
        for name, found in units.items()
    ]


def holds(estimate, truth):
    return estimate.lower <= truth <= (np.inf if estimate.upper is None else estimate.upper)
