"""Drivers by name, from the entry point group `rigd.drivers`. The built-in ones come the same way."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Literal

from drivers._connection import Connection, check_route
from drivers._interfaces import Chamber, Meter, Positioner, Spectrometer, Supply
from drivers._timing import Timing

Driver = Supply | Meter | Chamber | Spectrometer | Positioner


@dataclass(frozen=True, kw_only=True)
class DriverInfo:
    """What a plan can be checked against without the instrument, and how to make the driver."""

    role: Literal["supply", "meter", "chamber", "spectrometer", "positioner"]
    model: str
    create: Callable[[Connection], Driver]
    options: Mapping[str, type] = field(default_factory=dict)  # the allowed keys of Connection.options
    check: Callable[[Connection], None] | None = None  # ValueError for a connection that cannot work
    timing: Callable[[Connection], Timing] | None = None  # see `timing_of`

    ranges: tuple[tuple[float, float], ...] = ()  # a supply's (most volts, most amperes)

    temperature_range_c: tuple[float, float] | None = None
    humidity: bool = False

    # A meter's (channel, four_wire) -> the channels used up; ValueError if there is no such channel.
    channels_taken: Callable[[int, bool], tuple[int, ...]] | None = None
    scan_time_s: Callable[[int, float], float] | None = None  # (channels, nplc)
    uncertainty_v: Callable[[float], float] | None = None  # Type B standard uncertainty at a reading
    # For a meter that is part of a supply, at the same address: a channel -> the options of the output it reads.
    output_read: Callable[[int], Mapping[str, str]] | None = None


@cache
def _installed() -> tuple[EntryPoint, ...]:
    return tuple(entry_points(group="rigd.drivers"))


def driver_names() -> list[str]:
    return sorted({entry.name for entry in _installed()})


def driver_info(name: str) -> DriverInfo:
    """Return the description of a driver. Raise LookupError, with the reason, if none of that name is usable."""
    entries = {entry.value: entry for entry in _installed() if entry.name == name}
    if not entries:
        raise LookupError(f"there is no driver {name!r}; installed are {', '.join(driver_names())}")
    if len(entries) > 1:
        raise LookupError(f"two packages offer the driver {name!r} ({' and '.join(entries)}); remove one")
    [entry] = entries.values()
    try:
        info = entry.load()
    except Exception as error:
        raise LookupError(f"the driver {name!r} ({entry.value}) does not load: {error!r}") from error
    if not isinstance(info, DriverInfo):
        raise LookupError(f"the driver {name!r} ({entry.value}) is not a drivers.DriverInfo")
    return info


def check_connection(driver: str, connection: Connection) -> None:
    """Raise ValueError, with the remedy, if the driver cannot work over this connection. No I/O."""
    info = driver_info(driver)
    check_route(connection)
    # A plan hands its integration time to every meter, whether or not the meter has a use for it.
    allowed = {"nplc": float, **info.options} if info.role == "meter" else info.options
    for key, value in connection.options.items():
        kind = allowed.get(key)
        if kind is None:
            raise ValueError(f"{driver} has no option {key!r}; it has {', '.join(allowed) or 'none'}")
        fits = isinstance(value, int | float if kind is float else kind)
        if not fits or (isinstance(value, bool) and kind is not bool):
            raise ValueError(f"the option {key} must be of type {kind.__name__}, not {value!r}")
    if info.check:
        info.check(connection)


def timing_of(driver: str, connection: Connection) -> Timing:
    """How long the driver's calls take over this connection. No I/O.

    A driver that states no timing counts as instant, apart from a meter's `scan_time_s`.
    """
    info = driver_info(driver)
    if info.timing:
        return info.timing(connection)
    if info.scan_time_s is None:
        return Timing()
    one_s, two_s = (info.scan_time_s(count, connection.options.get("nplc", 1)) for count in (1, 2))
    return Timing(scan_start_s=2 * one_s - two_s, scan_channel_s=two_s - one_s)


def create(driver: str, connection: Connection) -> Driver:
    """Make a driver, which contacts nothing until its `connect`."""
    check_connection(driver, connection)
    return driver_info(driver).create(connection)
