"""The detector's parts are dataclasses; this turns them into JSON and back without losing a bit."""

import base64
import math
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")


def dump(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        if not value.any():
            return f"{value.dtype.str} {value.size} "
        return f"{value.dtype.str} {value.size} {base64.b64encode(value.tobytes()).decode()}"
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)  # JSON has no NaN
    if isinstance(value, list):
        return [dump(item) for item in value]
    if isinstance(value, dict):
        return [[key, dump(item)] for key, item in value.items()]
    if is_dataclass(value):
        return {field.name: dump(getattr(value, field.name)) for field in fields(value)}
    return value


def load(kind: type[T], saved: dict[str, Any]) -> T:
    """Rebuild a dataclass from what `dump` made of it."""
    part = object.__new__(kind)
    for name, hint in get_type_hints(kind).items():
        setattr(part, name, _load(hint, saved[name]))
    return part


def _load(hint: Any, saved: Any) -> Any:
    if hint is float:
        return float(saved)
    if get_origin(hint) is list:
        return [_load(get_args(hint)[0], item) for item in saved]
    if get_origin(hint) is dict:
        return {key: _load(get_args(hint)[1], item) for key, item in saved}
    if isinstance(hint, type) and is_dataclass(hint):
        return load(hint, saved)
    if isinstance(saved, str) and hint is not str:
        dtype, size, data = saved.split(" ")
        return np.frombuffer(base64.b64decode(data), dtype).copy() if data else np.zeros(int(size), dtype)
    return saved
