"""The runs in a database. Within one database a run is known by a small number, its key."""

from collections.abc import Mapping, Sequence
from typing import cast

from sqlalchemy import Connection, select

from rig.core.status import Status
from rig.store import bulk, schema, timeline
from rig.store.errors import UnusableStoreError
from rig.store.records import Device, RunInfo, StartRecord
from rig.store.schema import parsed, runs, seconds, sessions, stamp

_BLOCK = 1024  # characters


def keys_of(connection: Connection, id_or_name: str | None = None) -> list[int]:
    """Return the key of the run with this id, or else of those with this name, or of all. Oldest come first."""
    query = select(runs.c.run).order_by(runs.c.started, runs.c.run)
    if id_or_name is None:
        return list(connection.scalars(query))
    return list(connection.scalars(query.where(runs.c.id == id_or_name))) or list(
        connection.scalars(query.where(runs.c.name == id_or_name))
    )


def enter(
    connection: Connection, id: str, name: str, simulated: bool, started: float, devices: Sequence[Device]
) -> int:
    """Return the run's key, entering the run if it is new. Its LEDs may change only until the first scan."""
    key = connection.scalar(select(runs.c.run).where(runs.c.id == id))
    if key is None:
        values = {"id": id, "name": name, "simulated": simulated, "started": stamp(started)}
        key = connection.scalar(runs.insert().values(**values, measurements_version=0).returning(runs.c.run))
    run = cast(int, key)
    if set(devices_of(connection, run)) != set(devices):
        if timeline.SCANS.mark(connection, run).number:
            raise UnusableStoreError(f"run {id} is already stored with other LEDs or strings")
        connection.execute(schema.devices.delete().where(schema.devices.c.run == run))
        bulk.insert(connection, schema.devices, [(run, d.number, d.name, d.group, d.string) for d in devices])
    return run


def info_of(connection: Connection, run: int) -> RunInfo:
    row = connection.execute(select(runs).where(runs.c.run == run)).one()
    latest = connection.execute(
        select(sessions.c.plan_text, sessions.c.rigd_version)
        .where(sessions.c.run == run)
        .order_by(sessions.c.session.desc())
        .limit(1)
    ).first()
    status = status_of(connection, run)
    finished = status is not None and status.get("state") == "finished"
    return RunInfo(row.id, row.name, row.simulated, seconds(row.started), finished, *(latest or ("", "")))


def starts_of(connection: Connection, run: int) -> list[StartRecord]:
    rows = connection.execute(select(sessions).where(sessions.c.run == run).order_by(sessions.c.session))
    return [StartRecord(seconds(r.time), r.rigd_version, r.plan_text, parsed(r.identities)) for r in rows]


def devices_of(connection: Connection, run: int) -> list[Device]:
    query = select(schema.devices).where(schema.devices.c.run == run).order_by(schema.devices.c.device)
    return [Device(*row[1:]) for row in connection.execute(query)]


def state_of(connection: Connection, run: int, key: str) -> str | None:
    state = schema.state.c
    text: str | None = connection.scalar(select(state.value).where(state.run == run, state.key == key))
    return text and (text.rstrip(" ") if _is_long_json(text) else text)


def state_rows(run: int, state: Mapping[str, str]) -> list[bulk.Row]:
    """Return the rows that hold texts by their keys.

    Long JSON is filled up with spaces to a round length. SQLite overwrites a value of unchanged length where it
    lies, and writes only the pages that differ; for any other it also rewrites its list of free pages.
    """
    return [
        (run, key, text.ljust(len(text) + -len(text) % _BLOCK) if _is_long_json(text) else text)
        for key, text in state.items()
    ]


def _is_long_json(text: str) -> bool:
    return len(text) > _BLOCK and text.startswith("{")


def status_of(connection: Connection, run: int) -> Status | None:
    return cast(Status | None, parsed(state_of(connection, run, "status") or "null"))
