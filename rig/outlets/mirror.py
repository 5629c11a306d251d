"""Keep the plan's `storage` database fed from the run folder, and say so when it falls behind."""

import asyncio
import random
import threading
from collections.abc import Callable
from concurrent.futures import Future

from rig.core.errors import RigError
from rig.core.folder import RunFolder
from rig.outlets.context import Context
from rig.plan.services import Storage
from rig.store.errors import StoreError
from rig.store.mirror import Mirror

EVERY_S = 5.0
RETRY_S = (1.0, 60.0)  # the first wait after a failure, and the longest
CLOSING_PATIENCE_S = 45.0  # for one batch, where no time-out of the store's applies: a look-up, a stuck disk
CLOSING_TRIES = 3


class _Feed:
    """A mirror that is made afresh after each failure, so that a corrected password file is read."""

    def __init__(self, folder: RunFolder, storage: Storage) -> None:
        self._folder, self._storage = folder, storage
        self._mirror: Mirror | None = None
        self._busy = threading.Lock()
        self._closed = False

    def step(self) -> bool:
        with self._busy:
            more = None
            try:
                storage = self._storage
                self._mirror = self._mirror or Mirror(self._folder, storage.url, storage.password())
                more = self._mirror.step()
                return more
            finally:
                if more is None or self._closed:
                    self._drop()

    def close(self) -> None:
        """Never waits: a step that is under way closes behind itself."""
        self._closed = True
        if self._busy.acquire(blocking=False):
            self._drop()
            self._busy.release()

    def _drop(self) -> None:
        if self._mirror:
            self._mirror.close()
            self._mirror = None


class _SilentError(StoreError):
    """A step has been left to itself, so the feed is no longer ours to use."""


async def serve(context: Context) -> None:
    if context.plan.storage is None:
        return
    feed = _Feed(context.folder, context.plan.storage)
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
        if trouble and context.closing.is_set():
            context.tell(
                f"The copy in the database is incomplete: {trouble}. The run's folder holds everything; "
                f"`rigd export database URL --dir {context.folder.path}` completes the copy."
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
            if failures == CLOSING_TRIES or isinstance(error, _SilentError):
                raise
            await asyncio.sleep(RETRY_S[0])


async def _keep_up(context: Context, feed: _Feed) -> None:
    failures, wait_s = 0, RETRY_S[0]
    while not context.closing.is_set():
        try:
            more = await _step(context, feed)
        except _SilentError:
            raise
        except RigError as error:
            failures += 1
            text = f"The copy in the database is behind: {error}. Nothing is lost, and rigd keeps trying."
            if failures > 1:  # one failure may be no more than a server's restart
                context.problem("storage", text)
            await context.rest(wait_s * random.uniform(0.75, 1))  # many rigs must not all return at once
            wait_s = min(2 * wait_s, RETRY_S[1])
            continue
        failures, wait_s = 0, RETRY_S[0]
        context.problem("storage", None)
        if not more:
            await context.rest(EVERY_S)


async def _step(context: Context, feed: _Feed) -> bool:
    step = asyncio.wrap_future(_on_own_thread(feed.step))
    closing = asyncio.create_task(context.closing.wait(), name="storage closing")
    try:
        await asyncio.wait((step, closing), return_when=asyncio.FIRST_COMPLETED)
        return await asyncio.wait_for(step, CLOSING_PATIENCE_S)
    except TimeoutError:
        raise _SilentError("the server does not answer") from None
    finally:
        closing.cancel()
        step.cancel()


def _on_own_thread(work: Callable[[], bool]) -> Future[bool]:
    """Not an executor's thread, for which Python would wait at exit."""
    result: Future[bool] = Future()
    result.set_running_or_notify_cancel()

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=run, name="storage", daemon=True).start()
    return result
