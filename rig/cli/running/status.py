"""`rigd status`."""

import contextlib
import json
import time
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.formatting import headline
from rig.cli.options import DbOption, DirOption, JsonOption, RunOption, print_json
from rig.cli.stored_status import folder_of, judged
from rig.core.errors import RigError
from rig.core.folder import find_run
from rig.core.status import DeviceStatus, Status
from rig.forecast.formatting import life_sentences
from rig.forecast.result import (
    DeviceForecast,
    Remaining,
    RunForecast,
    current_forecast,
    expected_progress,
    with_imported_light,
)
from rig.outlets.reading import problems_of, stuck_on_notes, unread_leds, without_wire
from rig.report.findings import Cell, Findings, Table
from rig.store.latest import is_steady, quick_status

_WATCH_EVERY_S = 2.0
_LED_COLUMNS = (
    *("LED", "Serial", "String", "State", "Voltage (V)", "Wear (mV)", "Light (%)"),
    *("Exposure (h)", "Failed (h)", "To level (h)", "Dims at (h)"),
)
_IF_ANY = ("Serial", "Light (%)", "To level (h)", "Dims at (h)")  # shown only if some LED has one


def status(
    dir: DirOption = None,
    db: DbOption = None,
    run: RunOption = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Repeat until the run finishes. With --json: a line each time.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Show how a run stands, and what it needs of you."""
    from rig.cli.results import print_findings

    if db is None:
        dir = find_run(dir).path
    with contextlib.suppress(KeyboardInterrupt):
        while True:
            now, forecast = _read(dir, db, run)
            if as_json and watch:
                print(json.dumps({**now, "forecast": forecast}), flush=True)
            elif as_json:
                print_json({**now, "forecast": forecast})
            else:
                if watch:
                    from rich.console import Console

                    Console().clear()
                print_findings(_findings(with_imported_light(now, forecast), forecast))
            if not watch or now["state"] == "finished":
                return
            time.sleep(_WATCH_EVERY_S)


def _read(dir: Path | None, db: str | None, run: str | None) -> tuple[Status, RunForecast | None]:
    folder = find_run(dir) if db is None else None
    now, asked = None, False
    if folder and (asked := folder.control.exists()):  # a daemon answers even while its store cannot be read
        from rig.daemon.liveness import live_status

        now = live_status(folder)
    if now is None:
        stored = quick_status(folder.database) if folder and run is None else None
        if stored is None:
            from rig.store.reader import open_run

            with open_run(dir, db, run) as reader:
                stored, folder = reader.status(), folder_of(reader.path)
        if stored is None:
            raise RigError("the run has stored no status yet")
        now = judged(stored, folder, ask=not asked)
    return now, current_forecast(folder, now) if folder else None


def _summary(now: Status, forecast: RunForecast | None) -> list[str]:
    summary = [f"Because: {now['reason']}"] if now["reason"] else []
    summary += [f"TO DO: {without_wire(action)}" for action in now["actions"]]
    restart = now.get("restart_command")
    if now["state"] == "interrupted" and restart and not any(restart in action for action in now["actions"]):
        summary.append(f"To resume: `{restart}`")
    summary += [f"Problem: {without_wire(problem)}" for problem in problems_of(now)]
    summary += [f"Note: {note}" for note in stuck_on_notes(now)]
    counts = f"{now['scans']:,} scans, as of {now['time'][:19]}Z."
    if cycles := max((led["cycles"] for led in now["devices"].values() if not is_steady(led)), default=0):
        counts = f"{cycles:,} cycles, {counts}"
        if now["worst_edge_error_ms"] is not None:
            counts += f" Worst edge: {now['worst_edge_error_ms']:.1f} ms late."
    return [*summary, counts, *(_outlook(now, forecast) if forecast else [])]


def _outlook(now: Status, forecast: RunForecast) -> list[str]:
    progress = expected_progress(now, forecast)
    done = "" if progress is None else f" About {int(100 * progress)} % is done."
    return [forecast["summary"] + done, *life_sentences(forecast.get("life", {}))]


def _findings(now: Status, forecast: RunForecast | None) -> Findings:
    lost = {name for name, each in now.get("instruments", {}).items() if each["lost"]}
    chambers: list[list[Cell]] = [
        [
            name,
            "lost" if name in lost else c["state"],
            f"{c['setpoint_c']:g}",
            _fixed(None if name in lost else c["temperature_c"], 1),
            _fixed(None if name in lost else c["humidity_pct"], 0),
        ]
        for name, c in now["chambers"].items()
    ]
    strings: list[list[Cell]] = [
        [
            name,
            s["group"],
            s["state"],
            s["output"],
            _fixed(None if s["state"] in ("dark", "finished") else s["current_a"], 3),
            _fixed(s["exposure_h"], 2),
        ]
        for name, s in now["strings"].items()
    ]
    ahead, unread = forecast["devices"] if forecast else {}, unread_leds(now)
    leds = [_led(name, led, ahead.get(name), name in unread) for name, led in now["devices"].items()]
    columns = [name for name in _LED_COLUMNS if name not in _IF_ANY or any(led[name] for led in leds)]
    tables = [
        Table("Chambers", ["Chamber", "State", "Set (°C)", "Now (°C)", "%RH"], chambers),
        Table("Strings", ["Supply", "Group", "State", "Output", "Lit (A)", "Exposure (h)"], strings),
        Table("LEDs", columns, [[led[name] for name in columns] for led in leds]),
    ]
    return Findings(
        f"{now['name']}: {headline(now)}", _summary(now, forecast), [table for table in tables if table.rows]
    )


def _led(name: str, led: DeviceStatus, ahead: DeviceForecast | None, unread: bool) -> dict[str, Cell]:
    voltage = _fixed(led["voltage_v"], 4) if led["quality"] == "good" else led["quality"]
    light = ahead.get("light") if ahead else None
    cells = (
        name,
        led.get("serial"),
        led["string"],
        ("unread" if unread and led["state"] == "ok" else led["state"]) + ", bridged" * led["bridged"],
        None if led["state"] == "open" or led["bridged"] or unread else voltage,
        _fixed(led["wear_v"], 2, times=1000),
        _fixed(led.get("maintenance"), 1, times=100),
        _fixed(led["exposure_h"], 2),
        _fixed(led["failed_at_h"], 2),
        _interval(ahead["remaining"] if ahead else None),
        _interval(light["life"] if light and light["state"] == "fading" else None),
    )
    return dict(zip(_LED_COLUMNS, cells, strict=True))


def _interval(hours: Remaining | None) -> str:
    if hours is None:
        return ""
    return f"{hours['lower_h']:,.0f} to {_fixed(hours['upper_h'], 0) or 'more'}"


def _fixed(value: float | None, decimals: int, times: float = 1) -> str | None:
    return None if value is None else f"{times * value:z,.{decimals}f}"
