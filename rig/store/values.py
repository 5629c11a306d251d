"""Values in the form that both SQLite and PostgreSQL take, and give back alike."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


def as_real(value: float | None) -> float | None:
    """Turn NaN into None. SQLite stores it as NULL and PostgreSQL does not, but the two must agree."""
    return None if value is None or value != value else float(value)


def as_text(words: str) -> str:
    """Replace the characters that PostgreSQL refuses, such as a NUL in a garbled reply, which would stall the copy."""
    return _UNSTORABLE.sub("\ufffd", words)


def as_json(value: Mapping[str, Any]) -> str:
    """Write JSON as PostgreSQL's `jsonb` takes it: without NaN, NUL or half a character."""
    return json.dumps(_storable(value), separators=(",", ":"), ensure_ascii=False)


def _storable(value: Any) -> Any:
    match value:
        case str():
            return as_text(value)
        case float():
            return value if math.isfinite(value) else None
        case Mapping():
            return {_storable(key): _storable(item) for key, item in value.items()}
        case list() | tuple():
            return [_storable(item) for item in value]
    return _storable(value.tolist()) if hasattr(value, "tolist") else value  # numpy's numbers
