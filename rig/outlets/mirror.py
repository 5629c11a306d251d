"""Keep the plan's `storage` database fed from the run folder, and say so when it falls behind."""

import asyncio
import random
import threading
from contextlib import suppress
from datetime import datetime

from rig.core.backoff import Backoff
from rig.core.errors import RigError
from rig.core.status import Status
from rig.outlets.context import Context
from rig.outlets.stalls import on_own_thread
from rig.plan.services import Storage
from rig.store.copy_address import remember
from rig.store.errors import StoreError
from rig.store.latest import FINAL, STALE_S, interrupted, troubled
from rig.store.mirror import DivergedError, Mirror, copy_command

EVERY_S = 5.0
RETRY_S = (1.0, 60.0)  # the first wait after a failure, and the longest
CLOSING_PATIENCE_S = 45.0  # for one batch, where no time-out of the store's applies: a look-up, a stuck disk
CLOSING_TRIES = 3
_DIVERGED = "The copy in the database no longer follows the run: {}."


class _Feed:
    """A mirror that is made afresh after each failure, so that a corrected password file is read."""

    def __init__(self, context: Context, storage: Storage) -> None:
        self._context, self._storage = context, storage
        self._mirror: Mirror | None = None
        self._busy = threading.Lock()
        self._closed = False

    def step(self) -> bool:
        with self._busy:
            more = None
            try:
                storage = self._storage
                self._mirror = self._mirror or Mirror(self._context.folder, storage.url, storage.password())
                more = self._mirror.step(self._amend)
                return more
            finally:
                if more is None or self._closed:
                    self._drop()

    def close(self) -> None:
        """Close the mirror without waiting. A step that is under way closes it when that step ends."""
        self._closed = True
        if self._busy.acquire(blocking=False):
            self._drop()
            self._busy.release()

    def _amend(self, stored: Status) -> Status:
        """Add what only this process knows: that the daemon has died, hangs, or lives but stores nothing."""
        context = self._context
        if context.daemon_died:
            return interrupted(stored, "the daemon has died")
        if context.closing.is_set() or stored["state"] in FINAL or not context.status:
            return stored
        if silence := context.silence:
            return troubled(stored, f"{silence}.")
        live = context.status
        behind = datetime.fromisoformat(live["time"]) - datetime.fromisoformat(stored["time"])
        if behind.total_seconds() < STALE_S / 3:
            return stored
        status = stored.copy()
        status["time"], status["healthy"], status["problems"] = (
            live["time"],
            live["healthy"],
            live["problems"],
        )
        status["actions"], status["store_error"] = live["actions"], live["store_error"]
        return status

    def _drop(self) -> None:
        if self._mirror:
            self._mirror.close()
            self._mirror = None


class _SilentError(StoreError):
    """A step has been left to itself, so the feed is no longer ours to use."""


async def serve(context: Context) -> None:
    if context.plan.storage is None:
        return
    with suppress(OSError):  # a full disk must not stop the copy
        remember(context.folder, context.plan.storage)
    feed = _Feed(context, context.plan.storage)
    trouble: object = "there was no time to finish"
    try:
        await _keep_up(context, feed)
        await _catch_up(context, feed)
        trouble = None
        context.problem("storage", None)
    except RigError as error:
        trouble = error
    finally:
        feed.close()
        if isinstance(trouble, DivergedError):
            context.tell(_DIVERGED.format(trouble))
        elif trouble and context.closing.is_set():
            context.tell(
                f"The copy in the database is incomplete: {trouble}. The run's folder holds everything; "
                f"`{copy_command(context.folder, context.plan.storage.url)}` completes the copy."
            )


async def _catch_up(context: Context, feed: _Feed) -> None:
    failures = 0
    while True:
        try:
            if not await _step(context, feed):
                return
            failures = 0
        except RigError as error:
            failures += 1
            if failures == CLOSING_TRIES or isinstance(error, _SilentError | DivergedError):
                raise
            await asyncio.sleep(RETRY_S[0])


async def _keep_up(context: Context, feed: _Feed) -> None:
    backoff = Backoff(*RETRY_S)
    while not context.closing.is_set():
        try:
            more = await _step(context, feed)
        except _SilentError:
            raise
        except RigError as error:
            wait_s = backoff.fail()
            if isinstance(error, DivergedError):
                context.divergence = _DIVERGED.format(error)
                context.problem("storage", context.divergence)
            elif backoff.failures > 1:  # one failure may be no more than a server's restart
                text = f"The copy in the database is behind: {error}. Nothing is lost, and rigd keeps trying."
                context.problem("storage", text)
            await context.rest(wait_s * random.uniform(0.75, 1))  # many rigs must not all return at once
            continue
        backoff.reset()
        context.divergence = None
        context.problem("storage", None)
        if not more:
            await context.rest(EVERY_S)


async def _step(context: Context, feed: _Feed) -> bool:
    step = asyncio.wrap_future(on_own_thread(feed.step, "storage"))
    closing = asyncio.create_task(context.closing.wait(), name="storage closing")
    try:
        await asyncio.wait((step, closing), return_when=asyncio.FIRST_COMPLETED)
        return await asyncio.wait_for(step, CLOSING_PATIENCE_S)
    except TimeoutError:
        raise _SilentError("the server does not answer") from None
    finally:
        closing.cancel()
        step.cancel()
