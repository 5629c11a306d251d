"""Paths with known parameters, and paths from plain CSV files."""

import csv

import numpy as np

from analysis.degradation import SelfHeatingModel, WienerModel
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


TRUONG = SelfHeatingModel(alpha=4.5, beta_k=3600, rise_k=10, b_k=16.78, sigma=0.002)


def heated_paths(random, model=TRUONG, units=((85, 9), (100, 10)), readings=31, spread=0.0, error=0.0):
    """Light every 48 h, by small Euler steps of the paper's equation 10 rather than by its solution."""
    paths = []
    for celsius, count in units:
        kappa, growth = model.kappa(celsius), model.growth(celsius) * random.lognormal(0, spread, count)
        loss = [np.zeros(count)]
        for noise in random.normal(0, model.sigma * 6**0.5, (8 * readings, count)):
            loss.append(loss[-1] + growth * (kappa + loss[-1]) * 6 + noise)
        light = 1 - np.array(loss[::8])
        light[1:] += random.normal(0, error, light[1:].shape)
        time = 48.0 * np.arange(readings + 1)
        paths += [UnitPath(f"{celsius}-{n}", time, 800 * light[:, n], celsius) for n in range(count)]
    return paths


def decaying_paths(random, time, units=10, rate=5e-5, noise=0.002, **fields):
    rates = rate * random.lognormal(0, 0.15, (units, 1))
    light = 900 * np.exp(-rates * time) * (1 + random.normal(0, noise, (units, len(time))))
    return [UnitPath(f"lamp{n}", time, values, **fields) for n, values in enumerate(light)]


def write_long(file, paths, time="time_h", value="value"):
    with file.open("w", encoding="utf-8", newline="") as lines:
        writer = csv.writer(lines)
        heated = paths[0].temperature_c is not None
        writer.writerow(["unit", time, value, *["temperature_c"] * heated])
        for path in paths:
            for reading in zip(path.time, path.value, strict=True):
                writer.writerow([path.name, *reading, *[path.temperature_c] * heated])
    return file
