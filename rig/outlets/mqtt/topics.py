"""The payloads: flat JSON with units in the key names, a time in UTC, and never NaN."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from rig.core.status import Status, iso_time
from rig.forecast.result import DeviceForecast, RunForecast, expected_progress, with_imported_light
from rig.outlets.reading import unread_leds
from rig.plan.model import Plan
from rig.store.records import Event

Payload = dict[str, Any]

# These creep on all the time. They are sent along with news, and are none themselves.
_CREEPING = dict.fromkeys(
    ("time", "exposure_h", "on_h", "cycles", "progress", "expected_progress", "scans", "worst_edge_error_ms")
) | {"step_exposure_h": None}


def encode(payload: Payload) -> bytes:
    return json.dumps(dict(_flat(payload)), allow_nan=False, ensure_ascii=False).encode(errors="replace")


def news_in(payload: Payload) -> Payload:
    return payload | _CREEPING


def readings_in(status: Status) -> list[Payload]:
    """Return what the status says of the bench. Comparing that is far cheaper than making every payload."""
    parts = status.get("instruments", {}), status["chambers"], status["strings"], status["devices"]
    return [{**entry, **_CREEPING} for part in parts for entry in part.values()]


def status_payload(
    status: Status, silence: str | None, died: bool, forecast: RunForecast | None, plan: Plan
) -> Payload:
    fields = {key: value for key, value in status.items() if not isinstance(value, dict)}
    fields["expected_end"] = forecast["end"]["time"] if forecast else None
    fields["expected_progress"] = expected_progress(status, forecast, plan)
    fields["unstored_alerts"] = [alert["message"] for alert in status.get("unstored_alerts", ())]
    fields.pop("restart_command", None)  # it may name servers and their users
    if status["store_error"]:
        fields["healthy"] = False
    if silence:
        fields |= {"healthy": False, "state": "interrupted" if died else "unresponsive", "reason": silence}
    return fields


def reading_payloads(
    status: Status, forecast: RunForecast | None, plan: Plan
) -> Iterator[tuple[str, Payload]]:
    """Yield each instrument, chamber, supply and LED, under its topic."""
    stamp, unread = _stamp(status), unread_leds(status, plan)
    for name, instrument in status.get("instruments", {}).items():
        state = "lost" if instrument["lost"] else "ok"
        yield f"instrument/{name}", {**stamp, "instrument": name, "state": state, **instrument}
    for name, chamber in status["chambers"].items():
        payload: Payload = {**stamp, "chamber": name, **chamber}
        payload |= {f"probe_{channel}_c": value for channel, value in payload.pop("probes_c").items()}
        yield f"chamber/{name}", payload
    for name, string in status["strings"].items():
        yield f"supply/{name}", {**stamp, "supply": name, **string}
    for name, device in with_imported_light(status, forecast)["devices"].items():
        outlook = forecast["devices"].get(name) if forecast else None
        payload = {**stamp, "device": name, **device, "stale": name in unread, **_forecast_fields(outlook)}
        del payload["step_exposure_h"]
        yield f"device/{name}", payload


def _forecast_fields(outlook: DeviceForecast | None) -> Payload:
    light = outlook.get("light") if outlook else None
    hours = {
        "remaining": outlook["remaining"] if outlook else None,
        "light_life": light["life"] if light else None,
    }
    fields: Payload = {}
    for key, each in hours.items():
        fields[f"{key}_h"] = each and each["median_h"]
        fields[f"{key}_lower_h"], fields[f"{key}_upper_h"] = (
            each and each["lower_h"],
            each and each["upper_h"],
        )
    return fields


def event_payload(status: Status, event: Event) -> Payload:
    led = status["devices"].get(event.device or "")
    fields = {
        "id": f"{status['run']}-{event.number}",
        **_stamp(status),
        "time": iso_time(event.time),
        "number": event.number,
        "kind": event.kind,
        "level": event.level,
        "device": event.device,
        "serial": led.get("serial") if led else None,
        "source": event.source,
        "reason": event.message,
        "exposure_h": event.exposure_h,
        "cycles": event.cycles,
    }
    return fields | {key: value for key, value in _flat(event.detail) if key not in fields}


def _stamp(status: Status) -> Payload:
    return {"time": status["time"], "run": status["run"], "simulated": status["simulated"]}


def _flat(fields: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in fields.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}_")
        elif isinstance(value, list):
            yield prefix + key, "\n".join(map(str, value))
        else:
            yield prefix + key, None if isinstance(value, float) and not math.isfinite(value) else value
