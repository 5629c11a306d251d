"""The whole bench: instruments, chambers and strings on one clock, with its faults and its books."""

import heapq
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any
from weakref import WeakValueDictionary

from simulators._34980a import Meter34980A
from simulators._cable import Cable
from simulators._climate import Climate
from simulators._climats import Spirale
from simulators._dmm import exists
from simulators._e3634a import E3634A
from simulators._emission import Emission
from simulators._faults import FaultInjector
from simulators._instrument import Clock, Instrument
from simulators._keithley_2600 import Keithley2600
from simulators._kept import plain
from simulators._led import LedType
from simulators._miswiring import Leads, as_wired
from simulators._port import Caller, Port
from simulators._quick_port import QuickPort
from simulators._settings import NEVER, resolve
from simulators._spec import BenchSpec, Fault, InstrumentSpec, StringSpec
from simulators._sphere import Sphere
from simulators._string import String
from simulators._usb2000 import Usb2000
from simulators._votsch_ascii import Ascii, Simpac
from simulators._zaber import Zaber

CHAMBERS = {"votsch-simserv": Simpac, "votsch-ascii": Ascii, "climats-spirale": Spirale}
OPTICS = {"ocean-usb2000": Usb2000, "zaber-ascii": Zaber}
SUPPLIES = ("keysight-e3634a", "keithley-2600")
METER = "keysight-34980a"
SUPPLY_AS_METER = "keithley-2600-meter"


class Bench:
    """The simulated instruments, chambers and LEDs of one rig. Any thread may call it.

    `now` gives the seconds since the bench's start. Nothing runs by itself: each call first catches up with
    that time. A bench that cannot be built, or a fault that cannot happen on it, raises ValueError.
    """

    def __init__(
        self, spec: BenchSpec, now: Callable[[], float], seed: int, faults: Sequence[Fault] = ()
    ) -> None:
        self.spec, self.seed = spec, seed
        self._settings = resolve(spec.settings)
        self._lock = threading.RLock()
        self._clock = Clock(now)
        self._instruments: dict[str, Instrument] = {}
        self._climates: dict[str, Climate] = {}
        self._strings: dict[str, String] = {}
        self._callers: WeakValueDictionary[object, Caller] = WeakValueDictionary()
        self._build()
        self._wire()
        self._faults = FaultInjector(self._instruments, self._strings, self._dmm, self._settings)
        self._agenda: list[list[Any]] = []  # a heap of: time, serial number, 1 to begin or −1 to end, fault
        self._scheduled = 0
        for fault in faults:
            self._faults.check(fault)
            self._schedule(fault.at_s, 1, fault)

    def _build(self) -> None:
        spec = self.spec
        shared = (self._clock, self._settings, self.seed)
        if len({each.name for each in spec.instruments}) < len(spec.instruments):
            raise ValueError("two instruments have the same name")
        for each in spec.instruments:
            if each.kind in CHAMBERS:
                self._instruments[each.name] = chamber = CHAMBERS[each.kind](each, *shared)
                self._climates[each.name] = chamber.climate
            elif each.kind == METER:
                self._instruments[each.name] = Meter34980A(each, *shared)
            elif each.kind in OPTICS:
                self._instruments[each.name] = OPTICS[each.kind](each, *shared)
            elif each.kind not in (*SUPPLIES, SUPPLY_AS_METER):
                known = ", ".join([*CHAMBERS, METER, *SUPPLIES, *OPTICS])
                raise ValueError(f"{each.name}: there is no simulator for {each.kind}, only for {known}")
        for name in [chamber.name for chamber in spec.chambers] + [each.chamber for each in spec.strings]:
            if name not in self._climates:
                raise ValueError(f"{name} is not one of the bench's chambers")
        self._build_supplies()

    def _build_supplies(self) -> None:
        spec, shared = self.spec, (self._clock, self._settings, self.seed)
        strings = {string.supply: string for string in as_wired(spec.strings, self._settings)}
        supplies = [each for each in spec.instruments if each.kind in SUPPLIES]
        if len(strings) < len(spec.strings) or strings.keys() - {each.name for each in supplies}:
            raise ValueError("each string needs one of the bench's supplies to itself")
        backwards = [
            each.supply for n, each in enumerate(spec.strings, 1) if n == self._settings["reversed_string"]
        ]
        units: dict[object, Keithley2600] = {}
        for each in supplies:
            planned = strings.get(each.name) or StringSpec(each.name, "", (), spec.max_current_a, None, 0.0)
            if not planned.current_a > 0:
                raise ValueError(f"the string on {each.name} needs a planned current above zero")
            climate = self._climates.get(planned.chamber) or Climate(self._settings, 1.0)
            typical_v = planned.typical_voltage_v or spec.typical_voltage_v
            kind = LedType(typical_v, planned.max_current_a or spec.max_current_a, self._settings)
            self._strings[each.name] = string = String(
                planned, kind, climate, self.seed, each.name in backwards
            )
            if each.kind == "keysight-e3634a":
                self._instruments[each.name] = E3634A(each, *shared, string)
                continue
            place = (each.bus, each.gpib_address) if each.bus else each.name
            self._instruments[each.name] = unit = units.setdefault(place, Keithley2600(each, *shared))
            unit.wire(each.channel, string)
        for each in spec.instruments:
            if each.kind == SUPPLY_AS_METER:
                if (each.bus, each.gpib_address) not in units:
                    raise ValueError(f"{each.name}: no Keithley 2600 is at its address")
                self._instruments[each.name] = units[each.bus, each.gpib_address]

    def _wire(self) -> None:
        meter = self._instruments.get(self.spec.meter)
        if isinstance(meter, Keithley2600):  # a 34980A that nobody can reach then keeps the list of LEDs
            meter = Meter34980A(InstrumentSpec("", METER), self._clock, self._settings, self.seed)
        if not isinstance(meter, Meter34980A):
            raise ValueError(f"{self.spec.meter} is not one of the bench's meters")
        self._dmm = dmm = meter.dmm
        leds = [(led.channel, (string, led)) for string in self._strings.values() for led in string.leds]
        probes = [(n, self._climates[each.name]) for each in self.spec.chambers for n in each.probes]
        taken: set[int] = set()
        for channel, _ in [*leds, *probes]:
            if channel in taken or not exists(channel):
                raise ValueError(f"channel {channel} is used twice, or is not on a 34922A")
            taken.add(channel)
        dmm.slots |= {channel // 1000 for channel in taken}
        dmm.leds = {str(channel): led for channel, led in leds}
        dmm.probes = {str(channel): climate for channel, climate in probes}
        if self.spec.light:
            Sphere(self.spec.light, self._instruments, dmm.leds, self.seed)
        dmm.leads = Leads(self.spec.strings, self._settings, self.seed)
        if error_k := self._settings["probe_error"]:
            if not probes:
                raise ValueError("simulation setting probe_error: the bench has no probe")
            dmm.probe_offsets_k[str(probes[0][0])] = error_k
        cables: dict[str, Cable] = {}
        for each in self.spec.instruments:
            if each.cable:
                instrument = self._instruments[each.name]
                instrument.cable = cables.setdefault(each.cable, instrument.cable)

    def _schedule(self, at_s: float, step: int, fault: Fault) -> None:
        self._scheduled += 1
        heapq.heappush(self._agenda, [at_s, self._scheduled, step, asdict(fault)])
        self._clock.due_at = min(self._clock.due_at, at_s)

    def _sync(self) -> float:
        clock = self._clock
        t = clock.now()
        while clock.due_at <= t:
            self._take_next(t)
        if t > clock.t:
            clock.t = t
        return clock.t

    def _take_next(self, t: float) -> None:
        """Play the earliest of the faults and the instruments' own timers, if it is due."""
        clock = self._clock
        fault_at = self._agenda[0][0] if self._agenda else NEVER
        clock.timed = timed = [each for each in clock.timed if each.due_at < NEVER]
        if not timed and fault_at > t:
            clock.due_at = fault_at
            return
        timer = min(timed, key=lambda each: each.due_at, default=None)
        clock.due_at = min(fault_at, timer.due_at if timer else NEVER)
        if clock.due_at > t:
            return
        clock.t = max(clock.t, clock.due_at)
        if timer and timer.due_at < fault_at:
            timer.act()
            return
        _, _, step, fields = heapq.heappop(self._agenda)
        fault = Fault(**fields)
        self._faults.play(fault, clock.t, step)
        for instrument in self._instruments.values():
            for session in instrument.sessions:
                session.routines.clear()
        if step > 0 and (lasts_s := self._faults.lasts_s(fault)) is not None:
            self._schedule(clock.t + lasts_s, -1, fault)

    def _catch_up(self) -> float:
        t = self._sync()
        for string in self._strings.values():
            string.catch_up(t)
        return t

    def connect(self, name: str, wait: Callable[[float], None], *, one_thread: bool = False) -> Port:
        """Open a link within the process. Where a real caller would block, the port calls `wait(seconds)`.

        `one_thread` promises that no other thread uses the bench, which allows a faster port.
        """
        if name not in self._instruments:
            raise ValueError(f"the bench has no instrument {name!r}")
        instrument = self._instruments[name]
        # Within the process each channel of a Keithley has its own port, where outside they share one.
        clients = len(instrument.strings) if isinstance(instrument, Keithley2600) else 1
        with self._lock:
            self._sync()
            caller = self._callers.setdefault((instrument.cable, wait), Caller(wait))
            session = instrument.open(instrument.link == "serial", clients)
        if one_thread:
            return QuickPort(session, self._sync, caller)
        return Port(session, self._sync, self._lock, caller)

    def inject(self, fault: Fault) -> None:
        """Make a fault happen at its time, or now if that has passed."""
        self._faults.check(fault)
        with self._lock:
            self._schedule(max(fault.at_s, self._sync()), 1, fault)
            self._sync()

    def power_cut(self, duration_s: float) -> None:
        self.inject(Fault("power_cut", 0.0, duration_s=duration_s))

    def bridge(self, channel: int) -> None:
        """Put a wire across an LED, now."""
        if str(channel) not in self._dmm.leds:
            raise ValueError(f"there is no LED on channel {channel}")
        string, led = self._dmm.leds[str(channel)]
        with self._lock:
            string.bridge(self._sync(), led)

    def take_out(self, supplies: Iterable[str] | None = None) -> None:
        """Take these supplies' LEDs, or all, out of their chamber, as for a read-out. No current can flow."""
        self._mount(supplies, out=True)

    def remount(self, supplies: Iterable[str] | None = None) -> None:
        """Put back the LEDs that were taken out. Each comes back with a small new offset."""
        self._mount(supplies, out=False)

    def _mount(self, supplies: Iterable[str] | None, out: bool) -> None:
        names = list(self._strings if supplies is None else supplies)
        if unknown := [name for name in names if name not in self._strings]:
            raise ValueError(f"the bench has no supply {unknown[0]!r}")
        with self._lock:
            for name in names:
                self._strings[name].mount(self._sync(), out)

    def flux_lm(self) -> dict[str, float]:
        """Measure each LED's luminous flux at its string's current, as a lab does at a read-out."""
        with self._lock:
            t = self._catch_up()
            return {
                channel: Emission(led, self.seed).measured_lm(
                    (led.books or string.books(t))["age_d"], string.spec.current_a
                )
                for channel, (string, led) in self._dmm.leds.items()
            }

    def bridged(self) -> list[int]:
        """Return the channels that have been bridged so far, by the simulated operator or by `bridge`."""
        with self._lock:
            self._catch_up()
            return sorted(led.channel for _, led in self._dmm.leds.values() if led.bridged)

    def recent_edges(self) -> dict[str, list[tuple[float, bool]]]:
        """Return each supply's last 1,000 edges, as the `time.time()` when `serve` got it and whether it was ON."""
        with self._lock:
            return {name: list(string.arrivals) for name, string in self._strings.items()}

    def truth(self, *, leds: bool = True) -> dict[str, Any]:
        """Return what has really happened on the bench, as plain JSON values.

        With `leds` false the single LEDs are left out, which is much quicker.
        """
        with self._lock:
            t = self._catch_up()
            devices = {}
            for channel, (string, led) in self._dmm.leds.items() if leds else ():
                books = led.books or string.books(t)
                devices[channel] = books | {
                    "supply": string.spec.supply,
                    "wear_v": led.wear_v(books["age_d"]),
                    "maintenance": Emission(led, self.seed).maintenance(books["age_d"]),
                    "drift_v": led.drift_v(books["age_d"], t),
                    "offset_v": led.offset_v,
                    "bridged": led.bridged,
                    "events": [dict(event) for event in led.events],
                }
            strings = {name: string.conduct(t) for name, string in self._strings.items()}
            chambers = {
                name: {
                    "temperature_c": air.air_c(t),
                    "setpoint_c": air.target_c,
                    "running": air.running,
                    "humidity_pct": air.humidity_pct(t),
                    "condensation_s": air.condensation_s(t),
                }
                for name, air in self._climates.items()
            }
            return {
                "time_s": t,
                "seed": self.seed,
                "devices": devices,
                "strings": strings,
                "chambers": chambers,
                "shelves": {
                    n: each.books() for n, each in self._instruments.items() if isinstance(each, Zaber)
                },
            }

    def _parts(self) -> dict[str, Mapping[str, Any]]:
        return {"climates": self._climates, "strings": self._strings, "instruments": self._instruments}

    def _wiring(self) -> dict[str, Any]:
        kinds = {each.name: each.kind for each in self.spec.instruments}
        return {"kinds": kinds, "leds": {n: string.spec.supply for n, (string, _) in self._dmm.leds.items()}}

    def state(self) -> dict[str, Any]:
        """Return all that `restore` needs, as plain JSON values. Open connections are not part of it."""
        with self._lock:
            state = {"t": self._sync(), "agenda": self._agenda, "scheduled": self._scheduled}
            for group, parts in self._parts().items():
                state[group] = {name: part.state() for name, part in parts.items()}
            return dict(plain(state | {"seed": self.seed, "wiring": self._wiring()}))

    def restore(self, state: Mapping[str, Any]) -> None:
        """Carry on from a `state` of a bench with the same wiring and seed. Its faults replace this one's."""
        if state["seed"] != self.seed:
            raise ValueError(f"the saved bench has the seed {state['seed']}, not {self.seed}")
        if state["wiring"] != self._wiring():
            raise ValueError("the saved bench has other instruments or other strings")
        state = plain(state)
        with self._lock:
            self._clock.t, self._clock.due_at = state["t"], 0.0
            self._clock.timed = list(self._instruments.values())
            self._agenda, self._scheduled = state["agenda"], state["scheduled"]
            for group, parts in self._parts().items():
                for name, part in parts.items():
                    part.restore(state[group][name])
