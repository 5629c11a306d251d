"""The E3634A power supply. Its output stage is the `String` that it feeds."""

from collections.abc import Mapping
from typing import Any

from simulators._ieee488 import Scpi
from simulators._instrument import Clock, Reply, Session
from simulators._led import generator
from simulators._scpi import ScpiError, Step, boolean, choice, command, integer, number, parse
from simulators._settings import NEVER
from simulators._spec import InstrumentSpec
from simulators._string import OCP, OVP, String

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


def _real(value: float) -> str:
    return f"{value:+.8E}"


def _numeric(pattern: str, key: str, unit: str, limits: tuple[float, float] | None = None) -> tuple[Any, Any]:
    """The command and the query of a setting. Without `limits`, those of the present range hold."""
    level = key.partition("_")[0]

    def bounds(supply: "E3634A") -> tuple[float, float]:
        return limits or (0.0, RANGES[supply.setup["range"]][unit == "A"])

    @command(pattern)
    def write(supply: "E3634A", text: str) -> None:
        low, high = bounds(supply)
        if text in ("UP", "DOWN") and key in ("volts", "amps"):
            text = repr(round(supply.setup[key] + supply.setup[key + "_step"] * (-1) ** (text == "DOWN"), 6))
        default = min(high, DEFAULTS[level] if DEFAULTS[key] is None else DEFAULTS[key])
        supply.program(**{key: number(text.upper(), low, high, unit, {"DEFault": default})})

    @command(pattern + "?")
    def read(supply: "E3634A", which: str | None = None) -> str:
        value = supply.setup[key]
        if which:
            low, high = bounds(supply)
            named = {"MIN": low, "MAX": high, "DEF": DEFAULTS[key] or 0.0}
            value = named[choice(which, "MINimum", "MAXimum", "DEFault")]
        return f"{supply.setup[level] if value is None else value:+.8E}"

    return write, read


def _flag(pattern: str, key: str) -> tuple[Any, Any]:
    @command(pattern)
    def write(supply: "E3634A", text: str) -> None:
        supply.program(**{key: boolean(text)})

    @command(pattern + "?")
    def read(supply: "E3634A") -> str:
        return "1" if supply.setup[key] else "0"

    return write, read


class E3634A(Scpi):
    KEPT = "setup stored remote armed"
    role = "supply"
    clears_on_etx = True
    error_bit = 0

    def __init__(
        self, spec: InstrumentSpec, clock: Clock, settings: Mapping[str, float], seed: int, string: String
    ) -> None:
        super().__init__(spec.name, clock, settings, seed)
        self.link, self.string = spec.link, string
        self.stored: dict[str, dict[str, Any]] = {}
        self.remote = False
        self._session: Session | None = None
        errors = generator(seed, 2, *spec.name.encode()).uniform(-1, 1, 2) * settings["readback_error"]
        self._volts_error, self._amps_error = errors.tolist()
        self._quirky = bool(
            settings["supply_gap"] or settings["supply_latency"] or not settings["supply_dsr"]
        )
        self.reset()

    def identity(self) -> str:
        maker = "Agilent Technologies" if self.settings["new_maker_names"] else "HEWLETT-PACKARD"
        return f"{maker},E3634A,0,2.4-6.1-2.1-RIGDSIM"

    def reset(self) -> None:
        self.setup, self.armed, self.due_at = dict(DEFAULTS), False, NEVER
        self.display_on, self.display_text = True, ""
        self.string.change(self.clock.t, on=False, tripped=0)
        self.program()

    def lose_power(self) -> None:
        super().lose_power()
        self.remote = False

    def program(self, **changes: Any) -> None:
        setup = self.setup
        setup.update(changes)
        self.string.change(
            self.clock.t,
            set_a=setup["amps"],
            limit_v=setup["volts"],
            ovp_v=setup["ovp"] if setup["ovp_on"] else NEVER,
            ocp_a=setup["ocp"] if setup["ocp_on"] else NEVER,
        )

    def turn_knob(self, current_a: float) -> None:
        self.program(amps=min(current_a, RANGES[self.setup["range"]][1]))

    def obey(self, session: Session, line: bytes) -> Reply | None:
        steps = parse(E3634A, line)
        if steps and session.unread:
            self.fail(-410)
        self._session = session
        serial = session.serial or self.link == "serial"
        if serial and self._quirky and steps:
            early = self.clock.t - session.line_at < self.settings["supply_gap"]
            session.line_at = self.clock.t
            if early:
                self.fail(512)
                return None
        end = "\r\n" if serial or session.through_serial else "\n"
        reply = self.run(steps, end, guarded=serial and not self.remote)
        if reply and self._quirky:
            reply.delay_s += self.settings["supply_latency"]
            return None if serial and not self.settings["supply_dsr"] else reply
        return reply

    def admit(self, step: Step) -> None:
        refuses = self.settings["supply_local_mute" if step.query else "supply_local_refuses"]
        if refuses and not self.remote and step.handler not in (E3634A._go_remote, E3634A._go_local):
            raise ScpiError(550)

    def _set_remote(self, remote: bool) -> None:
        if self._session and not self._session.serial:
            if self.link == "gpib" and self.settings["supply_gpib_refuses_remote"]:
                raise ScpiError(514)
            self._session.through_serial = self.link != "gpib"  # only RS-232 has use for these commands
        self.remote = remote

    @command("SYSTem:REMote", "SYSTem:RWLock")
    def _go_remote(self) -> None:
        self._set_remote(True)

    @command("SYSTem:LOCal")
    def _go_local(self) -> None:
        self._set_remote(False)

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

    @command(VOLTS + ":RANGe?")
    def _range(self) -> Any:
        return self.setup["range"]

    @command("OUTPut[:STATe]")
    def _switch(self, text: str) -> None:
        self.string.switch(self.clock.t, boolean(text), self.clock.arrived)

    def _tripped(self) -> int:
        if self.string.next_t <= self.clock.t:
            self.string.catch_up(self.clock.t)
        return self.string.tripped

    @command("OUTPut[:STATe]?")
    def _output(self) -> str:
        return (
            "1" if self.string.on and (self.settings["supply_trip_reads_on"] or not self._tripped()) else "0"
        )

    @command(VOLTS + ":PROTection:TRIPped?")
    def _ovp_tripped(self) -> str:
        return "1" if self._tripped() & OVP else "0"

    @command(AMPS + ":PROTection:TRIPped?")
    def _ocp_tripped(self) -> str:
        return "1" if self._tripped() & OCP else "0"

    @command(VOLTS + ":PROTection:CLEar")
    def _clear_ovp(self) -> None:
        self.string.change(self.clock.t, tripped=self._tripped() & ~OVP)

    @command(AMPS + ":PROTection:CLEar")
    def _clear_ocp(self) -> None:
        self.string.change(self.clock.t, tripped=self._tripped() & ~OCP)

    def _risen(self) -> float:
        slew_s = self.settings["supply_slew"]
        return min(1.0, (self.clock.t - self.string.on_at) / slew_s) if slew_s else 1.0

    @command("MEASure[:SCALar]:CURRent[:DC]?")
    def _measure_amps(self) -> str:
        amps = self.string.output(self.clock.t)[0] * self._risen()
        return _real(self.measured(amps + self._amps_error * (0.0015 * amps + 0.005)))

    @command("MEASure[:SCALar][:VOLTage][:DC]?")
    def _measure_volts(self) -> str:
        volts = self.string.output(self.clock.t)[1] * self._risen()
        return _real(self.measured(volts + self._volts_error * (0.0005 * volts + 0.005)))

    @command("STATus:QUEStionable:CONDition?")
    def _condition(self) -> str:
        return str(self.string.output(self.clock.t)[2])

    def questionable(self, clear: bool) -> int:
        self._tripped()
        seen = self.string.seen
        if clear:
            self.string.seen = 0
        return seen

    @command("TRIGger[:SEQuence]:SOURce")
    def _set_source(self, text: str) -> None:
        self.setup["source"] = choice(text, "BUS", "IMMediate")

    @command("TRIGger[:SEQuence]:SOURce?")
    def _source(self) -> Any:
        return self.setup["source"]

    @command("INITiate[:IMMediate]")
    def _initiate(self) -> None:
        if self.armed or self.due_at < NEVER:
            raise ScpiError(-213)
        self.armed = self.setup["source"] == "BUS"
        if not self.armed:  # an immediate trigger ignores the delay
            self.act()

    @command("*TRG")
    def _trigger(self) -> None:
        if not self.armed:
            raise ScpiError(-211)
        self.armed = False
        self.act_in(self.setup["delay"])

    def act(self) -> None:
        self.due_at = NEVER
        levels = {key: self.setup[key + "_triggered"] for key in ("volts", "amps")}
        self.program(**{key: value for key, value in levels.items() if value is not None})

    def busy_s(self) -> float:
        return self.due_at - self.clock.t if self.due_at < NEVER else 0.0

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
