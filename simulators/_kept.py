"""Saving and restoring the part of an object that changes during a run."""

import json
from collections.abc import Mapping
from typing import Any, ClassVar


def plain(value: Any) -> Any:
    """Copy a value through JSON, so that a bench is the same whether it is restored from memory or from disk."""
    return json.loads(json.dumps(value, allow_nan=False))


class Kept:
    """The base of every part of the bench whose state is saved with a run.

    Each class names in `KEPT` its own attributes that hold state. They must be plain JSON values.
    """

    __slots__ = ()
    KEPT: ClassVar[str] = ""

    def _kept_names(self) -> list[str]:
        return [name for cls in type(self).__mro__ for name in vars(cls).get("KEPT", "").split()]

    def state(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._kept_names()}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Take the saved values. What an earlier release did not save keeps the value of a new object."""
        for name in self._kept_names():
            if name in state:
                setattr(self, name, state[name])
