"""Checking a verb and its arguments, which arrive as JSON from another process."""

import inspect
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, get_type_hints

from rig.core.errors import InputError

_LONGEST_TEXT = 4000


def checked(verbs: Mapping[str, Callable[..., Any]], verb: object, arguments: object) -> Callable[..., Any]:
    """Return the function for a verb with its arguments given, once it is sure to take and to store them."""
    if not isinstance(verb, str) or verb not in verbs:
        raise InputError(f"this daemon has no verb {verb!r}; is the command from another release of rigd?")
    function = verbs[verb]
    wanted = {name: each for name, each in inspect.signature(function).parameters.items() if name != "run"}
    if not isinstance(arguments, dict):
        raise InputError(f"the arguments of {verb} must be named")
    if unknown := [name for name in arguments if name not in wanted]:
        raise InputError(f"{verb} takes no {unknown[0]!r}; is the command from another release of rigd?")
    if missing := [
        name for name, each in wanted.items() if each.default is each.empty and name not in arguments
    ]:
        raise InputError(f"{verb} needs {missing[0]!r}")
    kinds = get_type_hints(function)
    for name, value in arguments.items():
        whole_number = type(value) is int and isinstance(0.0, kinds[name])
        storable = not isinstance(value, float) or math.isfinite(value)
        if not (storable and (whole_number or isinstance(value, kinds[name]))):
            raise InputError(f"{value!r} is no {name} for {verb}")
    return partial(function, **{name: _as_stored(value) for name, value in arguments.items()})


def _as_stored(value: object) -> object:
    if not isinstance(value, str):
        return value
    if len(value) > _LONGEST_TEXT:
        raise InputError(f"the text has {len(value):,} characters; keep it to {_LONGEST_TEXT:,}")
    return value.encode(errors="replace").decode()  # a terminal in another encoding gives lone surrogates
