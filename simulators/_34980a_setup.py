"""The 34980A's commands that say what each channel measures, and how."""

from collections.abc import Callable, Sequence
from typing import Any

from simulators._dmm import BANK, BARE, SETUP, Dmm
from simulators._ieee488 import Scpi
from simulators._scpi import ScpiError, boolean, choice, command, is_word, number

VOLT_RANGES = (0.1, 1.0, 10.0, 100.0, 300.0)
OHM_RANGES = (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
RESOLUTIONS = {
    0.02: 1e-4,
    0.2: 1e-5,
    1.0: 3e-6,
    2.0: 2.2e-6,
    10.0: 1e-6,
    20.0: 8e-7,
    100.0: 3e-7,
    200.0: 2.2e-7,
}
VOLTS, TEMPERATURE = "[SENSe:]VOLTage[:DC]", "[SENSe:]TEMPerature"
RTDS, OHMS = ("RTD", "FRTD"), ("RES", "FRES")


def real(value: float) -> str:
    return f"{value:+.8E}"


def bit(value: bool) -> str:
    return "1" if value else "0"


def _step_up(text: str, steps: Sequence[float], unit: str, default: float) -> float:
    """Return the lowest of the steps that is not below the number given."""
    value = number(text, 0, steps[-1], unit, {"DEFault": default})
    return next(step for step in steps if step >= value)


def _range(text: str, steps: Sequence[float] = VOLT_RANGES) -> float | None:
    if text == "AUTO" or is_word(text, "DEFault"):
        return None
    return _step_up(text, steps, "V" if steps is VOLT_RANGES else "OHM", 0)


def _integration(text: str) -> dict[str, Any]:
    nplc = _step_up(text, tuple(RESOLUTIONS), "", 1.0)
    return {"nplc": nplc} if nplc >= 1 else {"nplc": nplc, "zero": False}


def _resolution(text: str, full_scale: float | None) -> dict[str, Any]:
    if text[0].isalpha():
        word = choice(text, "MINimum", "MAXimum", "DEFault")
        return _integration({"MIN": "200", "MAX": "0.02", "DEF": "1"}[word])
    if full_scale is None:
        raise ScpiError(-221)
    wanted = number(text, RESOLUTIONS[200.0] * full_scale * 0.999, full_scale, "V") / full_scale
    return _integration(str(next(nplc for nplc, share in RESOLUTIONS.items() if share <= wanted * 1.002)))


def _setting(
    patterns: Sequence[str],
    functions: Sequence[str] | None,
    change: Callable[[str, Any], dict[str, Any]],
    show: Callable[[Any], str],
) -> tuple[Any, Any]:
    """Make the command and the query of a channel's setting. A channel of another function refuses both."""

    def chosen(meter: "MeterSetup", channels: str | None) -> tuple[str, ...]:
        names = meter.channels(channels)
        if functions and channels and any(meter.dmm.setup(n)["function"] not in functions for n in names):
            raise ScpiError(-221)
        return names

    @command(*patterns)
    def write(meter: "MeterSetup", text: str, channels: str | None = None) -> None:
        meter.insist_idle()
        setups = {name: meter.dmm.setup(name) for name in chosen(meter, channels)}
        meter.dmm.set_up(
            meter.dmm.setups | {name: {**old, **change(text, old)} for name, old in setups.items()}
        )

    @command(*(pattern + "?" for pattern in patterns))
    def read(meter: "MeterSetup", channels: str | None = None) -> str:
        if channels and channels[0].isalpha():
            return show({**SETUP, **change(choice(channels, "MINimum", "MAXimum"), SETUP)})
        return ",".join(show(meter.dmm.setup(name)) for name in chosen(meter, channels))

    return write, read


def _nplc(node: str, functions: Sequence[str]) -> tuple[Any, Any]:
    return _setting([node + ":NPLCycles"], functions, lambda t, _: _integration(t), lambda s: real(s["nplc"]))


def _autozero(node: str, functions: Sequence[str]) -> tuple[Any, Any]:
    return _setting(
        [node + ":ZERO:AUTO"],
        functions,
        lambda t, _: {"zero": t != "ONCE" and boolean(t)},
        lambda s: bit(s["zero"]),
    )


def _full_scale(setup: Any) -> float:
    return float(setup["range"] or (1e3 if setup["function"] in OHMS else 10.0))


def _alpha(text: str, _: Any) -> dict[str, Any]:
    if not is_word(text, "DEFault") and number(text, 85, 91) != 85:
        raise ScpiError(-224)
    return {}


class MeterSetup(Scpi):
    """The part of the 34980A that sets what each channel measures, and how."""

    KEPT = "scan_list fields"
    dmm: Dmm
    scan_list: list[str]
    fields: list[str]

    def insist_idle(self) -> None:
        if self.dmm.scanning:
            raise ScpiError(-221)

    def channels(self, text: str | None) -> tuple[str, ...]:
        """Return the channels of a list. Without a list a command goes to the bare DMM, not to the scan list."""
        return (BARE,) if text is None else self.dmm.listed(text)

    def insist_unpaired(self, channels: Sequence[str]) -> None:
        """Refuse the sense pair of a four-wire channel, which can be used for nothing else."""
        if not self.dmm.sense_pairs.isdisjoint(channels):
            raise ScpiError(-221)

    def _configure(self, channels: str | None, **setup: Any) -> tuple[str, ...]:
        self.insist_idle()
        names = self.channels(channels)
        if setup["function"].startswith("F"):
            if any(int(name) % 1000 > BANK for name in names):
                raise ScpiError(305)
            if any(str(int(name) + BANK) in self.scan_list for name in names):
                self.scan_list = []
                self.fail(-221)
        self.dmm.set_up(self.dmm.setups | {name: {**SETUP, **setup} for name in names})
        self.fields = []
        if channels and self.settings["meter_conf_sets_scan"]:
            self.scan_list = sorted(set(names))
        return names

    @staticmethod
    def _parameters(given: Sequence[str], most: int) -> tuple[list[str], str | None]:
        """Return the parameters, filled up with DEF, and the channel list that may follow any of them."""
        values = list(given)
        channels = values.pop() if values and values[-1].startswith("(") else None
        if len(values) > most:
            raise ScpiError(-108)
        return values + ["DEF"] * (most - len(values)), channels

    def configure(self, function: str, given: Sequence[str]) -> tuple[str, ...]:
        if function != "TEMP":
            (span, resolution), channels = self._parameters(given, 2)
            full_scale = _range(span, VOLT_RANGES if function == "VOLT" else OHM_RANGES)
            return self._configure(
                channels, function=function, range=full_scale, **_resolution(resolution, full_scale)
            )
        (probe, alpha, _, resolution), channels = self._parameters(given, 4)
        function = choice(probe, *RTDS)
        return self._configure(
            channels, function=function, **_alpha(alpha, None), **_resolution(resolution, 1.0)
        )

    @command("CONFigure[:VOLTage][:DC]")
    def _configure_volts(self, *given: str) -> None:
        self.configure("VOLT", given)

    @command("CONFigure:TEMPerature")
    def _configure_temperature(self, *given: str) -> None:
        self.configure("TEMP", given)

    @command("CONFigure:RESistance")
    def _configure_two_wire(self, *given: str) -> None:
        self.configure("RES", given)

    @command("CONFigure:FRESistance")
    def _configure_four_wire(self, *given: str) -> None:
        self.configure("FRES", given)

    @command("CONFigure?")
    def _configuration(self, channels: str | None = None) -> str:
        def describe(setup: Any) -> str:
            share = RESOLUTIONS[setup["nplc"]]
            if setup["function"] in RTDS:
                return f'"TEMP {setup["function"]},85,+1.000000E+00,{share:+.6E}"'
            return f'"{setup["function"]} {_full_scale(setup):+.6E},{share * _full_scale(setup):+.6E}"'

        return ",".join(describe(self.dmm.setup(name)) for name in self.channels(channels))

    @command("[SENSe:]FUNCtion?")
    def _function(self, channels: str | None = None) -> str:
        functions = [self.dmm.setup(name)["function"] for name in self.channels(channels)]
        return ",".join('"TEMP"' if function in RTDS else f'"{function}"' for function in functions)

    _set_volts_nplc, _volts_nplc = _nplc(VOLTS, ["VOLT"])
    _set_probe_nplc, _probe_nplc = _nplc(TEMPERATURE, RTDS)
    _set_ohms_nplc, _ohms_nplc = _nplc("[SENSe:]RESistance", OHMS)
    _set_four_nplc, _four_nplc = _nplc("[SENSe:]FRESistance", OHMS)
    _set_volts_zero, _volts_zero = _autozero(VOLTS, ["VOLT"])
    _set_probe_zero, _probe_zero = _autozero(TEMPERATURE, RTDS)
    _set_ohms_zero, _ohms_zero = _autozero("[SENSe:]RESistance", OHMS)
    _set_range, _get_range = _setting(
        [VOLTS + ":RANGe"], ["VOLT"], lambda t, _: {"range": _range(t)}, lambda s: real(_full_scale(s))
    )
    _set_auto, _auto = _setting(
        [VOLTS + ":RANGe:AUTO"],
        ["VOLT"],
        lambda t, s: {"range": None if boolean(t) else _full_scale(s)},
        lambda s: bit(s["range"] is None),
    )
    _set_resolution, _get_resolution = _setting(
        [VOLTS + ":RESolution"],
        ["VOLT"],
        lambda t, s: _resolution(t, s["range"]),
        lambda s: real(RESOLUTIONS[s["nplc"]] * _full_scale(s)),
    )
    _set_high_z, _high_z = _setting(
        [VOLTS + ":IMPedance:AUTO"], ["VOLT"], lambda t, _: {"high_z": boolean(t)}, lambda s: bit(s["high_z"])
    )
    _set_r0, _r0 = _setting(
        [f"{TEMPERATURE}:TRANsducer:{kind}:RESistance[:REFerence]" for kind in RTDS],
        RTDS,
        lambda t, _: {"r0": number(t, 49, 2100, "OHM", {"DEFault": 100.0})},
        lambda s: real(s["r0"]),
    )
    _set_alpha, _get_alpha = _setting(
        [f"{TEMPERATURE}:TRANsducer:{kind}:TYPE" for kind in RTDS], RTDS, _alpha, lambda _: "+85"
    )
    _set_probe, _probe = _setting(
        [TEMPERATURE + ":TRANsducer:TYPE"],
        RTDS,
        lambda t, _: {"function": choice(t, *RTDS)},
        lambda s: s["function"],
    )
    _set_unit, _unit = _setting(
        ["UNIT:TEMPerature"], RTDS, lambda t, _: {"unit": choice(t, "C", "F", "K")}, lambda s: s["unit"]
    )
    _set_delay, _delay = _setting(
        ["ROUTe:CHANnel:DELay"],
        None,
        lambda t, _: {"delay": number(t, 0, 60, "S", {"DEFault": 0.0})},
        lambda s: real(s["delay"]),
    )
