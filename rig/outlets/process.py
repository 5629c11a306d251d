"""Listen to the daemon, and keep each outlet going whatever happens to the others."""

import asyncio
import contextlib
import importlib
import json
import logging
import os
import signal
import threading
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout

from rig.core.backoff import Backoff
from rig.core.errors import RigError
from rig.core.folder import RunFolder
from rig.outlets.context import Context
from rig.plan.services import Email, Mqtt, Storage, Web
from rig.store.reader import Reader

log = logging.getLogger("rig.outlets")

CLOSING_S = 110.0  # the daemon waits for 120 s
ORPHANED_S = 10.0  # a new daemon may be waiting for the lock
SOUND_AFTER_S = 20.0  # an outlet that has run this long has got over its fault
FIRST_RETRY_S, LONGEST_RETRY_S = 1.0, 300.0

OUTLETS = {
    "mqtt": "rig.outlets.mqtt.publisher",
    "mail": "rig.outlets.mail.service",
    "page": "rig.outlets.page",
    "forecast": "rig.outlets.forecast",
    "mirror": "rig.outlets.mirror",
}


class _Pipe:
    """To the daemon. A stray print goes to the log instead."""

    def __init__(self) -> None:
        self._file = os.fdopen(os.dup(1), "wb", buffering=0)
        os.dup2(2, 1)
        self._problems: dict[str, str | None] = {}
        self._lock = threading.Lock()

    def send(self, message: dict[str, Any]) -> None:
        with self._lock, contextlib.suppress(OSError):  # it has died, which its own pipe will show
            if key := message.get("problem"):
                if self._problems.get(key, "") == message["text"]:
                    return
                self._problems[key] = message["text"]
            self._file.write(json.dumps(message).encode() + b"\n")


def outlets_lock(folder: RunFolder) -> BaseFileLock:
    """Return the lock that whoever sends a run's messages must hold, so that none goes twice."""
    return FileLock(folder.path / "outlets.lock")


def run() -> int:
    logging.basicConfig(
        format="%(asctime)s %(levelname)s %(name)s: %(message)s", datefmt="%Y-%m-%dT%H:%M:%SZ"
    )
    logging.Formatter.converter = time.gmtime
    logging.getLogger("rig").setLevel(logging.INFO)
    pipe = _Pipe()
    heard = os.fdopen(os.dup(0), "rb")
    if not (first := heard.readline()).endswith(b"\n"):
        return 1
    try:
        context = _context(json.loads(first), pipe.send)
    except RigError as error:
        log.error("cannot start: %s", error)
        return error.exit_status
    # aiomqtt needs a selector loop, which is not the default on Windows.
    loop = asyncio.SelectorEventLoop()
    signal.signal(signal.SIGTERM, lambda *_: loop.call_soon_threadsafe(context.closing.set))

    def listen() -> None:
        try:
            for line in heard:
                message = json.loads(line) if line.endswith(b"\n") else {}
                if message.get("end"):
                    return
                if "status" in message:
                    context.status, context.heard_at = message["status"], time.monotonic()
            context.daemon_died = not context.closing.is_set()
        finally:
            loop.call_soon_threadsafe(context.closing.set)

    threading.Thread(target=listen, name="daemon", daemon=True).start()
    loop.run_until_complete(_serve(context))
    context.reader.close()
    return 0


def _context(settings: dict[str, Any], to_daemon: Callable[[dict[str, Any]], None]) -> Context:
    folder = RunFolder(Path(settings["dir"]))
    reader = Reader(folder.database)
    plan = reader.info.plan
    assert plan is not None
    in_force = {
        "storage": settings["storage"] and Storage.model_validate(settings["storage"]),
        "mqtt": settings["mqtt"] and Mqtt.model_validate(settings["mqtt"]),
        "email": Email.model_validate(settings["email"] or {}),
        "web": Web.model_validate(settings["web"] or {}),
    }
    plan = plan.model_copy(update=in_force)
    return Context(folder, plan, reader, settings["status"], to_daemon, settings["full_speed"])


async def _serve(context: Context) -> None:
    async def work() -> None:
        lock = outlets_lock(context.folder)
        while True:
            with contextlib.suppress(Timeout), lock.acquire(timeout=0):
                names = [name for name in OUTLETS if name != "mirror" or context.plan.storage]
                await asyncio.gather(*(keep_going(context, name, _outlet(name)) for name in names))
                return
            await asyncio.sleep(0.1)

    working = asyncio.create_task(work(), name="outlets")
    closing = asyncio.create_task(context.closing.wait(), name="closing")
    await asyncio.wait([working, closing], return_when=asyncio.FIRST_COMPLETED)
    await asyncio.wait([working], timeout=ORPHANED_S if context.daemon_died else CLOSING_S)
    if working.done():
        working.result()
    else:
        log.warning("an outlet did not close in time; what it still holds is sent at the next start")
        working.cancel()
        await asyncio.wait([working], timeout=1)


def _outlet(name: str) -> Callable[[Context], Awaitable[None]]:
    async def serve(context: Context) -> None:
        await importlib.import_module(OUTLETS[name]).serve(context)

    return serve


async def keep_going(context: Context, name: str, serve: Callable[[Context], Awaitable[None]]) -> None:
    """Run an outlet until it returns. One that is down when the run closes gets a last try, to flush."""
    key, backoff, last_fault = f"outlet:{name}", Backoff(FIRST_RETRY_S, LONGEST_RETRY_S), None
    while True:
        is_last_try = context.closing.is_set()
        began = time.monotonic()
        recovery = asyncio.get_running_loop().call_later(SOUND_AFTER_S, context.problem, key, None)
        try:
            await serve(context)
        except Exception as error:
            cause: BaseException = error
            while isinstance(cause, BaseExceptionGroup):
                cause = cause.exceptions[0]
            foreseen = isinstance(cause, RigError)
            fault = str(cause) if foreseen else f"{type(cause).__name__}: {cause}"
            if time.monotonic() - began > SOUND_AFTER_S:
                backoff.reset()
                last_fault = None
            if fault != last_fault:
                log.error("the %s outlet failed: %s", name, fault, exc_info=not foreseen)
            last_fault = fault
            context.problem(key, f"the {name} outlet failed and is being restarted: {fault}")
        else:
            if last_fault:
                context.problem(key, None)
            return
        finally:
            recovery.cancel()
        if is_last_try:
            return
        await context.rest(backoff.fail())
