"""The time zone and the dates that `rigd import` is given."""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

from rig.cli.sources import Source
from rig.core.errors import InputError


def zoned(source: Source, zone: str | None) -> Source:
    """Settle the zone of dates without an offset: --timezone, else the run's zone, else this machine's."""
    import tzlocal

    if not (zone := source.flags.get("timezone", zone)):
        try:
            zone = tzlocal.get_localzone_name() or "UTC"
        except (LookupError, ValueError):
            raise InputError("cannot tell this machine's time zone; give --timezone") from None
    try:
        zone = ZoneInfo("UTC" if zone.upper() == "UTC" else zone).key
    except (ValueError, LookupError, OSError):
        raise InputError(f"--timezone {zone} is not known; give a name such as Europe/Prague") from None
    return replace(source, flags={**source.flags, "timezone": zone})


def moment(flag: str, given: str, zone: str) -> datetime:
    """Read the date that a flag was given."""
    try:
        found = datetime.fromisoformat(given)
    except ValueError:
        found = None
    if found is None or not 1971 <= found.year < 2200:
        raise InputError(f"{flag} {given!r}: write it like 2026-03-31T14:05")
    return found if found.tzinfo else found.replace(tzinfo=ZoneInfo(zone))
