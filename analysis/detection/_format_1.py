"""Takes over a state of format 1, with its starts, its wear, its verdicts and the steps that were pending."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._model import Model
from analysis.detection._saving import load_array
from analysis.detection._steps import Reading


def take_over(state: Mapping[str, Any]) -> Model:
    """Return the model that goes on from a saved state of format 1."""
    model = Model([str(name) for name in state["devices"]])
    leds, steps, shared = model.leds, model.steps, state["shared"]
    old = {name: load_array(saved) for name, saved in state["channels"].items() if name != "jump_v"}
    leds.jump_v, leds.drift, leds.count_v = float(state["channels"]["jump_v"]), settings.DEFAULT_DRIFT, 0.0
    # Its levels left out the shared movement, in which a lone LED's jump waited to be confirmed.
    leds.level_v[:] = steps.levels_v[:] = old["level_v"] + shared["rest_v" if shared["rises"] else "now_v"]
    leds.noise_v[:], leds.negative[:] = old["noise_v"], old["negative"]
    leds.dark_v[old["floor_v"] > 0], leds.lowest_v[old["shorted"]] = 0.0, -np.inf
    steps.scans, steps.confirmed[:] = int(state["scans"]), old["readings"] > 0
    steps.learn_noise(leds, leds.noise_v)
    _take_wear(model, state["wear"], old, float(shared["rest_v"]))
    for channel, episode in state["episodes"]:
        for each in episode["readings"][1 - settings.LASTING :]:
            volts = min(float(each["volts"]), settings.OVERLOAD_V)
            off_v = volts - episode["level_v"] - each["shared_v"]
            if (
                abs(off_v) < abs(each["shared_v"]) / settings.CLEAR
            ):  # it only follows its chamber a little otherwise
                leds.level_v[channel] = steps.levels_v[:, channel] = volts
            elif abs(off_v) > episode["gate_v"]:
                reading = Reading(each["scan"], each["time_h"], volts, off_v)
                steps.pending.setdefault(channel, []).append(reading)
                leds.level_h[channel] = np.nextafter(steps.pending[channel][0].time_h, -np.inf)
    for channel in np.flatnonzero(old["retired"]).tolist():
        model.retire(channel)
    return model


def _take_wear(model: Model, saved: Mapping[str, Any], old: Mapping[str, Any], rest_v: float) -> None:
    leds, rests, wear, climate = model.leds, model.rests, model.wear, saved["climate"]
    start_v, first_v = load_array(saved["start_v"]), np.where(old["first_v"] > 0, old["first_v"], np.nan)
    started, given, start_c = np.isfinite(start_v), float(climate["given_v_per_k"]), float(climate["start_c"])
    leds.times_h[:] = leds.level_h[:] = rests.ended_h[:] = np.nan_to_num(float(saved["last_h"]))
    leds.thermometer, rests.rows = start_c == start_c, 2
    leds.celsius = leds.start_c[:] = leds.level_c[:] = rests.celsius[:] = start_c if leds.thermometer else 0.0
    leds.critical_v = float(np.nan_to_num(float(saved["critical_v"]), posinf=0.0))
    leds.shared_v[:] = np.where(started & (old["healthy_v"] > 0), old["level_v"] - old["healthy_v"], 0.0)
    leds.start_v[:] = np.where(started, start_v, first_v) + leds.shared_v
    leds.gradual_v[:] = -load_array(saved["smooth_v"])
    leds.damaged[:] = ~started & ~load_array(saved["wanted"])
    # It kept no start for an LED that had jumped or shorted, but it did keep its first level.
    steps_v = np.maximum(old["level_v"], old["healthy_v"]) + rest_v - first_v - leds.gradual_v
    for channel in np.flatnonzero(leds.damaged & np.isfinite(steps_v)).tolist():
        leds.step(channel, steps_v.item(channel))
    if started.any():
        wear.sum_kk = float(climate["slope"]["sum_kk"])
        wear.sum_shift_k = float(climate["slope"]["sum_vk"] / np.median(start_v[started]))
    wear.given_v_per_k = given if given == given else None
    wear.learn_coefficient(leds)
    rests.volts[:, started] = (leds.start_v + leds.gradual_v)[started]
    rests.resting[:], leds.learning[started] = started, 0
    rests.accounted[:] = (
        True  # what lies between these rows and the next reading is past, and has been judged
    )
    wear.reported[0] = np.isnan(load_array(saved["limit_v"]))
    wear.within_v[started] = settings.STILL * leds.start_v[started]
    for channel, passage in saved["passed"]:
        wear.passed_h[0, channel] = passage["time_h"]
