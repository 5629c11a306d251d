"""The E3634A's commands that set its range, levels and protection."""

from typing import Any

from simulators._ieee488 import Scpi
from simulators._instrument import Reply
from simulators._scpi import Handler, ScpiError, boolean, choice, command, integer, number
from simulators._settings import NEVER
from simulators._string import String

RANGES = {"P25V": (25.75, 7.21), "P50V": (51.5, 4.12)}
DEFAULTS: dict[str, Any] = {
    "range": "P25V",
    "volts": 0.0,
    "amps": 7.0,
    "volts_step": 0.0019,
    "amps_step": 0.00013,
    "volts_triggered": None,
    "amps_triggered": None,
    "ovp": 55.0,
    "ovp_on": True,
    "ocp": 7.5,
    "ocp_on": True,
    "source": "BUS",
    "delay": 0.0,
    "relay": False,
}
VOLTS, AMPS = "[SOURce:]VOLTage", "[SOURce:]CURRent"
LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"


STANDING: set[object] = set()  # the queries whose answers change only with `program`


def _standing(handler: Handler) -> Handler:
    STANDING.add(handler)
    return handler


def _numeric(pattern: str, key: str, unit: str, limits: tuple[float, float] | None = None) -> tuple[Any, Any]:
    """Make the command and the query of a setting. Without `limits`, those of the present range hold."""
    level = key.partition("_")[0]

    def bounds(supply: "SupplySetup") -> tuple[float, float]:
        return limits or (0.0, RANGES[supply.setup["range"]][unit == "A"])

    @command(pattern)
    def write(supply: "SupplySetup", text: str) -> None:
        low, high = bounds(supply)
        if text in ("UP", "DOWN") and key in ("volts", "amps"):
            text = repr(round(supply.setup[key] + supply.setup[key + "_step"] * (-1) ** (text == "DOWN"), 6))
        default = min(high, DEFAULTS[level] if DEFAULTS[key] is None else DEFAULTS[key])
        supply.program(**{key: number(text.upper(), low, high, unit, {"DEFault": default})})

    @_standing
    @command(pattern + "?")
    def read(supply: "SupplySetup", which: str | None = None) -> str:
        value = supply.setup[key]
        if which:
            low, high = bounds(supply)
            named = {"MIN": low, "MAX": high, "DEF": DEFAULTS[key] or 0.0}
            value = named[choice(which, "MINimum", "MAXimum", "DEFault")]
        return f"{supply.setup[level] if value is None else value:+.8E}"

    return write, read


def _flag(pattern: str, key: str) -> tuple[Any, Any]:
    @command(pattern)
    def write(supply: "SupplySetup", text: str) -> None:
        supply.program(**{key: boolean(text)})

    @_standing
    @command(pattern + "?")
    def read(supply: "SupplySetup") -> str:
        return "1" if supply.setup[key] else "0"

    return write, read


class SupplySetup(Scpi):
    """The part of the E3634A that keeps its range, levels and protection, and passes them to its string."""

    KEPT = "setup stored"
    setup: dict[str, Any]
    stored: dict[str, dict[str, Any]]
    string: String
    standing: dict[tuple[bytes, str], Reply]  # by line and line ending: a run asks the same at each cycle

    def program(self, **changes: Any) -> None:
        setup = self.setup
        setup.update(changes)
        self.standing = {}
        self.string.change(
            self.clock.t,
            set_a=setup["amps"],
            limit_v=setup["volts"],
            ovp_v=setup["ovp"] if setup["ovp_on"] else NEVER,
            ocp_a=setup["ocp"] if setup["ocp_on"] else NEVER,
        )

    _set_volts, _volts = _numeric(VOLTS + LEVEL, "volts", "V")
    _set_amps, _amps = _numeric(AMPS + LEVEL, "amps", "A")
    _set_v_step, _v_step = _numeric(VOLTS + "[:LEVel][:IMMediate]:STEP[:INCRement]", "volts_step", "V")
    _set_a_step, _a_step = _numeric(AMPS + "[:LEVel][:IMMediate]:STEP[:INCRement]", "amps_step", "A")
    _set_v_next, _v_next = _numeric(VOLTS + "[:LEVel]:TRIGgered[:AMPLitude]", "volts_triggered", "V")
    _set_a_next, _a_next = _numeric(AMPS + "[:LEVel]:TRIGgered[:AMPLitude]", "amps_triggered", "A")
    _set_ovp, _ovp = _numeric(VOLTS + ":PROTection[:LEVel]", "ovp", "V", (1.0, 55.0))
    _set_ocp, _ocp = _numeric(AMPS + ":PROTection[:LEVel]", "ocp", "A", (0.0, 7.5))
    _set_delay, _delay = _numeric("TRIGger[:SEQuence]:DELay", "delay", "S", (0.0, 3600.0))
    _set_ovp_on, _ovp_on = _flag(VOLTS + ":PROTection:STATe", "ovp_on")
    _set_ocp_on, _ocp_on = _flag(AMPS + ":PROTection:STATe", "ocp_on")
    _set_relay, _relay = _flag("OUTPut:RELay[:STATe]", "relay")

    @command("APPLy")
    def _apply(self, volts: str, amps: str | None = None) -> None:
        max_v, max_a = RANGES[self.setup["range"]]
        changes = {"volts": number(volts, 0, max_v, "V", {"DEFault": 0.0})}
        if amps is not None:
            changes["amps"] = number(amps, 0, max_a, "A", {"DEFault": 7.0})
            if changes["amps"] > max_a:  # DEF is 7 A in either range
                raise ScpiError(-222)
        self.program(**changes)

    @_standing
    @command("APPLy?")
    def _applied(self) -> str:
        return f'"{self.setup["volts"]:.5f},{self.setup["amps"]:.5f}"'

    @command(VOLTS + ":RANGe")
    def _set_range(self, text: str) -> None:
        name = choice(text, "P25V", "P50V", "LOW", "HIGH")
        name = {"LOW": "P25V", "HIGH": "P50V"}.get(name, name)
        clamped = {
            key: high
            for level, high in zip(("volts", "amps"), RANGES[name], strict=True)
            for key in (level, level + "_triggered")
            if (self.setup[key] or 0.0) > high
        }
        if clamped and not self.settings["supply_range_clamps"]:
            raise ScpiError(-221)
        self.program(range=name, **clamped)

    @_standing
    @command(VOLTS + ":RANGe?")
    def _range(self) -> Any:
        return self.setup["range"]

    @command("TRIGger[:SEQuence]:SOURce")
    def _set_source(self, text: str) -> None:
        self.setup["source"] = choice(text, "BUS", "IMMediate")

    @command("TRIGger[:SEQuence]:SOURce?")
    def _source(self) -> Any:
        return self.setup["source"]

    @command("*SAV")
    def _save(self, place: str) -> None:
        self.stored[str(integer(place, 1, 3))] = self.setup | {"on": self.string.on}

    @command("*RCL")
    def _recall(self, place: str) -> None:
        setup = dict(self.stored.get(str(integer(place, 1, 3)), DEFAULTS))
        on = setup.pop("on", False)
        self.string.switch(self.clock.t, on and self.string.on)
        self.program(**setup)
        self.string.switch(self.clock.t, on)
