"""Each instrument has a driver, an address of its own, and a job that it can do."""

import re
from contextlib import suppress

from pydantic import ValidationError

import drivers
from rig.plan.fields import suggest
from rig.plan.model import Plan, assignments
from rig.plan.rules.findings import Findings

_RESOURCE = re.compile(
    r"TCPIP\d*::(?:\[[^\]]+\]|[\w.-]+)(?:::(?P<port>\d{1,9})::SOCKET|(?:::[a-z][\w,]*(?<!SOCKET))?(?:::INSTR)?)"
    r"|GPIB\d*(?:::\d+){1,2}(?:::INSTR)?|ASRL\S+|COM\d+|USB\d*::\S+",
    re.IGNORECASE,
)


def check(plan: Plan, found: Findings) -> None:
    found.try_each(plan, "instruments", _driver, _options, _address)
    found.try_all(plan, _connections)
    for key, name, role in assignments(plan):
        with found.attempt():
            _role(plan, name, role, found.at(*key))
    found.try_each(plan, "groups", _group_chamber)
    # With a fault about, an instrument may only seem unused.
    if not found.document.faulty:
        found.try_all(plan, _unused)


def _driver(plan: Plan, name: str, here: Findings) -> None:
    driver = plan.instruments[name].driver
    if driver not in drivers.driver_names():
        here.at("driver").refuse(f"there is no driver {driver}; {suggest(driver, drivers.driver_names())}")
        return
    try:
        drivers.driver_info(driver)
    except LookupError as error:
        here.at("driver").refuse(str(error))


def _options(plan: Plan, name: str, here: Findings) -> None:
    instrument = plan.instruments[name]
    allowed = instrument.info.options
    for key, typed in instrument.options.items():
        if key == "nplc" and instrument.info.role == "meter":
            here.at("options", key).refuse("belongs to the scan; move it to scan.nplc")
        elif key not in allowed:
            remedy = suggest(key, [other for other in allowed if other != "nplc"])
            here.at("options", key).refuse(f"{instrument.driver} has no such option; {remedy}")
        else:
            try:
                instrument.option(key)
            except ValidationError:
                kinds: dict[type, str] = {
                    int: "a whole number",
                    float: "a plain number",
                    bool: "true or false",
                }
                wanted = kinds.get(allowed[key], "it as the driver's manual says")
                here.at("options", key).refuse(f"cannot read {typed!r}; write {wanted}")


def _address(plan: Plan, name: str, here: Findings) -> None:
    instrument = plan.instruments[name]
    match = _RESOURCE.fullmatch(instrument.address)
    # A vendor's VISA also knows aliases, which may be any word.
    if not match and (instrument.visa_library == "@py" or not re.fullmatch(r"[\w-]+", instrument.address)):
        here.at("address").refuse(
            "is not a VISA resource name; write it like TCPIP::host::5025::SOCKET, TCPIP::host::INSTR, "
            "GPIB0::5::INSTR or ASRL/dev/ttyUSB0::INSTR"
        )
    elif match and match["port"] and not 0 < int(match["port"]) < 2**16:
        here.at("address").refuse(f"there is no port {match['port']}; choose from 1 to 65535")


def _connections(plan: Plan, found: Findings) -> None:
    owners: dict[str, str] = {}
    for name, instrument in plan.instruments.items():
        here = found.at("instruments", name)
        # A ValidationError is an option that was refused above.
        with found.attempt(), suppress(ValidationError):
            connection = instrument.connection()
            address = drivers.canonical_address(connection) + " as a meter" * bool(
                instrument.info.output_read
            )
            if (owner := owners.setdefault(address, name)) != name:
                here.at("address").refuse(f"{owner} is at this address too; give each instrument its own")
            fits = _fits(instrument.driver, connection, here)
            if fits and instrument.info.role == "meter" and name == plan.scan.meter:
                _fits(instrument.driver, plan.connection(name), found.at("scan", "nplc"))


def _fits(driver: str, connection: drivers.Connection, here: Findings) -> bool:
    try:
        drivers.check_connection(driver, connection)
    except ValueError as error:
        here.refuse(str(error))
        return False
    return True


def _role(plan: Plan, name: str, role: str, here: Findings) -> None:
    if name not in plan.instruments:
        here.refuse(f"{name!r} is not among the instruments; {_of_role(plan, name, role)}")
    elif (actual := plan.instruments[name].info.role) != role:
        driver = plan.instruments[name].driver
        here.refuse(f"{name} is a {actual} ({driver}), not a {role}; name a {role}, or change its driver")


def _of_role(plan: Plan, typed: str, role: str) -> str:
    known = drivers.driver_names()
    fitting = [
        name
        for name, instrument in plan.instruments.items()
        if getattr(instrument, "driver", None) not in known or instrument.info.role == role
    ]
    return suggest(typed, fitting) if fitting else f"add a {role} of that name there"


def _group_chamber(plan: Plan, name: str, here: Findings) -> None:
    chamber = plan.groups[name].chamber
    if chamber not in plan.chambers:
        remedy = suggest(chamber, plan.chambers)
        here.at("chamber").refuse(f"{chamber} is not among the chambers; {remedy}")


def _unused(plan: Plan, found: Findings) -> None:
    for name in plan.instruments:
        if name not in plan.roles:
            found.at("instruments", name).warn(
                "no group, chamber, scan or light section uses it; remove it, or wire it in"
            )
    for name in plan.chambers:
        if all(group.chamber != name for group in plan.groups.values()):
            found.at("chambers", name).warn("no group is in it; remove it, or put a group in it")
