"""The detector's parts are dataclasses; this turns them into JSON and back without losing a bit."""

import base64
import math
from collections.abc import Mapping
from dataclasses import is_dataclass
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")


def dump(value: Any) -> Any:
    """Return a value in a form that JSON can hold."""
    kind = type(value)
    if kind is np.ndarray:
        raw = value.tobytes()
        first = raw[: value.itemsize]
        data = base64.b64encode(first if raw == first * value.size else raw).decode()
        return f"{value.dtype.str} {'x'.join(map(str, value.shape))} {data}"
    if kind in (str, int, bool):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)  # JSON has no NaN
    if kind is list:
        return [item if type(item) is str else dump(item) for item in value]
    if kind is dict:
        return [[key, dump(item)] for key, item in value.items()]
    if isinstance(value, np.generic):
        return value.item()
    return {name: dump(getattr(value, name)) for name in kind.__slots__}


def load(kind: type[T], saved: Mapping[str, Any]) -> T:
    """Rebuild a dataclass from what `dump` made of it. A field that it lacks takes its default."""
    hints = get_type_hints(kind)
    return kind(**{name: _load(hint, saved[name]) for name, hint in hints.items() if name in saved})


def load_array(saved: str) -> Any:
    """Rebuild an array from its type, its shape and its bytes, which are one value's if all are alike."""
    dtype, sizes, data = str(saved).split(" ")
    shape = [int(size) for size in sizes.split("x")]
    values = np.frombuffer(base64.b64decode(data), dtype) if data else np.zeros(1, dtype)
    return np.full(shape, values[0]) if len(values) == 1 else values.reshape(shape).copy()


def _load(hint: Any, saved: Any) -> Any:
    if hint in (float, int, bool, str):
        return hint(saved)
    if get_origin(hint) is Literal:
        return str(saved)
    if get_origin(hint) is list:
        return [_load(get_args(hint)[0], item) for item in saved]
    if get_origin(hint) is dict:
        return {key: _load(get_args(hint)[1], item) for key, item in saved}
    if isinstance(hint, type) and is_dataclass(hint):
        return load(hint, saved)
    return load_array(saved)
