"""One extra scan of a string that is dark or newly bridged, and what follows from it."""

from drivers import Meter
from rig.engine.bench.connection import InstrumentConnection
from rig.engine.bench.scanner import enter_scan, string_scan
from rig.engine.bench.string import String
from rig.engine.state.quality import as_read, open_leds, qualities
from rig.engine.state.run_state import RunState


class Diagnosis:
    def __init__(self, run: RunState, meter: InstrumentConnection[Meter]) -> None:
        self._run, self._meter = run, meter

    def begin(self, string: String) -> None:
        """The string stays on for the scan, since only then does an open LED show. Its OFF edge holds."""
        if string.diagnosing:
            return
        string.diagnosing = True
        run, book = self._run, string.book
        found, lit_at, reading = string.condition, string.lit_at, string.live.reading
        checking = book.hold == "checking"
        conducts = found in ("good", "starved")
        if not conducts:
            book.hold, book.reason = "dark", "it does not conduct"
            run.journal.hurry()  # before the scan: a restart that did not know would switch it on again
        leds = [name for name, led in string.live.devices.items() if led.bridge != "checked"]
        time, now = run.clock.wall(), run.clock.now()

        def conclude(scanned: list[float] | None = None) -> None:
            string.diagnosing = False
            voltages_v = dict(zip(leds, scanned, strict=True)) if scanned and string.lit_at == lit_at else {}
            culprits = []
            if found == "dark" and reading is not None:
                culprits = open_leds(voltages_v, self._levels_v(string, leds), reading.voltage_v)
            if voltages_v:
                grades = qualities(list(voltages_v.values()), found, in_phase=False)
                enter_scan(run, book.group, time, [string_scan(string, now, leds, scanned, grades)])
            self._blame(string, culprits, voltages_v)
            if checking:
                self._check(string, conducts, voltages_v, culprits)
            if book.hold == "dark":
                self._tell_dark(string)
            run.review()

        self._meter.send(
            lambda: self._meter.driver.scan([int(n) for n in leds]), conclude, conclude, twice=True
        )

    def _levels_v(self, string: String, leds: list[str]) -> dict[str, float]:
        detector, typical_v = self._run.detector_of(string.name), self._run.plan.device.typical_voltage_v
        return {name: max(abs(detector.level_v(name) or 0.0), typical_v) for name in leds}

    def _blame(self, string: String, culprits: list[str], voltages_v: dict[str, float]) -> None:
        for name in culprits:
            if not string.live.devices[name].has("open"):
                after_v = as_read(voltages_v[name])
                story = f"it takes {after_v:.1f} V" if abs(after_v) < 1e3 else "it overloads the meter"
                self._enter_open(string, name, after_v, f"{story} and {string.name} drives no current")

    def _enter_open(self, string: String, name: str, after_v: float | None, story: str) -> None:
        run, reading = self._run, string.live.reading
        at = run.totals_of(name)
        detail = {
            "detected_h": at.exposure_s / 3600,
            "before_v": run.detector_of(string.name).level_v(name),
            "after_v": after_v,
            "evidence": {"supply_mode": reading.mode, "current_a": reading.current_a} if reading else {},
        }
        run.find(
            name, "open", "alert", f"{name} opened at {at.exposure_s / 3600:.2f} h: {story}.", at, detail
        )

    def _check(
        self, string: String, conducts: bool, voltages_v: dict[str, float], culprits: list[str]
    ) -> None:
        """A bridge holds if the string conducts and the bridged LED reads next to nothing."""
        run, book = self._run, string.book
        claimed = {name: led for name, led in string.live.devices.items() if led.bridge == "claimed"}
        bridged_v = run.plan.device.typical_voltage_v / 10
        unbridged = [name for name in claimed if abs(voltages_v.get(name, 0.0)) > bridged_v]
        if conducts and not unbridged:
            book.hold = book.reason = book.lead_drop_v = None
            for name, led in claimed.items():
                led.bridge = "checked"
                if led.alive:
                    self._enter_open(string, name, None, "the string conducts again now that it is bridged")
                limit_v = run.voltage_limit_v(string.name)
                message = f"{name} is bridged. {string.name} runs again, limited to {limit_v:g} V."
                run.event(
                    "bridged", "info", message, device=name, source=string.name, detail={"limit_v": limit_v}
                )
            if not claimed:
                run.event("resumed", "info", f"{string.name} conducts again.", source=string.name)
            return
        # Where another LED turns out to be open, a bridge over a dead one may well be sound.
        another = any(name not in claimed for name in culprits)
        book.hold, book.reason = "dark", "it did not pass its check"
        for name, led in claimed.items():
            if name in unbridged or led.alive or not another:
                led.bridge = "none"
                why = (
                    f"it still reads {as_read(voltages_v[name]):.3g} V"
                    if name in unbridged
                    else "no current flows"
                )
                message = f"The bridge over {name} did not pass: {why}."
                run.event("bridge_failed", "warning", message, device=name, source=string.name)

    def _tell_dark(self, string: String) -> None:
        if not any(led.alive for led in string.live.devices.values()):
            return
        message = f"{string.name} is dark and switched off. {dark_remedy(self._run, string.name)}"
        self._run.event("dark", "alert", message, source=string.name)


def dark_remedy(run: RunState, string: str) -> str:
    if dead := run.to_bridge(string):
        commands = " and ".join(f"`rigd bridge {name}`" for name in dead)
        return f"Bridge LED {' and '.join(dead)}, then run {commands}."
    return (
        f"No LED is known to be the cause. Check its leads and run `rigd resume {string}`, "
        "or bridge the dead LED and name it to `rigd bridge`."
    )
