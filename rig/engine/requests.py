"""Checking a verb and its arguments, which arrive as JSON from another process."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, get_type_hints

from rig.core.errors import InputError


def checked(verbs: Mapping[str, Callable[..., Any]], verb: object, arguments: object) -> Callable[..., Any]:
    """Return the function for a verb, once it is sure to take these arguments."""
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
        if not (whole_number or isinstance(value, kinds[name])):
            raise InputError(f"{value!r} is no {name} for {verb}")
    return function
