"""The E3634A power supply. Its output stage is the `String` that it feeds."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from simulators._e3634a_setup import AMPS, DEFAULTS, RANGES, STANDING, VOLTS, SupplySetup
from simulators._instrument import MARK, SILENCE, Client, Clock, Reply, Routine
from simulators._led import generator
from simulators._scpi import ScpiError, Step, boolean, command, parse
from simulators._settings import NEVER
from simulators._spec import InstrumentSpec
from simulators._string import OCP, OVP, String

MOST_STANDING = 64
ENDS = ("\n", "\r\n")  # of a reply, on GPIB and on RS-232


@lru_cache(maxsize=256)
def _mode_and_current(mode: int, amps: float) -> bytes:
    return b"%d;%+.8E" % (mode, amps)  # a constant current reads the same at each cycle


@lru_cache(maxsize=256)
def _compile(line: bytes) -> tuple[tuple[Step, ...], bool]:
    """Return the line's commands, and whether its reply stays the same until a setting changes."""
    steps = parse(E3634A, line)
    return steps, all(step.handler in STANDING and not step.arguments for step in steps)


class E3634A(SupplySetup):
    """The simulated E3634A. It adds the output, its readback, triggers and remote mode to the settings."""

    KEPT = "remote armed"
    role = "supply"
    clears_on_etx = True
    error_bit = 0

    def __init__(
        self, spec: InstrumentSpec, clock: Clock, settings: Mapping[str, float], seed: int, string: String
    ) -> None:
        super().__init__(spec, clock, settings, seed)
        self.string, self._slew_s = string, settings["supply_slew"]
        self.stored = {}
        self.remote = False
        self._session: Client | None = None
        errors = generator(seed, 2, *spec.name.encode()).uniform(-1, 1, 2) * settings["readback_error"]
        volts_error, amps_error = errors.tolist()
        self._volts_gain, self._volts_offset = 1 + 0.0005 * volts_error, 0.005 * volts_error
        self._amps_gain, self._amps_offset = 1 + 0.0015 * amps_error, 0.005 * amps_error
        self._quirky = bool(
            settings["supply_gap"] or settings["supply_latency"] or not settings["supply_dsr"]
        )
        self.reset()

    def identity(self) -> str:
        maker = "Agilent Technologies" if self.settings["new_maker_names"] else "HEWLETT-PACKARD"
        return f"{maker},E3634A,0,2.4-6.1-2.1-{MARK}"

    def work_s(self, line: bytes) -> float:
        measuring = (E3634A._measure_amps, E3634A._measure_volts)
        return sum(
            self.settings["supply_measure_time" if step.handler in measuring else "supply_command_time"]
            for step in parse(E3634A, line)
        )

    def output_on(self) -> bool:
        return self.string.on

    def reset(self) -> None:
        self.setup, self.armed, self.due_at = dict(DEFAULTS), False, NEVER
        self.display_on, self.display_text = True, ""
        self.string.change(self.clock.t, on=False, tripped=0)
        self.program()

    def lose_power(self) -> None:
        super().lose_power()
        self.remote = False

    def restore(self, state: Mapping[str, Any]) -> None:
        super().restore(state)
        self.standing = {}

    def turn_knob(self, string: String, current_a: float) -> None:
        self.remote = False  # the knob works only after the Local key
        self.program(amps=min(current_a, RANGES[self.setup["range"]][1]))

    def obey(self, session: Client, line: bytes) -> Reply | None:
        if session.unread and line.strip():
            self.fail(-410)
        self._session = session
        serial = session.serial or self.link == "serial"
        end = ENDS[serial or session.through_serial]
        if self._quirky or (serial and not self.remote):
            return self._obey_with_quirks(session, line, serial, end)
        steps, standing = _compile(line)
        if not standing:
            return self.run(steps, end)
        if reply := self.standing.get((line, end)):
            return reply
        reply = self.run(steps, end)
        if reply and len(self.standing) < MOST_STANDING:
            self.standing[line, end] = reply
        return reply

    def routine(self, session: Client, line: bytes) -> Routine | None:
        if self._quirky or session.serial or self.link == "serial":
            return None
        steps, standing = _compile(line)
        if standing:
            keys = [(line, end) for end in ENDS]
            return lambda: self.standing.get(keys[session.through_serial])
        commands = [(step.handler, *step.arguments) for step in steps]
        if commands in ([(E3634A._switch, "ON")], [(E3634A._switch, "OFF")]):
            return self._switching(steps[0].arguments[0] == "ON")
        if commands == [(E3634A._output,)]:
            flags = [{flag: Reply((flag + end).encode()) for flag in "01"} for end in ENDS]
            return lambda: flags[session.through_serial][self._output()]
        if commands == [(E3634A._condition,), (E3634A._measure_amps,), (E3634A._measure_volts,)]:
            return None if self._slew_s else self._reading(session)
        return None

    def _switching(self, on: bool) -> Routine:
        string, clock = self.string, self.clock

        def switch() -> Reply:
            string.switch(clock.t, on)
            return SILENCE

        return switch

    def _reading(self, session: Client) -> Routine:
        string, clock, ends = self.string, self.clock, [end.encode() for end in ENDS]

        def read() -> Reply:
            amps, volts, mode = string.output(clock.t)
            first = _mode_and_current(mode, amps * self._amps_gain + self._amps_offset)
            volts = volts * self._volts_gain + self._volts_offset
            return Reply(b"%b;%+.8E%b" % (first, volts, ends[session.through_serial]))

        return read

    def _obey_with_quirks(self, session: Client, line: bytes, serial: bool, end: str) -> Reply | None:
        if serial and line.strip() and session.too_soon(self.settings["supply_gap"]):
            self.fail(512)
            return None
        reply = self.run(parse(E3634A, line), end, guarded=serial)
        if reply is None or (serial and not self.settings["supply_dsr"]):
            return None
        reply.delay_s += self.settings["supply_latency"]
        return reply

    def admit(self, handler: object, query: bool) -> None:
        refuses = self.settings["supply_local_mute" if query else "supply_local_refuses"]
        if refuses and not self.remote and handler not in (E3634A._go_remote, E3634A._go_local):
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

    @command("OUTPut[:STATe]")
    def _switch(self, text: str) -> None:
        self.string.switch(self.clock.t, boolean(text), self.clock.arrived)
        self.hang()

    def _tripped(self) -> int:
        if self.string.next_t <= self.clock.t:
            self.string.catch_up(self.clock.t)
        return self.string.tripped

    @command("OUTPut[:STATe]?")
    def _output(self) -> str:
        on = self.string.on and (self.settings["supply_trip_reads_on"] or not self._tripped())
        return "1" if on else "0"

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
        return min(1.0, (self.clock.t - self.string.on_at) / self._slew_s) if self._slew_s else 1.0

    @command("MEASure[:SCALar]:CURRent[:DC]?")
    def _measure_amps(self) -> str:
        amps = self.string.output(self.clock.t)[0] * self._risen()
        return f"{self.measured(amps * self._amps_gain + self._amps_offset):+.8E}"

    @command("MEASure[:SCALar][:VOLTage][:DC]?")
    def _measure_volts(self) -> str:
        volts = self.string.output(self.clock.t)[1] * self._risen()
        return f"{self.measured(volts * self._volts_gain + self._volts_offset):+.8E}"

    @command("STATus:QUEStionable:CONDition?")
    def _condition(self) -> str:
        return str(self.string.output(self.clock.t)[2])

    def questionable(self, clear: bool) -> int:
        self._tripped()
        seen = self.string.seen
        if clear:
            self.string.seen = 0
        return seen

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
