"""The detector's parts are dataclasses; this turns them into JSON and back without losing a bit."""

import base64
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import EnumType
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


def load(kind: type[T], saved: Mapping[str, Any]) -> T:
    """Rebuild a dataclass from what `dump` made of it. A field that it lacks takes its default."""
    hints = get_type_hints(kind)
    return kind(**{name: _load(hint, saved[name]) for name, hint in hints.items() if name in saved})


def _load(hint: Any, saved: Any) -> Any:
    if hint in (float, int, bool, str) or isinstance(hint, EnumType):
        return hint(saved)
    if get_origin(hint) is list:
        return [_load(get_args(hint)[0], item) for item in saved]
    if get_origin(hint) is dict:
        return {key: _load(get_args(hint)[1], item) for key, item in saved}
    if isinstance(hint, type) and is_dataclass(hint):
        return load(hint, saved)
    dtype, size, data = str(saved).split(" ")
    if not data:
        return np.zeros(int(size), dtype)
    return np.frombuffer(base64.b64decode(data), dtype).reshape(int(size)).copy()
