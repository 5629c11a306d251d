"""Carries the journal to the store. While the store takes nothing, records wait in memory."""

import asyncio
import contextlib
import json
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from rig.engine.clock import STORE_WORKER, Alarm, call, until
from rig.engine.state.review import review
from rig.engine.state.run_state import RunState
from rig.engine.state.snapshot import snapshot
from rig.engine.state.string_states import StringState
from rig.store.records import Event
from rig.store.writer import StoreError, Writer

T = TypeVar("T")

_RETRY_S = 3.0
_BLOCKED_S = 20.0  # far longer than SQLite waits for a lock, or a sleeping disk takes to spin up
_UNSTORED_HOLD_S = 0.3


class Committed(NamedTuple):
    """The number and the time of the store's latest event, and which strings were dark by then."""

    event: int
    time: float
    dark: list[str]


class Recorder:
    """Commits the run. `gather_s` is how long a change waits for others; an alert does not wait.

    `note` is called, away from the loop, after each commit that holds a new event.
    """

    def __init__(
        self, run: RunState, writer: Writer, gather_s: float, note: Callable[[Committed], None]
    ) -> None:
        self._run, self._writer, self._gather_s, self._note = run, writer, gather_s, note
        self._worker, self._marker = run.clock.worker(STORE_WORKER), run.clock.worker(STORE_WORKER)
        self._alarm = Alarm(run.clock.loop)
        self._stored_events, self._stored_holds = 0, run.holds
        self._stored_marks: tuple[int, int] | None = None
        self._called_at: float | None = None
        self._failing_since: float | None = None
        self._marked_holds, self._stored_dark = run.holds, self._dark_marks()
        self._marked: set[Path] = set()
        self.failure = ""
        self._follows_advice = any(run.plan.stop_of(name).cutoff for name in run.plan.groups)
        run.journal.wake = self._wake

    async def keep(self, lull_s: Callable[[], float]) -> None:
        """Commit whenever there is something new. `lull_s` says how long to keep clear of an edge."""
        journal, now = self._run.journal, self._run.clock.now
        while True:
            while not journal.changed:
                await self._alarm.sleep_until()
            gathered_at = now() + self._gather_s
            while not journal.urgent and now() < gathered_at - 1e-3:
                await self._alarm.sleep_until(gathered_at)
            await asyncio.sleep(lull_s())
            await self.mind_disk()
            if not await self.commit():
                await asyncio.sleep(_RETRY_S)
            elif self._follows_advice:
                await self._read_cutoff()

    async def commit(self) -> bool:
        """Store the records and the state of one instant. A commit that was cut short is safely made again."""
        run, saved, journal = self._run, self._run.saved, self._run.journal
        journal.changed = journal.urgent = False
        records, marks, holds = journal.pending.copy(), (saved.scans, saved.events), run.holds
        state, dark = self._state(with_detectors=marks != self._stored_marks), self._dark_marks()
        advice = run.new_advice
        try:
            await self._call(lambda: self._writer.commit(records, state | self._with_stored(advice)))
        except StoreError as error:
            self._fail(str(error), run.clock.now())
            journal.hurry()
            return False
        del journal.pending[: len(records)]
        if run.new_advice is advice:
            run.new_advice = {}
        if marks[1] != self._stored_events:
            latest = next(each for each in reversed(records) if isinstance(each, Event))
            committed = Committed(latest.number, latest.time, self._dark())
            self._marker.submit(partial(self._note, committed), lambda *_: None)
        self._stored_marks, self._stored_events, self._stored_holds = marks, marks[1], holds
        self._stored_dark = dark
        self._mark_holds()
        if self._failing_since is not None:
            lasted_s, self._failing_since, journal.error = run.clock.now() - self._failing_since, None, None
            message = f"The store took nothing for {lasted_s:.0f} s ({self.failure}). Nothing was lost."
            run.event("store_error", "warning", message, detail={"duration_s": lasted_s})
        return True

    async def stored(self, timeout_s: float) -> bool:
        """Wait until every event so far is in the store."""
        events = self._run.saved.events
        self._run.journal.hurry()
        return await until(lambda: self._stored_events >= events, timeout_s)

    async def drain(self, timeout_s: float) -> bool:
        """Commit until nothing is left, while `keep` is not running. A commit that blocks is given up."""
        try:
            async with asyncio.timeout(timeout_s):
                while not await self.commit() or self._run.journal.pending:
                    await asyncio.sleep(1.0 if self._run.journal.error else 0.0)
        except TimeoutError:
            self.failure = self.failure or "the disk does not respond"
            return False
        return True

    def mind_delay(self, now: float) -> None:
        """Treat a call to the store that has not returned as a failure, since it will never report one."""
        if self._called_at is not None and now - self._called_at > _BLOCKED_S:
            self._fail(
                "a write to the run's folder has not returned; is its disk responding?", self._called_at
            )

    async def disk_shortage(self) -> str | None:
        least = self._run.plan.interlocks.min_free_bytes
        try:
            free = (await self._call(lambda: shutil.disk_usage(self._run.folder.path))).free
        except OSError as error:
            return f"the run's folder is out of reach ({error.strerror})"
        return (
            f"the disk has {free / 1e6:.0f} MB free, less than {least / 1e6:.0f} MB" if free < least else None
        )

    async def mind_disk(self) -> None:
        run = self._run
        if run.saved.trip is None and (shortage := await self.disk_shortage()):
            run.saved.trip = shortage
            message = f"The rig tripped: {shortage}. Every string is off until {run.command('resume')}."
            run.event("trip", "alert", message)
            review(run)

    def close(self) -> None:
        self._worker.close()
        self._marker.close()

    async def _call(self, job: Callable[[], T]) -> T:
        self._called_at = self._run.clock.now()
        try:
            return await call(self._worker, job)
        finally:
            self._called_at = None

    def _wake(self) -> None:
        self._alarm.wake()
        if self._run.holds != self._marked_holds:
            self._marked_holds = self._run.holds
            self._run.clock.loop.call_later(_UNSTORED_HOLD_S, self._mark_holds)

    def _mark_holds(self) -> None:
        """Keep an empty file for as long as a string is stopped and the store does not know it.

        A restart that finds the file stays off. A dark string has a file of its own, because `rigd resume`
        must not switch it on. Even a full disk usually has room for a name.
        """
        wanted: set[Path] = set()
        if self._run.holds != self._stored_holds:
            wanted = {self._run.folder.unstored_hold, *self._dark_marks() - self._stored_dark}
        for mark in sorted(wanted ^ self._marked):
            self._marker.submit(mark.touch if mark in wanted else partial(mark.unlink, True), lambda *_: None)
        self._marked = wanted

    def _dark(self) -> list[str]:
        return [name for name, each in self._run.strings.items() if each.saved.state is StringState.DARK]

    def _dark_marks(self) -> set[Path]:
        run = self._run
        return {run.folder.unstored_dark(min(run.strings[name].devices)) for name in self._dark()}

    def _state(self, with_detectors: bool) -> dict[str, str]:
        run = self._run
        run.saved.saved_at, now = run.clock.wall(), run.clock.now()
        for string in run.strings.values():
            string.saved.totals = string.exposure.if_cut_off(now)
        # Should this commit succeed, the store's trouble is over.
        status = snapshot(run) | {"store_error": None, "unstored_alerts": []}
        state = {"books": run.saved.to_json(), "status": json.dumps(status)}
        if with_detectors:
            state["detectors"] = run.detectors_json()
        return state

    def _fail(self, cause: str, since: float) -> None:
        self.failure = cause
        if self._failing_since is None:
            self._failing_since = since
        self._run.journal.error = f"{cause}; readings wait in memory"

    def _with_stored(self, advice: dict[str, Any]) -> dict[str, str]:
        """Return the state that stores some groups' cut-off advice and keeps that of the others."""
        return {"cutoff": json.dumps(self._stored_advice() | advice)} if advice else {}

    def _stored_advice(self) -> dict[str, Any]:
        advice: dict[str, Any] = json.loads(self._writer.state("cutoff") or "{}")
        return advice

    async def _read_cutoff(self) -> None:
        """Follow the advice that `rigd import` leaves in the store."""
        with contextlib.suppress(StoreError):
            if self._run.follow_advice(await self._call(self._stored_advice)):
                review(self._run)
