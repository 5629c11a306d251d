"""The database, the broker, the mail, the page and the simulated bench."""

import math

from rig.plan.fields import suggest
from rig.plan.model import Plan
from rig.plan.quantities import parse_quantity, show
from rig.plan.rules.findings import Findings
from rig.plan.services import is_loopback


def check(plan: Plan, found: Findings) -> None:
    found.try_all(plan, _logins, _broker, _mail, _page, _simulation)


def _logins(plan: Plan, found: Findings) -> None:
    for section in ("storage", "mqtt", "email"):
        with found.attempt():
            login = getattr(plan, section)
            if login and login.password_env and login.password_file:
                found.at(section).refuse("has two sources for one password; keep the variable or the file")


def _broker(plan: Plan, found: Findings) -> None:
    if plan.mqtt and plan.mqtt.ca_file and not plan.mqtt.url.lower().startswith("mqtts:"):
        found.at("mqtt", "ca_file").refuse(
            "mqtt:// is not encrypted; write mqtts:// in the url, or remove this"
        )


def _mail(plan: Plan, found: Findings) -> None:
    email = plan.email
    if email.url and not email.to:
        found.at("email", "to").refuse("the mail has a server but no recipient; add to: [lab@example.org]")
    if email.url and "sender" not in email.model_fields_set:
        found.at("email").warn(f"most servers refuse mail from {email.sender}; add from: with a real address")
    if email.to and not email.url:
        found.at("email").warn("with no url, mail is only saved in the run folder; add the server's url")


def _page(plan: Plan, found: Findings) -> None:
    if not is_loopback(plan.web.host):
        found.at("web", "host").warn("others on the network can read the page, which has no login")


def _simulation(plan: Plan, found: Findings) -> None:
    given = found.document.data.get("simulation")
    if not isinstance(given, dict):
        return
    from simulators import SETTINGS

    for key, typed in given.items():
        here = found.at("simulation", key)
        if key not in SETTINGS:
            here.refuse(f"unknown setting; {suggest(key, SETTINGS)}")
            continue
        setting = SETTINGS[key]
        try:
            value = parse_quantity(typed, setting.dimension)
        except ValueError as error:
            here.refuse(str(error))
            continue
        if not setting.minimum <= value <= setting.maximum:
            low, high = (show(limit, setting.dimension) for limit in (setting.minimum, setting.maximum))
            allowed = f"from {low} to {high}" if setting.maximum < math.inf else f"at least {low}"
            here.refuse(f"{typed} is out of range; make it {allowed}")
