"""Takes over a state of format 1, with its starts, its wear, its verdicts and the steps that were pending."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import Snapshot
from analysis.detection._limits import Passage
from analysis.detection._model import Model
from analysis.detection._saving import load_array
from analysis.detection._steps import PendingStep, Reading


def take_over(state: Mapping[str, Any]) -> Model:
    """Return the model that goes on from a saved state of format 1."""
    model = Model.unknown([str(name) for name in state["devices"]])
    leds, shared = model.leds, state["shared"]
    old = {name: load_array(saved) for name, saved in state["channels"].items() if name != "jump_v"}
    # Its levels left out the shared movement, in which a lone LED's jump waited to be confirmed.
    shared_v = float(shared["rest_v" if shared["rises"] else "now_v"])
    leds.jump_v, leds.drift = float(state["channels"]["jump_v"]), settings.DEFAULT_DRIFT
    leds.level_v[:], leds.noise_v[:] = old["level_v"] + shared_v, old["noise_v"]
    leds.confirmed[:], leds.negative[:] = old["readings"] >= 1, old["negative"]
    leds.dark_v[old["floor_v"] > 0] = 0.0
    leds.lowest_v[old["shorted"]] = -np.inf
    leds.grain_v = 0.0
    model.steps.set_gates(leds)
    model.steps.scans = int(state["scans"])
    model.times_h[:] = model.block_h[:] = model.trend.read_h[:] = np.nan_to_num(
        float(state["wear"]["last_h"])
    )
    _take_wear(model, state["wear"], old, float(shared["rest_v"]))
    for channel in np.flatnonzero(old["retired"]).tolist():
        model.retire(channel)
    for channel, episode in state["episodes"]:
        _take_episode(model, channel, episode)
    return model


def _take_wear(model: Model, wear: Mapping[str, Any], old: Mapping[str, Any], rest_v: float) -> None:
    leds, trend, climate = model.leds, model.trend, wear["climate"]
    start_v, wanted = load_array(wear["start_v"]), load_array(wear["wanted"])
    started, first_v = np.isfinite(start_v), np.where(old["first_v"] > 0, old["first_v"], np.nan)
    leds.critical_v, leds.given_v_per_k = float(wear["critical_v"]), float(climate["given_v_per_k"])
    leds.start_v[:], leds.gradual_v[:] = np.where(started, start_v, first_v), -load_array(wear["smooth_v"])
    leds.start_c[:] = trend.celsius = float(climate["start_c"])
    leds.damaged[:] = ~started & ~wanted
    if started.any():
        leds.sum_kk = float(climate["slope"]["sum_kk"])
        leds.sum_shift_k = float(climate["slope"]["sum_vk"]) / float(np.median(start_v[started]))
    # It kept no start for an LED that had jumped or shorted, but it did keep its first level.
    steps_v = np.maximum(old["level_v"], old["healthy_v"]) + rest_v - first_v - leds.gradual_v
    for channel in np.flatnonzero(leds.damaged & np.isfinite(steps_v)).tolist():
        leds.step(channel, steps_v.item(channel))
    sag_v = np.where(started & (old["healthy_v"] > 0), old["level_v"] - old["healthy_v"], 0.0)
    leds.start_v += sag_v
    leds.shared_v += sag_v
    trend.blocks[:, started] = (leds.start_v + leds.gradual_v)[started]
    trend.still_v[:] = settings.STILL * leds.start_v
    trend.learning = dict.fromkeys(np.flatnonzero(~started).tolist(), 0)
    soft = model.limits[0]
    soft.reported[:] = np.isnan(load_array(wear["limit_v"]))
    for channel, passage in wear["passed"]:
        soft.passages[channel] = Passage(float(passage["time_h"]), 0.0, leds.gradual_v.item(channel), 1)


def _take_episode(model: Model, channel: int, episode: Mapping[str, Any]) -> None:
    readings = []
    for each in episode["readings"]:
        volts = min(float(each["volts"]), settings.OVERLOAD_V)
        level_v = float(episode["level_v"]) + float(each["shared_v"])
        if abs(volts - level_v) > float(episode["gate_v"]):
            readings.append(Reading(int(each["scan"]), float(each["time_h"]), volts, level_v))
    if readings := readings[1 - settings.LASTING :]:
        first, steps = readings[0], model.steps
        steps.pending[channel] = PendingStep(first.scan, first.time_h, False, readings, len(readings))
        steps.snapshots[first.scan] = Snapshot(model.leds.level_v.copy(), np.nan, {})
