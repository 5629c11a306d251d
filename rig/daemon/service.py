"""A session with all that makes it a service: signals, the control socket, the guard and the outlets."""

import asyncio
import concurrent.futures
import contextlib
import gc
import logging
import signal
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack
from typing import Any

from rig.core.errors import RigError
from rig.core.status import Status
from rig.core.system import STOP_SIGNALS, notify_systemd
from rig.daemon.child import Message
from rig.daemon.control import listening
from rig.daemon.startup import Startup
from rig.daemon.supervisor import ChildSupervisor
from rig.engine.engine import Engine
from rig.engine.operator import Operator
from rig.engine.state.snapshot import snapshot

log = logging.getLogger("rig.events")


class Daemon:
    def __init__(self, session: Startup, outlets: Message) -> None:
        self._session, self._outlets = session, outlets
        self._loop = session.host.clock.loop
        self._rig: Engine | None = None
        self._helpers: ChildSupervisor | None = None
        self._main: asyncio.Task[None] | None = None
        self._signals = 0

    def status(self) -> Status | None:
        """At most a second old. For any thread."""
        return self._helpers.status if self._helpers else None

    def run(self) -> None:
        with self._heeding_signals(), contextlib.closing(self._loop):
            self._main = self._loop.create_task(self._serve(), name="daemon")
            try:
                self._loop.run_until_complete(self._main)
            except asyncio.CancelledError:
                raise RigError("interrupted before anything was switched on") from None
            finally:
                if self._helpers is not None:
                    signals = self._signals
                    self._helpers.end(impatient=lambda: self._signals > signals)

    async def _serve(self) -> None:
        session = self._session
        async with contextlib.AsyncExitStack() as stack:
            self._rig = rig = await session.open(stack)
            self._helpers = helpers = ChildSupervisor(rig, session.folder)
            helpers.start_outlets(self._outlets | {"full_speed": session.host.full_speed})
            if session.host.guarded:
                helpers.start_guard()
            await stack.enter_async_context(self._controlled(rig))
            gc.freeze()  # a full collection would otherwise take longer than an edge may be late
            notify_systemd("READY=1")
            await session.conduct(rig)

    @contextlib.asynccontextmanager
    async def _controlled(self, rig: Engine) -> AsyncIterator[None]:
        operator = Operator(rig)
        under_way: set[asyncio.Task[Any]] = set()
        refusal = RigError("the daemon is ending")

        async def answer(verb: str, arguments: dict[str, Any]) -> object:
            task = asyncio.current_task()
            assert task is not None
            under_way.add(task)
            try:
                return snapshot(rig.run) if verb == "status" else await operator.obey(verb, arguments)
            except RigError:
                raise
            except Exception as error:
                rig.fail(error)
                raise RigError(str(rig.fault)) from error
            finally:
                under_way.discard(task)

        def obey(verb: str, arguments: dict[str, Any]) -> object:
            future = asyncio.run_coroutine_threadsafe(answer(verb, arguments), self._loop)
            while not (future.done() or ended):
                concurrent.futures.wait([future], 0.1)
            if not future.done() or future.cancelled():
                raise refusal
            return future.result()

        ended = False
        with listening(self._session.folder, obey):
            try:
                yield
            finally:
                if under_way:
                    await asyncio.wait(under_way, timeout=2.0)
                for task in under_way:
                    task.cancel()
                await asyncio.sleep(0)
                ended = True

    @contextlib.contextmanager
    def _heeding_signals(self) -> Iterator[None]:
        def heed(number: int, _: object) -> None:
            self._signals += 1
            with contextlib.suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(self._interrupt, signal.Signals(number).name)

        with ExitStack() as stack:
            for number in STOP_SIGNALS:
                if number in (signal.SIGINT, signal.SIGTERM) or signal.getsignal(number) != signal.SIG_IGN:
                    stack.callback(signal.signal, number, signal.signal(number, heed))  # nohup is respected
            yield

    def _interrupt(self, name: str) -> None:
        if self._rig is None:
            assert self._main is not None
            self._main.cancel()
        elif self._rig.run.interrupted:
            log.warning("Still switching off and confirming it.", extra={"wall": None})
        else:
            self._rig.interrupt("Ctrl-C" if name == "SIGINT" else name)
