"""Where a run's records go, once `--simulate`, `--db`, `--mqtt` and `--smtp` have had their say."""

from typing import Any, TypeVar
from urllib.parse import urlsplit

from pydantic import ValidationError

from rig.core.errors import InputError
from rig.plan.document import PASSWORD
from rig.plan.model import Plan
from rig.plan.services import Email, Login, Mqtt, Storage

L = TypeVar("L", bound=Login)


def services_in_force(
    plan: Plan, *, simulate: bool, db: str | None, mqtt: str | None, smtp: str | None
) -> dict[str, Any]:
    """Return the services' sections as a plan would write them. An unreadable password is refused now."""
    email = _pointed(Email, plan.email, "--smtp", smtp, simulate) or plan.email
    if email.url and not email.to:
        email = email.model_copy(update={"to": (email.sender,)})
    sections = {
        "storage": _pointed(Storage, plan.storage, "--db", db, simulate),
        "mqtt": _pointed(Mqtt, plan.mqtt, "--mqtt", mqtt, simulate),
        "email": email,
    }
    for section in sections.values():
        if section is not None and getattr(section, "url", None):
            section.password()
    return {key: section and _written(section) for key, section in sections.items()} | {
        "web": _written(plan.web)
    }


def files_in_force(plan: Plan, services: dict[str, Any]) -> list[str]:
    """Return the files that a run with these services reads or feeds, named as the plan or a flag names them."""
    names = [plan.light.calibration if plan.light else None]
    for section in filter(None, services.values()):
        url = section.get("url", "")
        names += [section.get("password_file"), section.get("ca_file")]
        names += [url.partition(":///")[2]] if url.startswith("sqlite") else []
    return [name for name in names if name]


def _pointed(kind: type[L], planned: L | None, flag: str, url: str | None, simulate: bool) -> L | None:
    if url is None and not simulate:
        return planned
    keys = _written(planned) if planned else {}
    planned_url = keys.pop("url", None)
    if url is None:
        return kind.model_validate(keys) if kind is Email else None
    if PASSWORD.search(url):  # however badly it is quoted, since the command that resumes the run repeats it
        raise InputError(f"{flag} holds a password; remove it, and put it in {kind.DEFAULT_VARIABLE}")
    try:
        section = kind.model_validate(keys | {"url": url})
    except ValidationError as error:
        raise InputError(f"{flag} {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None
    if planned_url and urlsplit(planned_url).hostname != urlsplit(url).hostname:
        return section.model_copy(update={"password_env": None, "password_file": None})  # another server's
    return section


def _written(section: Any) -> dict[str, Any]:
    return dict(section.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True))
