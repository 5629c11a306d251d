"""Finding a plan, and turning its text into a `Plan` or into the list of all its faults."""

from pathlib import Path

from pydantic import ValidationError

from rig.core.errors import InputError
from rig.core.shipped import shipped_folder
from rig.plan.document import Document, read_text
from rig.plan.model import Plan
from rig.plan.validation import report


def find_file(name: str | Path, what: str) -> Path:
    """Find a file in the current folder, or else among the shipped ones. The .yaml may be left out."""
    shipped = shipped_folder("config")
    spellings = [Path(f"{name}{ending}") for ending in ("", ".yaml", ".yml")]
    # The last place serves `config/NAME` where rigd is installed and there is no such folder at hand.
    places = [Path(), shipped, *([shipped.parent] if Path(name).parent == Path("config") else [])]
    for path in (place / spelling for place in places for spelling in spellings):
        try:
            if path.exists() and not path.is_dir():
                return path
        except OSError as error:
            raise InputError(f"{name}: cannot be read: {error.strerror}") from None
    names = ", ".join(sorted(path.name for path in shipped.glob("*.yaml")))
    raise InputError(f"there is no {what} {name}, in this folder or among the shipped files: {names}")


def load_plan(name: str | Path, checked: bool = True) -> Plan:
    path = find_file(name, "plan")
    return parse_plan(read_text(path, str(path)), str(path), checked)


def parse_plan(text: str, origin: str, checked: bool = True) -> Plan:
    """Read a plan's text. `checked=False` is for one that was accepted before, and needs no drivers."""
    document = Document(text, origin)
    if not isinstance(document.data, dict):
        document.refuse((), "not a plan; a plan has keys such as name, instruments and groups")
        raise document.error()
    # A key that begins with x- is only a place for anchors, and a section may be all comments.
    optional = {key for key, field in Plan.model_fields.items() if not field.is_required()}
    data = {
        key: value
        for key, value in document.data.items()
        if not (key.startswith("x-") or (key in optional and value is None))
    }
    context = {"settings": _setting_dimensions(document) if checked else {}}
    try:
        plan = Plan.model_validate(data, context=context)
    except ValidationError as error:
        report(document, error, Plan)
        plan = Plan.model_validate(data, context=context | {"salvage": True})
    if checked:
        from rig.plan.rules import apply_rules

        plan._warnings = apply_rules(plan, document)
    if document.faulty:
        raise document.error()
    plan._text = text
    return plan


def _setting_dimensions(document: Document) -> dict[str, str]:
    if not document.data.get("simulation"):
        return {}
    from simulators import SETTINGS

    return {key: setting.dimension for key, setting in SETTINGS.items()}
