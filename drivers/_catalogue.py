"""The built-in drivers, as pyproject.toml's entry points name them. Each is imported when it is made."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from drivers import _ratings, _timing
from drivers._connection import Connection, is_rs232, parse_address
from drivers._registry import DriverInfo


def _lazily(driver: str) -> Callable[[Connection], Any]:
    return lambda connection: resolve_name(driver)(connection)


def _check_e3634a(connection: Connection) -> None:
    if is_rs232(connection) and connection.baud not in (300, 600, 1200, 2400, 4800, 9600):
        raise ValueError(f"an E3634A runs at 300, 600, 1200, 2400, 4800 or 9600 baud, not {connection.baud}")
    if connection.options.get("parity", "none") not in ("none", "even", "odd"):
        raise ValueError("parity must be none, even or odd, as set at the supply's panel")


def _check_34980a(connection: Connection) -> None:
    if not connection.gateway and parse_address(connection.address).canonical.endswith("::5024::SOCKET"):
        raise ValueError("port 5024 is the 34980A's telnet, which adds prompts; use 5025")
    nplc = connection.options.get("nplc", 1)
    if nplc not in _ratings.METER_NPLC:
        raise ValueError(f"nplc must be one of {', '.join(map(str, _ratings.METER_NPLC))}, not {nplc:g}")


def _check_simserv(connection: Connection) -> None:
    if connection.gateway or parse_address(connection.address).kind != "socket":
        raise ValueError(
            "SimServ is served only on Ethernet, as TCPIP::host::2049::SOCKET; on RS-232 use votsch-ascii"
        )
    if not 0 < connection.options.get("ramp_k_per_min", 1) < 100:
        raise ValueError(
            "ramp_k_per_min must lie between 0 and 100; leave it out for the chamber's full speed"
        )


def _check_ascii(connection: Connection) -> None:
    if connection.options.get("station", 0) not in range(100):
        raise ValueError("station must be from 0 to 99, as set at the chamber's panel")
    for key, least in (("written_values", 1), ("written_bits", 8)):
        if connection.options.get(key, least) not in range(least, 65):
            raise ValueError(f"{key} must be from {least} to 64")


def _check_2600(connection: Connection) -> None:
    if connection.options.get("channel", "a").lower() not in ("a", "b"):
        raise ValueError("channel must be a or b")


def _check_2600_meter(connection: Connection) -> None:
    if connection.options.get("nplc", 1) != 1:
        raise ValueError("a Keithley 2600 is read at its own default of 1 PLC; remove nplc")


def _check_spirale(connection: Connection) -> None:
    if connection.gateway or parse_address(connection.address).kind != "socket":
        raise ValueError("Spirale is served only on Ethernet, as TCPIP::host::888::SOCKET")
    program = connection.options.get("program", "Manual-Mode")
    if not (program.strip() and program.isprintable() and max(program) <= "\xff") or '"' in program:
        raise ValueError("program must be the name of a program stored in the chamber, without quotes")


def _check_usb2000(connection: Connection) -> None:
    address = parse_address(connection.address)
    if connection.gateway or not (
        address.kind == "socket" or address.canonical.startswith("USB::0x2457::0x101e::")
    ):
        raise ValueError(
            "a USB2000+ is addressed as USB::0x2457::0x101E::SERIAL::RAW, with the serial number on its label"
        )


def _check_zaber(connection: Connection) -> None:
    if connection.gateway == "prologix" or parse_address(connection.address).kind == "message":
        raise ValueError("a Zaber controller needs a serial port's address, or TCPIP::host::55550::SOCKET")
    for key, most in (("device", 99), ("axis", 9), ("positions", 360)):
        if not 1 <= connection.options.get(key, 1) <= most:
            raise ValueError(f"{key} must be from 1 to {most}")
    if not 0 <= connection.options.get("first_position_deg", 0) < 360:
        raise ValueError("first_position_deg must be at least 0 and less than 360")


KEYSIGHT_E3634A = DriverInfo(
    role="supply",
    model="Keysight E3634A",
    create=_lazily("drivers._keysight_e3634a:E3634A"),
    options={"parity": str},
    check=_check_e3634a,
    timing=_timing.e3634a,
    ranges=tuple(_ratings.E3634A_RANGES.values()),
)
KEITHLEY_2600 = DriverInfo(
    role="supply",
    model="Keithley 2600 series",
    create=_lazily("drivers._keithley_2600:Keithley2600Supply"),
    options={"channel": str},
    check=_check_2600,
    timing=_timing.keithley_2600,
    ranges=_ratings.KEITHLEY_260X_RANGES + _ratings.KEITHLEY_261X_RANGES,
)
KEITHLEY_2600_METER = DriverInfo(
    role="meter",
    model="Keithley 2600 series, reading its own outputs",
    create=_lazily("drivers._keithley_2600_meter:Keithley2600Meter"),
    check=_check_2600_meter,
    timing=_timing.keithley_2600_meter,
    channels_taken=_ratings.keithley_channels_taken,
    output_read=_ratings.keithley_output,
)
KEYSIGHT_34980A = DriverInfo(
    role="meter",
    model="Keysight 34980A with 34922A",
    create=_lazily("drivers._keysight_34980a:Keysight34980A"),
    options={"nplc": float},
    check=_check_34980a,
    timing=_timing.keysight_34980a,
    channels_taken=_ratings.meter_channels_taken,
    scan_time_s=_ratings.meter_scan_time_s,
    uncertainty_v=_ratings.meter_uncertainty_v,
)
VOTSCH_SIMSERV = DriverInfo(
    role="chamber",
    model="Vötsch VC3 7034 (SimServ)",
    create=_lazily("drivers._votsch_simserv:VotschSimServ"),
    options={"ramp_k_per_min": float, "humidity_output": str},
    check=_check_simserv,
    timing=_timing.votsch_simserv,
    temperature_range_c=(-72.0, 180.0),
    humidity=True,
)
VOTSCH_ASCII = DriverInfo(
    role="chamber",
    model="Vötsch VT 4004 (ASCII)",
    create=_lazily("drivers._votsch_ascii:VotschAscii"),
    options={"station": int, "written_values": int, "written_bits": int},
    check=_check_ascii,
    timing=_timing.votsch_ascii,
    temperature_range_c=(-40.0, 180.0),
)
CLIMATS_SPIRALE = DriverInfo(
    role="chamber",
    model="CLIMATS Excal (Spirale)",
    create=_lazily("drivers._climats_spirale:ClimatsSpirale"),
    options={"program": str},
    check=_check_spirale,
    timing=_timing.climats_spirale,
    temperature_range_c=(-90.0, 180.0),
    humidity=True,
)
OCEAN_USB2000 = DriverInfo(
    role="spectrometer",
    model="Ocean Optics USB2000+",
    create=_lazily("drivers._ocean_usb2000:OceanUsb2000"),
    check=_check_usb2000,
)
ZABER_ASCII = DriverInfo(
    role="positioner",
    model="Zaber rotary stage (ASCII)",
    create=_lazily("drivers._zaber_ascii:ZaberAscii"),
    options={"device": int, "axis": int, "positions": int, "first_position_deg": float},
    check=_check_zaber,
)
