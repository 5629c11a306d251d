"""pydantic's findings, in the plan's words and with a remedy each."""

from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from rig.plan.document import Document, Key
from rig.plan.fields import Quantity, suggest
from rig.plan.quantities import DIMENSIONS

_MESSAGES = {
    "string_type": "needs one value, not a list or keys; put it in quotes if it holds brackets or a colon",
    "tuple_type": "needs a list; write it in [brackets], or one `- item` to a line",
    "dict_type": "needs keys with values; write them indented below it, or as {{key: value}}",
    "too_short": "is empty; give at least one",
    "greater_than": "is too small; make it more than {gt}",
    "greater_than_equal": "is too small; make it at least {ge}",
    "less_than_equal": "is too large; make it at most {le}",
    "value_error": "{error}",
} | dict.fromkeys(("int_parsing", "int_type"), "must be a whole number; write it in digits, without a unit")


def report(document: Document, error: ValidationError, model: type[BaseModel], within: Key = ()) -> None:
    problems = error.errors(include_url=False)
    messages = {problem["loc"]: _message(problem, model) for problem in problems}
    for problem in problems:
        key = problem["loc"]
        # A misspelt key is one fault, not also a missing one.
        misspelt = any(
            other[:-1] == key[:-1] and message.endswith(f"did you mean {key[-1]}?")
            for other, message in messages.items()
            if problem["type"] == "missing"
        )
        # An item that was refused leaves its list short, which is no second fault either.
        emptied = problem["type"] == "too_short" and problem["input"]
        if not (misspelt or emptied):
            document.refuse(within + key, messages[key])


def _message(problem: ErrorDetails, model: type[BaseModel]) -> str:
    key, kind = problem["loc"], problem["type"]
    if kind == "extra_forbidden":
        if ":" in str(key[-1]):
            return "unknown key; put a space after the colon"
        return f"unknown key; {suggest(str(key[-1]), _fields_at(model, key[:-1]))}"
    if kind == "missing":
        field = _fields_at(model, key[:-1])[str(key[-1])]
        examples = [DIMENSIONS[m.dimension].example for m in field.metadata if isinstance(m, Quantity)]
        return "is missing; add it" + "".join(f", with a value like {example}" for example in examples)
    if problem["input"] is None:
        return "has no value; fill it in"
    if kind == "model_type":
        return f"needs keys with values; give {', '.join(_fields_at(model, key))}"
    if kind in _MESSAGES:
        return _MESSAGES[kind].format_map(problem.get("ctx", {}))
    return problem["msg"]


def _fields_at(model: type[BaseModel], key: Key) -> dict[str, Any]:
    """The fields, by their keys, of the section that `key` leads to."""
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    if not key:
        return fields
    annotation: Any = fields[str(key[0])].annotation
    [inner] = [t for t in (annotation, *get_args(annotation)) if hasattr(t, "model_fields")]
    is_collection = getattr(annotation, "__origin__", None) in (dict, tuple)
    return _fields_at(inner, key[2:] if is_collection else key[1:])
