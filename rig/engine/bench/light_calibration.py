"""Reads the plan's calibration file for each round, in the child process that calculates the figures."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from analysis import DataError
from analysis.light import Calibration
from rig.engine.state.light_figures import evaluate
from rig.engine.state.light_round import Measured
from rig.engine.state.saved_light import SavedLight
from rig.store.records import LightReading


def evaluate_with_file(
    measured: Mapping[str, Measured], wavelengths_nm: Sequence[float], saved: SavedLight, path: str | None
) -> tuple[list[LightReading], SavedLight, str | None]:
    """Evaluate a round, and say why if it had to be done without the calibration that the plan names."""
    calibration, problem = None, None
    try:
        calibration = _calibration(path, wavelengths_nm) if path else None
    except (DataError, OSError, RuntimeError) as error:
        problem = f"The light's figures are relative, since {path} cannot be used: {str(error).rstrip('.')}."
    return *evaluate(measured, wavelengths_nm, saved, calibration), problem


def _calibration(path: str, wavelengths_nm: Sequence[float]) -> Calibration:
    from analysis.files import read_calibration

    calibration = read_calibration(Path(path).expanduser())
    calibration.apply(wavelengths_nm, np.ones(len(wavelengths_nm)), 1.0)  # refuses another spectrometer's
    return calibration
