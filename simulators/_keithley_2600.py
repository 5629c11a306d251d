"""A two-channel Keithley 2600-series SourceMeter. Its output stages are the `String`s that it feeds."""

import re
from collections.abc import Mapping

from simulators._circuit import CC, CV
from simulators._ieee488 import Ieee488
from simulators._instrument import MARK, Client, Clock, Reply
from simulators._scpi import ERRORS, ScpiError
from simulators._spec import InstrumentSpec
from simulators._string import String
from simulators._tsp import RUNTIME, Node, parse

Value = float | bool | str | None

MODELS = {"2602B": ((6.06, 3.03), (40.4, 1.01)), "2612B": ((20.2, 1.515), (202.0, 0.101))}  # volts, amperes
TOO_BIG, TOO_SMALL = 1101, 1102
# A channel's attributes: the default, the least and the most. "v" and "i" stand for the model's own most.
ATTRIBUTES: dict[str, tuple[float, float | None, float | str]] = {
    "source.func": (1, 0, 1),
    "source.output": (0, 0, 1),
    "source.leveli": (0, None, "i"),
    "source.levelv": (0, None, "v"),
    "source.limiti": (0.1, 1e-8, "i"),
    "source.limitv": (20, 0.01, "v"),
    "measure.nplc": (1, 0.001, 25),
    "sense": (0, 0, 3),
    **{f"{side}.autorange{what}": (1, 0, 1) for side in ("source", "measure") for what in "iv"},
    **{f"{side}.range{what}": (0.1, None, what) for side in ("source", "measure") for what in "iv"},
}
CONSTANTS = {
    **dict.fromkeys(("OUTPUT_OFF", "OUTPUT_DCAMPS", "SENSE_LOCAL", "AUTORANGE_OFF"), 0.0),
    **dict.fromkeys(("OUTPUT_ON", "OUTPUT_DCVOLTS", "SENSE_REMOTE", "AUTORANGE_ON"), 1.0),
}


def _printed(value: Value) -> str:
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "nil"}[value]
    return value if isinstance(value, str) else f"{value:.5e}"


class Keithley2600(Ieee488):
    """The simulated SourceMeter, which obeys TSP and feeds a string from each of its two channels."""

    KEPT = "channels"
    role = "supply"

    def __init__(self, spec: InstrumentSpec, clock: Clock, settings: Mapping[str, float], seed: int) -> None:
        super().__init__(spec, clock, settings, seed)
        self.strings: dict[str, String] = {}
        self.channels: dict[str, dict[str, float]] = {}
        self.model = "2602B"
        self.reset()

    def wire(self, letter: str, string: String) -> None:
        if letter not in ("a", "b") or f"smu{letter}" in self.strings:
            raise ValueError(f"{string.spec.supply}: channel {letter} is used twice, or is neither a nor b")
        self.strings[f"smu{letter}"] = string
        # A plan names no model, so it gets the one with the most volts at its current.
        most_a = max(each.spec.current_a for each in self.strings.values())
        self.model = "2612B" if most_a <= 0.1 or 1 < most_a <= 1.5 else "2602B"
        self.reset()

    def identity(self) -> str:
        return f"Keithley Instruments Inc., Model {self.model}, {MARK}1, 3.2.2"

    def work_s(self, line: bytes) -> float:
        measurements = len(re.findall(rb"\.measure\.\w+\s*\(", line))
        return self.settings["keithley_line_time"] + measurements * self.settings["keithley_measure_time"]

    def output_on(self) -> bool:
        return any(string.on for string in self.strings.values())

    def reset(self) -> None:
        for smu in ("smua", "smub"):
            self._reset_channel(smu)

    def turn_knob(self, string: String, current_a: float) -> None:
        smu = next(smu for smu, each in self.strings.items() if each is string)
        self.channels[smu]["source.leveli"] = min(current_a, MODELS[self.model][0][1])
        self._drive(smu)

    def obey(self, session: Client, line: bytes) -> Reply | None:
        if line.lstrip().startswith(b"*"):
            return super().obey(session, line)
        self._lines: list[str] = []
        try:
            for statement in parse(line):
                self._evaluate(statement)
        except ScpiError as error:
            self.fail(error.code)
        return Reply("".join(self._lines).encode("latin-1")) if self._lines else None

    def _evaluate(self, node: Node) -> list[Value]:
        if node.kind == "value":
            return [node.value]
        if node.kind == "name":
            return [self._get(node.name)]
        # As in Lua, only the last argument may stand for several values.
        results = [self._evaluate(part) for part in node.parts]
        values = [(each or [None])[0] for each in results[:-1]] + (results[-1] if results else [])
        if node.kind == "call":
            return self._call(node.name, values)
        self._set(node.name, (values or [None])[0])
        return []

    def _get(self, name: str) -> Value:
        owner, _, attribute = name.partition(".")
        if owner not in self.channels:
            known: dict[str, Value] = {
                "true": True,
                "false": False,
                "errorqueue.count": len(self.errors),
                "localnode.model": self.model,
                "localnode.linefreq": round(1 / self.settings["mains_period"]),
            }
            if attribute and owner not in ("errorqueue", "localnode"):
                raise ScpiError(RUNTIME)
            return known.get(name)
        if attribute == "source.compliance":
            return self._output(owner)[2] == (CC if self.channels[owner]["source.func"] else CV)
        return self.channels[owner].get(attribute, CONSTANTS.get(attribute))

    def _set(self, name: str, value: Value) -> None:
        smu, _, attribute = name.partition(".")
        if smu not in self.channels or attribute not in ATTRIBUTES or not isinstance(value, float):
            raise ScpiError(RUNTIME)
        _, least, most = ATTRIBUTES[attribute]
        if isinstance(most, str):
            most = max(envelope[most == "i"] for envelope in MODELS[self.model])
        if abs(value) > most or (least is not None and value < least):
            raise ScpiError(TOO_BIG if abs(value) > most else TOO_SMALL)
        self.channels[smu][attribute] = value
        if attribute != "source.output":
            self._drive(smu)
        elif smu in self.strings:
            self.strings[smu].switch(self.clock.t, bool(value), self.clock.arrived)
            self.hang()

    def _call(self, name: str, values: list[Value]) -> list[Value]:
        smu, _, function = name.partition(".")
        if name == "print":
            self._lines.append("\t".join(map(_printed, values)) + "\n")
        elif name == "errorqueue.next":
            code = self.errors.pop(0) if self.errors else 0
            return [code, ERRORS[code] if code else "Queue Is Empty", 20 if code else 0, 1]
        elif name == "errorqueue.clear":
            self.errors = []
        elif name == "reset":
            self.reset()
        elif smu in self.channels and function == "reset":
            self._reset_channel(smu)
        elif smu in self.channels and function in ("measure.i", "measure.v", "measure.iv", "measure.r"):
            amps, volts, _ = self._output(smu)
            found = {"i": amps, "v": volts, "r": volts / amps if amps else 9.91e37}
            return [self.measured(found[letter]) for letter in function.removeprefix("measure.")]
        elif name != "waitcomplete":
            raise ScpiError(RUNTIME)
        return []

    def _reset_channel(self, smu: str) -> None:
        self.channels[smu] = {name: float(default) for name, (default, _, _) in ATTRIBUTES.items()}
        if smu in self.strings:
            self.strings[smu].switch(self.clock.t, False)
        self._drive(smu)

    def _limits(self, smu: str) -> tuple[float, float]:
        """Return a channel's most amperes and volts. What is sourced decides the range, which bounds the other."""
        channel, ranges = self.channels[smu], MODELS[self.model]
        if channel["source.func"]:
            volts = max(0.0, channel["source.levelv"])
            return min(channel["source.limiti"], max(a for v, a in ranges if volts <= v)), volts
        amps = max(0.0, channel["source.leveli"])
        return amps, min(channel["source.limitv"], max(v for v, a in ranges if amps <= a))

    def _drive(self, smu: str) -> None:
        if smu in self.strings:
            amps, volts = self._limits(smu)
            self.strings[smu].change(self.clock.t, set_a=amps, limit_v=volts)

    def _output(self, smu: str) -> tuple[float, float, int]:
        if smu in self.strings:
            return self.strings[smu].output(self.clock.t)
        return (0.0, self._limits(smu)[1], CV) if self.channels[smu]["source.output"] else (0.0, 0.0, 0)
