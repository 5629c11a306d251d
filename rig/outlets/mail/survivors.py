"""The nightly table of a group's survivors: those most at risk first, and those that are alike summed up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from rig.core.events import DEFAULT_LIGHT_LEVEL
from rig.core.status import DeviceStatus, Status
from rig.forecast.formatting import hours, span_h
from rig.forecast.result import DeviceForecast, Remaining, RunForecast, with_imported_light
from rig.outlets.mail.formatting import listed
from rig.outlets.mail.letter import Section
from rig.outlets.reading import label
from rig.store.records import Event

# The classes of survivor, the most at risk first, each with the words for those of it that get no row.
_CLASSES = {
    "again": "with a second jump",
    "suspect": "that read unlike a sound LED",
    "jump": "with one jump",
    "dim": "that have dimmed",
    "drift": "that have drifted",
    "soft_failure": "past the critical level",
    "ok": "with no finding",
}
_ROWS = {"again": 20, "suspect": 20}  # of a class
_ROWS_OTHERWISE = 4
_MOST_NAMED = 30


@dataclass(frozen=True)
class _Survivor:
    """One LED that has not failed, with all that the night knows of it."""

    name: str
    led: DeviceStatus
    verdicts: Sequence[Event]
    forecast: DeviceForecast | None

    @property
    def jumps(self) -> list[Event]:
        return [event for event in self.verdicts if event.kind == "jump"]

    @property
    def kind(self) -> str:
        return "again" if len(self.jumps) > 1 else self.led["state"]

    @property
    def to_level(self) -> Remaining | None:
        return self.forecast["remaining"] if self.forecast else None

    @property
    def light_life(self) -> Remaining | None:
        light = self.forecast.get("light") if self.forecast else None
        return light["life"] if light and light["state"] == "fading" else None

    def risk(self) -> tuple[float, ...]:
        """Return a key that sorts by class, and then by the size of the jump, the time left and the wear."""
        ahead_h = [self.to_level["median_h"]] if self.to_level else []
        ahead_h += [self.light_life["median_h"] - self.led["exposure_h"]] if self.light_life else []
        at_level = self.forecast is not None and self.forecast["state"] == "passed"
        return (
            list(_CLASSES).index(self.kind) if self.kind in _CLASSES else 0,
            -abs(self.jumps[-1].shift or 0.0) if self.jumps else 0.0,
            0.0 if at_level else min(ahead_h, default=float("inf")),
            self.led.get("maintenance") or 0.0,
            -abs(self.led["wear_v"] or 0.0),
        )


def survivors_section(
    title: str,
    group: str,
    status: Status,
    standing: Mapping[str, Sequence[Event]],
    forecast: RunForecast | None,
) -> Section | None:
    """Return the table of a group's survivors, or None if it has none."""
    leds = {
        name: led
        for name, led in with_imported_light(status, forecast)["devices"].items()
        if led["group"] == group
    }
    alive = [
        _Survivor(
            label(status, name),
            led,
            standing.get(name, ()),
            forecast["devices"].get(name) if forecast else None,
        )
        for name, led in leds.items()
        if not led["failed"] and led["state"] != "withdrawn"
    ]
    if not alive:
        return None
    shown, notes = [], []
    for kind, members in groupby(sorted(alive, key=_Survivor.risk), lambda each: each.kind):
        alike, rows = list(members), _ROWS.get(kind, _ROWS_OTHERWISE)
        rows += len(alike) == rows + 1  # one more takes no more room as a row
        shown += alike[:rows]
        if rest := alike[rows:]:
            notes.append(_summed_up(rest, _CLASSES.get(kind, kind)))
    level = f"L{100 * forecast.get('light_level', DEFAULT_LIGHT_LEVEL):g}" if forecast else ""
    cells = [_cells(each, level) for each in shown]
    columns = [name for name in cells[0] if any(row[name] for row in cells)]
    table = [columns, *([row[name] or "–" for name in columns] for row in cells)]
    marked = [row for row, each in enumerate(shown, 1) if each.kind in _ROWS]
    notes += _legend(shown, forecast, level) if forecast else []
    return Section(f"{title} ({len(alive)} of {len(leds)})", table=table, marked=marked, notes=notes)


def _cells(survivor: _Survivor, level: str) -> dict[str, str | None]:
    led = survivor.led
    good = led["quality"] == "good" and led["voltage_v"] is not None
    light, shift = led.get("maintenance"), led.get("colour_shift")
    return {
        "LED": survivor.name,
        "Voltage (V)": f"{led['voltage_v']:.4f}" if good else led["quality"],
        "Wear (mV)": None if led["wear_v"] is None else f"{1000 * led['wear_v']:z.1f}",
        "Light (%)": None if light is None else f"{100 * light:.1f}",
        "Δu′v′": None if shift is None else f"{shift:.4f}",
        "Outlook": "; ".join(filter(None, [_finding(survivor), *_projections(survivor, level)])),
    }


def _finding(survivor: _Survivor) -> str | None:
    if jumps := survivor.jumps:
        last = jumps[-1]
        what = {1: "jumped", 2: "SECOND JUMP"}.get(len(jumps), f"JUMP {len(jumps)}")
        size = "" if last.shift is None else f", {100 * last.shift:+.1f} %"
        return f"{what} at {hours(last.exposure_h or 0.0)} h{size}"
    if survivor.kind == "ok":
        return "at the level" if survivor.forecast and survivor.forecast["state"] == "passed" else None
    words = {
        "suspect": "SUSPECT reading",
        "dim": "dimmed",
        "drift": "drifted",
        "soft_failure": "past the level",
    }
    return words.get(survivor.kind, survivor.kind)


def _projections(survivor: _Survivor, level: str) -> list[str]:
    found = []
    if left := survivor.to_level:
        found.append(f"{hours(left['median_h'])} h ({span_h(left['lower_h'], left['upper_h'])})")
    if life := survivor.light_life:
        light = survivor.forecast["light"] if survivor.forecast else None
        far = ", far out" if light and light["far"] else ""
        found.append(
            f"{level} at {hours(life['median_h'])} h ({span_h(life['lower_h'], life['upper_h'])}{far})"
        )
    return found


def _summed_up(rest: Sequence[_Survivor], words: str) -> str:
    names = [each.name for each in rest[:_MOST_NAMED]]
    names += [f"{len(rest) - _MOST_NAMED} others"] * (len(rest) > _MOST_NAMED)
    ranges = []
    for what, unit, values in (
        ("wear", "mV", [1000 * wear_v for each in rest if (wear_v := each.led["wear_v"]) is not None]),
        ("light", "%", [100 * light for each in rest if (light := each.led.get("maintenance")) is not None]),
    ):
        if values:
            ranges.append(
                f"{what} {' to '.join(dict.fromkeys(f'{end(values):z.1f}' for end in (min, max)))} {unit}"
            )
    return f"{len(rest)} more {words}{f' ({listed(ranges)})' * bool(ranges)}: {listed(names)}."


def _legend(shown: Sequence[_Survivor], forecast: RunForecast, level: str) -> list[str]:
    interval, notes = f"with its {100 * forecast['confidence']:g} % interval", []
    if (level_v := forecast["critical_level_v"]) and any(each.to_level for each in shown):
        notes.append(
            f"Hours alone are the further exposure until wear reaches the critical level, {1000 * level_v:g} mV, "
            f"{interval}."
        )
    if any(each.light_life for each in shown):
        notes.append(
            f"{level} is the projected exposure at which the light falls to {level[1:]} %, {interval}."
        )
    return notes
