"""Carries the journal to the store. While the store takes nothing, records wait in memory."""

import asyncio
import contextlib
import json
import shutil
from collections.abc import Callable
from pathlib import Path

from rig.engine.clock import STORE_WORKER, call, until
from rig.engine.state.run_state import RunState
from rig.engine.state.snapshot import snapshot
from rig.store.writer import StoreError, Writer

_RETRY_S = 3.0


class Recorder:
    """`gather_s` is how long a change waits for others to share its transaction. An alert does not wait."""

    def __init__(self, run: RunState, writer: Writer, folder: Path, gather_s: float) -> None:
        self._run, self._writer, self._folder, self._gather_s = run, writer, folder, gather_s
        self._worker = run.clock.worker(STORE_WORKER)
        self._stored_events = run.books.events
        self._stored_marks: tuple[int, int] | None = None
        self._failing_since: float | None = None
        self.failure = ""
        rules = {name: group.stop or run.plan.stop for name, group in run.plan.groups.items()}
        self._cutoffs = {name: rule.cutoff for name, rule in rules.items() if rule.cutoff}

    async def keep(self, lull_s: Callable[[], float]) -> None:
        journal = self._run.journal
        while True:
            await journal.changed.wait()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self._gather_s):
                    await journal.urgent.wait()
            await asyncio.sleep(lull_s())
            await self.mind_disk()
            if not await self.commit():
                await asyncio.sleep(_RETRY_S)
            elif self._cutoffs:
                await self._read_cutoff()

    async def commit(self) -> bool:
        """Records and state are taken in one instant. A commit that was cut short is safely made again."""
        run, books, journal = self._run, self._run.books, self._run.journal
        journal.changed.clear()
        journal.urgent.clear()
        records, marks = journal.pending.copy(), (books.scans, books.events)
        state = self._state(with_detectors=marks != self._stored_marks)
        try:
            await call(self._worker, lambda: self._writer.commit(records, state))
        except StoreError as error:
            self._fail(error)
            return False
        del journal.pending[: len(records)]
        self._stored_marks, self._stored_events = marks, marks[1]
        if self._failing_since is not None:
            lasted_s, self._failing_since, journal.error = run.clock.now() - self._failing_since, None, None
            message = f"The store took nothing for {lasted_s:.0f} s ({self.failure}). Nothing was lost."
            run.event("store_error", "warning", message, detail={"duration_s": lasted_s})
        return True

    async def stored(self, timeout_s: float) -> bool:
        """Wait until every event so far is in the store."""
        events = self._run.books.events
        self._run.journal.hurry()
        return await until(lambda: self._stored_events >= events, timeout_s)

    async def drain(self, timeout_s: float) -> bool:
        """The last commit. `keep` must have ended."""
        deadline = self._run.clock.now() + timeout_s
        while not await self.commit() or self._run.journal.pending:
            if self._run.clock.now() > deadline:
                return False
            await asyncio.sleep(1.0)
        return True

    async def disk_shortage(self) -> str | None:
        least = self._run.plan.interlocks.min_free_bytes
        try:
            free = (await call(self._worker, lambda: shutil.disk_usage(self._folder))).free
        except OSError as error:
            return f"the run's folder is out of reach ({error.strerror})"
        return (
            f"the disk has {free / 1e6:.0f} MB free, less than {least / 1e6:.0f} MB" if free < least else None
        )

    async def mind_disk(self) -> None:
        run = self._run
        if run.books.trip is None and (shortage := await self.disk_shortage()):
            run.books.trip = shortage
            run.event(
                "trip", "alert", f"The rig tripped: {shortage}. Every string is off until `rigd resume`."
            )
            run.review()

    def close(self) -> None:
        self._worker.close()

    def _state(self, with_detectors: bool) -> dict[str, str]:
        run = self._run
        run.books.saved_at = run.clock.wall()
        for name, live in run.strings.items():
            run.books.strings[name].totals = live.exposure.if_cut_off(run.clock.now())
        # Should this commit succeed, the store's trouble is over.
        state = {"books": run.books.to_json(), "status": json.dumps(snapshot(run) | {"store_error": None})}
        if with_detectors:
            state["detectors"] = run.detectors_json()
        return state

    def _fail(self, error: StoreError) -> None:
        journal, self.failure = self._run.journal, str(error)
        if self._failing_since is None:
            self._failing_since = self._run.clock.now()
        journal.error = f"{error}; readings wait in memory"
        journal.hurry()

    async def _read_cutoff(self) -> None:
        """`rigd import` leaves its advice in the store. Advice for a laxer limit than the plan's is void."""
        with contextlib.suppress(StoreError):
            advice = json.loads(await call(self._worker, lambda: self._writer.state("cutoff") or "{}"))
            groups = {
                group
                for group, each in advice.items()
                if each["may_stop"] and each["limit"] <= self._cutoffs.get(group, 0)
            }
            if groups - self._run.cut_off:
                self._run.cut_off |= groups
                self._run.review()
