"""One start of the engine with all that makes it a service: signals, the control socket, the guard and the outlets."""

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
    """The process that `rigd start` runs. `outlets` holds the settings of its MQTT, mail, page and copy."""

    def __init__(self, startup: Startup, outlets: Message) -> None:
        self._startup, self._outlets = startup, outlets
        self._loop = startup.host.clock.loop
        self._engine: Engine | None = None
        self._children: ChildSupervisor | None = None
        self._main: asyncio.Task[None] | None = None
        self._signals = 0

    def status(self) -> Status | None:
        """At most a second old. For any thread."""
        return self._children.status if self._children else None

    def run(self) -> None:
        with self._heeding_signals(), contextlib.closing(self._loop):
            self._main = self._loop.create_task(self._serve(), name="daemon")
            try:
                self._loop.run_until_complete(self._main)
            except asyncio.CancelledError:
                raise RigError("interrupted before anything was switched on") from None
            finally:
                if self._children is not None:
                    signals = self._signals
                    self._children.end(impatient=lambda: self._signals > signals)

    async def _serve(self) -> None:
        startup = self._startup
        async with contextlib.AsyncExitStack() as stack:
            self._engine = engine = await startup.open(stack)
            self._children = children = ChildSupervisor(engine, startup.folder)
            children.start_outlets(self._outlets | {"full_speed": startup.host.full_speed})
            if startup.host.guarded:
                children.start_guard()
            await stack.enter_async_context(self._controlled(engine))
            gc.freeze()  # a full collection would otherwise take longer than an edge may be late
            notify_systemd("READY=1")
            await startup.conduct(engine)

    @contextlib.asynccontextmanager
    async def _controlled(self, engine: Engine) -> AsyncIterator[None]:
        operator = Operator(engine)
        under_way: set[asyncio.Task[Any]] = set()
        refusal = RigError("the daemon is ending")

        async def answer(verb: Any, arguments: Any) -> object:
            task = asyncio.current_task()
            assert task is not None
            under_way.add(task)
            try:
                return snapshot(engine.run) if verb == "status" else await operator.obey(verb, arguments)
            except RigError:
                raise
            except Exception as error:
                engine.fail(error)
                raise RigError(str(engine.fault)) from error
            finally:
                under_way.discard(task)

        def obey(verb: Any, arguments: Any) -> object:
            future = asyncio.run_coroutine_threadsafe(answer(verb, arguments), self._loop)
            while not (future.done() or ended):
                concurrent.futures.wait([future], 0.1)
            if not future.done() or future.cancelled():
                raise refusal
            return future.result()

        ended = False
        with listening(self._startup.folder, obey):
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
        if self._engine is None:
            assert self._main is not None
            self._main.cancel()
        elif self._engine.run.interrupted:
            log.warning("Still switching off and confirming it.", extra={"wall": None})
        else:
            self._engine.interrupt("Ctrl-C" if name == "SIGINT" else name)
