"""Turns the model into JSON and back without losing a bit."""

import base64
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from analysis.detection._model import Model
from analysis.detection._steps import Reading

FORMAT = 2


def dump(value: Any) -> Any:
    """Return a value in a form that JSON can hold. Of an array whose values are alike, one is kept."""
    if isinstance(value, np.ndarray):
        raw, size = value.tobytes(), value.itemsize
        data = base64.b64encode(raw[:size] if raw == raw[:size] * value.size else raw).decode()
        return f"{value.dtype.str} {'x'.join(map(str, value.shape))} {data}"
    if hasattr(value, "__dict__"):
        return {name: dump(each) for name, each in vars(value).items()}
    return json.loads(json.dumps(list(value.items()))) if isinstance(value, dict) else value


def load(state: Mapping[str, Any]) -> Model:
    """Rebuild a model from what `dump` made of it."""
    model = _fill(Model(state["leds"]["names"]), state)
    model.steps.pending = {n: [Reading(*each) for each in step] for n, step in model.steps.pending.items()}
    return model


def load_array(saved: str) -> Any:
    """Rebuild an array from its type, its shape and its bytes."""
    dtype, sizes, data = str(saved).split(" ")
    shape = [int(size) for size in sizes.split("x")]
    values = np.frombuffer(base64.b64decode(data), dtype) if data else np.zeros(1, dtype)
    return np.full(shape, values[0]) if len(values) == 1 else values.reshape(shape)


def _fill(part: Model, saved: Mapping[str, Any]) -> Model:
    for name, blank in vars(part).items():
        if isinstance(blank, np.ndarray):
            blank[:] = load_array(saved[name])
        elif hasattr(blank, "__dict__"):
            _fill(blank, saved[name])
        else:
            setattr(part, name, saved[name] if blank is None else type(blank)(saved[name]))
    return part
