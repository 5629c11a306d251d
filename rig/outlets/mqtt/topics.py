"""The payloads: flat JSON with units in the key names, a time in UTC, and never NaN."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from rig.core.status import Status, iso_time
from rig.forecast.result import RunForecast
from rig.store.records import Event

Payload = dict[str, Any]

# These creep on all the time. They are sent along with news, and are none themselves.
_CREEPING = dict.fromkeys(
    ("time", "exposure_h", "on_h", "cycles", "progress", "scans", "worst_edge_error_ms")
)


def encode(payload: Payload) -> bytes:
    return json.dumps(dict(_flat(payload)), allow_nan=False, ensure_ascii=False).encode(errors="replace")


def news_in(payload: Payload) -> Payload:
    return payload | _CREEPING


def status_payload(status: Status, silence: str | None, died: bool, forecast: RunForecast | None) -> Payload:
    fields = {key: value for key, value in status.items() if not isinstance(value, dict)}
    fields["expected_end"] = forecast["end"]["time"] if forecast else None
    if status["store_error"]:
        fields["healthy"] = False
    if silence:
        fields |= {"healthy": False, "state": "interrupted" if died else "unresponsive", "reason": silence}
    return fields


def reading_payloads(status: Status, forecast: RunForecast | None) -> Iterator[tuple[str, Payload]]:
    """Each chamber, supply and LED, under its topic."""
    stamp = _stamp(status)
    for name, chamber in status["chambers"].items():
        payload: Payload = {**stamp, "chamber": name, **chamber}
        payload |= {f"probe_{channel}_c": value for channel, value in payload.pop("probes_c").items()}
        yield f"chamber/{name}", payload
    for name, string in status["strings"].items():
        yield f"supply/{name}", {**stamp, "supply": name, **string}
    for name, device in status["devices"].items():
        outlook = forecast["devices"].get(name) if forecast else None
        left = outlook["remaining"] if outlook else None
        payload = {
            **stamp,
            "device": name,
            **device,
            "remaining_h": left and left["median_h"],
            "remaining_lower_h": left and left["lower_h"],
            "remaining_upper_h": left and left["upper_h"],
        }
        del payload["step_exposure_h"]
        yield f"device/{name}", payload


def event_payload(status: Status, event: Event) -> Payload:
    fields = {
        "id": f"{status['run']}-{event.number}",
        **_stamp(status),
        "time": iso_time(event.time),
        "number": event.number,
        "kind": event.kind,
        "level": event.level,
        "device": event.device,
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
