"""The plan's JSON Schema, with which an editor completes keys and marks the simplest faults."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from rig.plan.fields import Quantity
from rig.plan.model import Plan
from simulators import SETTINGS


class _ForEditors(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> dict[str, Any]:
        """Defaults are left out: they are floats without their unit, which an editor would offer as is."""
        return self.generate_inner(schema["schema"])


def plan_schema() -> dict[str, Any]:
    schema = Plan.model_json_schema(schema_generator=_ForEditors)
    schema["properties"]["simulation"] |= {
        "additionalProperties": False,
        "properties": {
            key: {"description": setting.meaning, **Quantity(setting.dimension).json_schema()}
            for key, setting in SETTINGS.items()
        },
    }
    return {"$schema": _ForEditors.schema_dialect, **schema, "patternProperties": {"^x-": {}}}
