"""`rigd status`."""

import contextlib
import json
import time
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from rig.cli.formatting import headline
from rig.cli.options import DbOption, DirOption, JsonOption, RunOption, print_json
from rig.core.errors import RigError
from rig.core.folder import find_run
from rig.core.status import DeviceStatus, Status
from rig.report.findings import Cell, Findings, Table

_WATCH_EVERY_S = 2.0
_STALE_S = 900.0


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
                print_findings(_findings(now, forecast))
            if not watch or now["state"] == "finished":
                return
            time.sleep(_WATCH_EVERY_S)


def _read(dir: Path | None, db: str | None, run: str | None) -> tuple[Status, Any]:
    from rig.daemon.liveness import corrected, live_status
    from rig.forecast.result import read_forecast

    folder = find_run(dir) if db is None else None
    now = live_status(folder) if folder else None
    if now is None:
        from rig.store.reader import open_run

        with open_run(dir, db, run) as reader:
            now = reader.status()
        if now is None:
            raise RigError("the run has stored no status yet")
        now = corrected(now, folder) if folder else _aged(now)
    return now, read_forecast(folder) if folder and now["state"] != "finished" else None


def _aged(stored: Status) -> Status:
    """A server knows nothing of the daemon but when it last heard from it."""
    age_s = time.time() - datetime.fromisoformat(stored["time"]).timestamp()
    if age_s < _STALE_S or stored["state"] in ("finished", "interrupted"):
        return stored
    stale = stored.copy()
    stale["healthy"] = False
    stale["problems"] = [
        f"This is {age_s / 3600:.1f} h old: the rig has not reported since.",
        *stored["problems"],
    ]
    return stale


def _findings(now: Status, forecast: Any) -> Findings:
    summary = [f"Because: {now['reason']}"] if now["reason"] else []
    summary += [f"TO DO: {action}" for action in now["actions"]]
    summary += [f"Problem: {problem}" for problem in (*now["problems"], now["store_error"]) if problem]
    summary.append(f"{now['cycles']:,} cycles, {now['scans']:,} scans, as of {now['time'][:19]}Z.")
    if now["worst_edge_error_ms"] is not None:
        summary[-1] += f" Worst edge: {now['worst_edge_error_ms']:.1f} ms late."
    if forecast:
        summary.append(forecast["summary"])
    chambers: list[list[Cell]] = [
        [
            name,
            c["state"],
            f"{c['setpoint_c']:g}",
            _fixed(c["temperature_c"], 1),
            _fixed(c["humidity_pct"], 0),
        ]
        for name, c in now["chambers"].items()
    ]
    strings: list[list[Cell]] = [
        [name, s["group"], s["state"], s["output"], _fixed(s["current_a"], 3), _fixed(s["exposure_h"], 2)]
        for name, s in now["strings"].items()
    ]
    ahead = forecast["devices"] if forecast else {}
    leds = [_led(name, led, ahead.get(name, {}).get("remaining")) for name, led in now["devices"].items()]
    columns = [
        "LED",
        "String",
        "State",
        "Voltage (V)",
        "Wear (mV)",
        "Exposure (h)",
        "Failed (h)",
        "To level (h)",
    ]
    width = len(columns) - (not any(row[-1] for row in leds))
    tables = [
        Table("Chambers", ["Chamber", "State", "Set (°C)", "Now (°C)", "%RH"], chambers),
        Table("Strings", ["Supply", "Group", "State", "Output", "Lit (A)", "Exposure (h)"], strings),
        Table("LEDs", columns[:width], [row[:width] for row in leds]),
    ]
    return Findings(f"{now['name']}: {headline(now)}", summary, [table for table in tables if table.rows])


def _led(name: str, led: DeviceStatus, remaining: Any) -> list[Cell]:
    voltage = _fixed(led["voltage_v"], 4) if led["quality"] == "good" else led["quality"]
    ahead = ""
    if remaining:
        upper = "more" if remaining["upper_h"] is None else f"{remaining['upper_h']:,.0f}"
        ahead = f"{remaining['lower_h']:,.0f} to {upper}"
    return [
        name,
        led["string"],
        led["state"] + ", bridged" * led["bridged"],
        None if led["state"] == "open" or led["bridged"] else voltage,
        _fixed(None if led["wear_v"] is None else 1000 * led["wear_v"], 2),
        _fixed(led["exposure_h"], 2),
        _fixed(led["failed_at_h"], 2),
        ahead,
    ]


def _fixed(value: float | None, decimals: int) -> str | None:
    return None if value is None else f"{value:,.{decimals}f}"
