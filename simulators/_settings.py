"""Every physical assumption of the bench, and every instrument fact that no source confirms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

HOUR_S = 3600.0
NEVER = 1e18  # stands for infinity in times that must pass through JSON


@dataclass(frozen=True)
class Setting:
    """One adjustable assumption of the simulated bench, with its default and its limits.

    Values are in seconds, volts, amperes, °C, K or V/K. A switch is 0 or 1.
    """

    default: float
    dimension: str
    meaning: str
    minimum: float = 0.0
    maximum: float = math.inf


def _switch(default: bool, meaning: str) -> Setting:
    return Setting(float(default), "switch", meaning, 0, 1)


def _share(default: float, meaning: str) -> Setting:
    return Setting(default, "number", meaning, 0, 1)


def _lag(default: float, meaning: str) -> Setting:
    return Setting(default, "time", meaning, 1e-3)


def _which(meaning: str) -> Setting:
    return Setting(0, "number", meaning)


_KELVIN = "temperature difference"

SETTINGS: Mapping[str, Setting] = MappingProxyType(
    {
        # The LED. Voltages are those of an 8.7 V LED, and scale with the device's typical voltage.
        "life_scale": _lag(2834 * HOUR_S, "Weibull scale of the time to open; all ageing shrinks with it"),
        "life_shape": Setting(9.6, "number", "Weibull shape of the time to open", 0.5, 100),
        "wear_rate": Setting(3.3e-4, "voltage", "mean fall of the voltage in the first day"),
        "wear_spread": _share(0.08, "SD of the wear rate from LED to LED, as a share of the mean"),
        "wear_power": Setting(0.7972, "number", "wear runs on time to this power", 0.1, 3),
        "wear_diffusion": Setting(9e-5, "voltage", "SD of the wear's random walk after one day"),
        "jump_level": Setting(9.5e-3, "voltage", "mean fall at which an LED first jumps"),
        "jump_level_sd": Setting(0.97e-3, "voltage", "SD of that fall"),
        "second_jump_share": _share(0.3, "share of LEDs that jump again shortly before they open"),
        "short_share": _share(0.02, "share of LEDs in which a die, or all of them, shorts"),
        "critical_level": Setting(0.0, "voltage", "fall that the books call a soft failure; 0 for none"),
        "drift_share": _share(0.0, "share of LEDs whose voltage drifts steadily with age"),
        "drift_size": Setting(0.2, "number", "mean drift in a life, as a share of the voltage", 0, 0.5),
        "drift_up_share": _share(0.5, "share of the drifting LEDs whose voltage rises"),
        "drift_level": _share(0.1, "share of the voltage that the books call a drift"),
        "remount_offset": Setting(3e-3, "voltage", "SD of the offset with which an LED is remounted"),
        "temperature_coefficient": Setting(
            -5e-3, "voltage per kelvin", "change of the voltage with junction temperature", -0.02, 0.02
        ),
        "self_heating": Setting(15.0, _KELVIN, "junction above the air at the maximum current", 0, 40),
        "warm_up": _lag(3.0, "time constant of the junction after an edge"),
        "activation_energy": Setting(0.55, "number", "of ageing, in eV", 0, 3),
        "current_exponent": Setting(0.5, "number", "ageing goes with the current to this power", 0, 10),
        "humidity_factor": Setting(1.8, "number", "ageing at 80 %RH over ageing in dry air", 1),
        "cycling_share": _share(0.55, "share of the ageing at 30 s / 30 s that the ON edges cause"),
        # The LED's light, and its measurement.
        "light_life": _lag(3235 * HOUR_S, "median time to 70 % of the light, under the stress of life_scale"),
        "light_life_spread": _share(0.08, "SD of its logarithm from LED to LED"),
        "light_early_change": _share(0.005, "SD of the light's rise or fall in the first days"),
        "light_thermal_droop": _share(
            0.002, "share of the light that is lost for each kelvin of the junction"
        ),
        "blue_shift": Setting(
            0.5, "number", "gain of the blue peak on the phosphors, for all light lost", 0, 10
        ),
        "jump_dimming": Setting(
            1.0, "number", "share of light lost at a jump, over the share of voltage gained"
        ),
        "sphere_drift": _share(0.001, "share of its throughput that the sphere loses in 1,000 h"),
        "spectrum_noise": Setting(1.0, "number", "a spectrum's noise, as a multiple of the data sheet's"),
        "shelf_turn_time": _lag(12.0, "how long the shelf takes for a whole turn"),
        # Readings.
        "noise": Setting(6e-5, "voltage", "SD of a reading's noise at 1 PLC"),
        "noise_memory": _lag(900.0, "correlation time of the slow half of the noise"),
        "noise_tails": Setting(4.0, "number", "degrees of freedom of the noise's Student t", 2.1),
        "spike_rate": _share(2e-5, "share of readings with a spike"),
        "spike_size": Setting(1.5, "voltage", "largest spike"),
        "dropout_rate": _share(1e-5, "share of readings at which a channel drops out for one or two scans"),
        "readback_error": Setting(0.2, "number", "a supply's readback error, as a share of its limit"),
        "input_capacitance": Setting(300.0, "number", "of the meter's input and its leads, in pF", 1),
        # How long the instruments take.
        "slowness": Setting(
            1.0, "number", "multiplies the times below and a serial byte's; 0 is instant", 0, 10
        ),
        "supply_command_time": Setting(0.05, "time", "an E3634A's time for each command or query of a line"),
        "supply_measure_time": Setting(0.1, "time", "its time for a measurement"),
        "keithley_line_time": Setting(0.01, "time", "a Keithley's time for a line"),
        "keithley_measure_time": Setting(0.07, "time", "its further time for each measurement"),
        "meter_command_time": Setting(0.005, "time", "a 34980A's time for each command, besides the scan"),
        "chamber_request_time": Setting(0.02, "time", "a Vötsch chamber's time for a request"),
        "gpib_byte_time": Setting(1e-4, "time", "the time of a byte on GPIB"),
        # Mistakes in the wiring. 0 is none.
        "swapped_supplies": _which("this string of the plan, from 1, and the next have each other's supply"),
        "reversed_string": _which("this string of the plan, from 1, is connected the wrong way round"),
        "swapped_leads": _which("this channel and another have each other's sense leads"),
        "swapped_leads_with": _which("that other channel; 0 for the first of the next string"),
        "reversed_lead": _which("this channel's sense leads are the wrong way round"),
        "broken_lead": _which("this channel's sense lead is broken"),
        "wrong_part": _which("the LED on this channel is another part"),
        "wrong_part_ratio": Setting(0.67, "number", "its voltage over that of the right part", 0.05, 20),
        "noisy_channel": _which("this channel picks up noise"),
        "noisy_channel_noise": Setting(0.02, "voltage", "the SD of that noise"),
        "slow_channel": _which("this channel settles slowly after an ON edge"),
        "slow_channel_lag": _lag(10.0, "the time constant with which it does"),
        "probe_error": Setting(0.0, _KELVIN, "by how much the plan's first probe reads high", -100, 100),
        # The chamber and the room.
        "ambient": Setting(23.0, "temperature", "room temperature", -40, 180),
        "ambient_humidity": Setting(40.0, "number", "room humidity, in %RH", 0, 100),
        "chamber_ramp": Setting(3.0, _KELVIN, "the VC3 7034's fastest change in a minute", 0.01),
        "chamber_lag": _lag(120.0, "time constant of a running chamber near its set point"),
        "chamber_cooling": _lag(HOUR_S, "time constant with which a stopped chamber drifts to the room"),
        "chamber_ripple": Setting(0.07, _KELVIN, "control ripple; 0.07 K moves every LED by ±0.35 mV"),
        "humidity_lag": _lag(300.0, "time constant of the humidity"),
        "board_lag": _lag(120.0, "time constant with which unlit LEDs follow the air, for condensation"),
        "humidity_left_on": Setting(
            0.0, "number", "%RH at which the last user left the SimServ chamber", 0, 98
        ),
        "program_status": Setting(0, "number", "its program status at first: 1 running, 8 finished", 0, 63),
        "door_drop": Setting(18.0, _KELVIN, "fall of the temperature while the door is open"),
        "bridge_delay": Setting(2 * HOUR_S, "time", "how long a dark string is off before it is bridged"),
        "bridge_work": Setting(120.0, "time", "how long the operator's hands are in the chamber for that"),
        "boot_time": Setting(3.0, "time", "how long a power cycle keeps an instrument away"),
        "mains_period": _lag(0.02, "one power line cycle"),
        # What no source confirms.
        "single_connection": _switch(False, "an instrument turns away a second connection"),
        "chamber_restarts": _switch(False, "a chamber runs on by itself after a power cut"),
        "humidity_envelope": _switch(False, "humidity is controlled only from 10 to 95 °C"),
        "simserv_version": Setting(67, "number", "SS:nn; below 55 no status, below 49 no gradients", 0, 99),
        "simserv_humidity": _switch(True, "the SimServ chamber has humidity"),
        "simserv_humidity_channel": Setting(
            2, "number", "its digital channel for humidity; 0 for none", 0, 8
        ),
        "simserv_humidity_named": _switch(True, "that channel is named Humidity, not Vlhkost"),
        "simserv_humidity_minimum": Setting(0.0, "number", "the lowest humidity that can be set", 0, 98),
        "simserv_unknown_is_5": _switch(False, "an unknown SimServ command gets -5, not `READ failed:`"),
        "ascii_ignores_writes": _switch(False, "the ASCII `E` command is answered but not obeyed"),
        "ascii_gap": Setting(0.0, "time", "ASCII strings that follow sooner than this are lost"),
        "ascii_no_error_blank": _switch(False, "with no error, ASCII `F` answers `0`, not `00` and spaces"),
        "spirale_humidity": _switch(True, "the CLIMATS chamber has humidity"),
        "spirale_comma": _switch(False, "and writes decimal commas"),
        "stale_spectra": Setting(2, "number", "by how many requests a USB2000+ lags behind the light", 0, 2),
        "shelf_needs_home": _switch(True, "the shelf refuses to move until it has been homed"),
        "shelf_alerts": _switch(False, "it was left set to announce the end of each move"),
        "supply_local_refuses": _switch(True, "on RS-232 an E3634A in local mode refuses settings (550)"),
        "supply_local_mute": _switch(False, "and refuses queries too"),
        "supply_gpib_refuses_remote": _switch(True, "on GPIB, SYST:REM gives error 514"),
        "supply_range_clamps": _switch(True, "a range change clamps settings; otherwise it is refused"),
        "supply_trip_reads_on": _switch(True, "OUTP? still reads 1 after a trip"),
        "supply_gap": Setting(0.0, "time", "RS-232 commands that follow sooner than this lose characters"),
        "supply_dsr": _switch(True, "DSR is true; otherwise an E3634A on RS-232 obeys but never answers"),
        "supply_latency": Setting(0.0, "time", "how long an E3634A takes to answer"),
        "supply_slew": Setting(0.0, "time", "how long its readback takes to rise after an ON edge"),
        "new_maker_names": _switch(False, "instruments give their maker's later name"),
        "meter_conf_sets_scan": _switch(False, "CONF replaces the scan list, as on a 34970A"),
        "meter_short_overload": _switch(False, "overload is sent as +9.9E+37, not +9.90000000E+37"),
        "meter_empty_fetch_answers": _switch(False, "FETC? with no data sends an empty line besides -230"),
        "meter_interlock_answers": _switch(
            False, "with the interlock open, a scan is answered besides the error"
        ),
        "meter_close_aborts": _switch(False, "closing the connection ends a scan"),
    }
)


def resolve(given: Mapping[str, float]) -> dict[str, float]:
    """Return the defaults, overridden by what is given. Raise ValueError for a wrong name or value."""
    for name, value in given.items():
        if name not in SETTINGS:
            raise ValueError(f"no simulation setting {name!r}; there are: {', '.join(SETTINGS)}")
        low, high = SETTINGS[name].minimum, SETTINGS[name].maximum
        if not (math.isfinite(value) and low <= value <= high):
            allowed = f"from {low:g} to {high:g}" if high < math.inf else f"at least {low:g}"
            raise ValueError(f"simulation setting {name} is {value:g}; it must be {allowed}")
    return {name: float(given.get(name, setting.default)) for name, setting in SETTINGS.items()}
