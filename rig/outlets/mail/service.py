"""Turns each stored night into one report and each burst of alerts into one message, across restarts."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any

from rig.daemon.off_report import reported_off
from rig.outlets.bookmark import Bookmark
from rig.outlets.context import Context
from rig.outlets.feed import EventFeed
from rig.outlets.mail import formatting
from rig.outlets.mail.alerts import (
    Burst,
    DaemonWatch,
    EarlyAlerts,
    alert_letter,
    state_section,
    supplies_section,
)
from rig.outlets.mail.figures import Figures, NightlyFigures
from rig.outlets.mail.hazards import dark_strings, hazard_sections
from rig.outlets.mail.letter import Letter, Section, seal
from rig.outlets.mail.outbox import Courier, Outbox
from rig.outlets.mail.report import Report, bare_letter
from rig.outlets.server import Server
from rig.store.errors import StoreError
from rig.store.records import Event, Night

log = logging.getLogger(__name__)

ALERT_TICK_S, REPORT_TICK_S = 1.0, 10.0
FIGURING_S = 70.0  # after closing; reports that are left then go without figures, to be in time
GUARD_S = 3.0  # for the guard to confirm the supplies off, before the alert says that it has not
_EVENTS_AT_ONCE = 1000
_NIGHTS_AT_ONCE = 16


async def serve(context: Context) -> None:
    await MailService(context).serve()


class MailService:
    """Writes the run's messages and posts them to the outbox, from which a courier sends them."""

    def __init__(self, context: Context) -> None:
        self._context, self._reader, self._email = context, context.reader, context.plan.email
        self._zone = formatting.local_zone(self._email)
        self._outbox = Outbox(context.folder.mail, self._email)
        self._courier = Courier(context, self._outbox) if self._email.url else None
        self._calculator = NightlyFigures(context.folder.database)
        self._mark = Bookmark(
            context.folder.path / "mail.json",
            context.status["run"],
            alerted=0,  # no alert up to this event is left to post
            early=[],  # the alerts that were posted before they were stored
            reported=0,  # the last event of the latest report. Nights go by this, since a clock can be wrong.
            night="",  # its date, which orders nights that have no event between them
            reported_at=_seconds(context.status["started"]),
            finished=0,  # how many closing messages there have been, since a run can be extended
        )
        self._posting = asyncio.Lock()
        self._burst, self._watch, self._early = Burst(), DaemonWatch(), EarlyAlerts(self._mark["early"])
        self._feed = EventFeed(context, _EVENTS_AT_ONCE)
        self._seen = self._mark["alerted"]
        self._hurried = False

    async def serve(self) -> None:
        context, email = self._context, self._email
        where = f"to {', '.join(email.to)} through {Server.of(email)}" if email.url else None
        context.tell(
            f"Mail: a report at {email.at:%H:%M} and alerts, {where or f'saved in {context.folder.mail}'}"
        )
        with contextlib.suppress(StoreError):
            self._seen = await self._feed.within_store(self._seen)
            self._mark["reported"] = await self._feed.within_store(self._mark["reported"])
        try:
            async with asyncio.TaskGroup() as tasks:
                delivering = self._courier and tasks.create_task(self._courier.run(), name="mail courier")
                reporting = tasks.create_task(self._keep_reporting(), name="mail reports")
                await self._keep_alerting()
                if not context.daemon_died:
                    await asyncio.wait([reporting], timeout=FIGURING_S)
                    self._hurried = True
                    self._calculator.dismiss()
                    await reporting
                reporting.cancel()
                if self._courier and delivering:
                    await self._courier.finish(delivering)
        finally:
            self._calculator.dismiss()

    async def _post(self, name: str, letter: Letter, **progress: Any) -> None:
        """The message is on the disk before the bookmark says so, and the same name is never posted twice."""
        sealed = await asyncio.to_thread(seal, letter, self._email)
        async with self._posting:
            await asyncio.to_thread(self._outbox.post, f"{name}.eml", sealed)
            self._mark.update(progress)
            await self._save()
        if self._courier:
            self._courier.wake(urgent="alert" in name)

    async def _save(self) -> None:
        self._outbox.save()
        if not self._outbox.unsaved:
            await self._mark.save()

    async def _keep_alerting(self) -> None:
        context = self._context
        while True:
            is_last = context.closing.is_set()
            status = context.status
            # At full speed alerts that lie days apart come within a second, so the run's own time counts.
            now = _seconds(status["time"]) if context.full_speed else time.monotonic()
            with contextlib.suppress(StoreError):  # the alerts that tell of it must still go
                await self._read_alerts(now)
            unstored = self._early.take(status, self._seen)
            troubles = self._watch.look(status, context.silence, context.daemon_died, context.divergence)
            for event in (*troubles, *unstored):
                self._burst.add(event, now)
            if self._burst.events and (is_last or self._burst.is_due(now)):
                await self._post_alert(now)
            async with self._posting:
                await self._save()
            if is_last:
                return
            await context.rest(ALERT_TICK_S)

    async def _read_alerts(self, now: float) -> None:
        while events := await self._feed.after(self._seen):
            for event in events:
                if self._context.full_speed and self._burst.is_due(now := event.time):
                    await self._post_alert(now)
                if event.level == "alert" and not self._early.has(event):
                    self._burst.add(event, now)
                self._seen = event.number
        if not self._burst.events:
            self._mark["alerted"] = self._seen

    async def _post_alert(self, now: float) -> None:
        context, events = self._context, self._burst.take(now)
        numbers = [event.number for event in events if event.number]
        is_stored = len(numbers) == len(events)
        label = f"alert-{numbers[0]}-{numbers[-1]}" if is_stored else f"alert-{time.time_ns() // 10**6}"
        key, sections = f"{label}.{context.status['run']}", await self._alert_sections(events)
        letter = alert_letter(key, events, context.status, self._zone, sections, context.folder)
        name = f"{datetime.fromtimestamp(events[0].time, self._zone):%Y-%m-%d-%H%M}-{label}"
        await self._post(name, letter, alerted=self._seen, early=self._early.taken)

    async def _alert_sections(self, events: list[Event]) -> list[Section]:
        """Return what follows the events in an alert."""
        context, status = self._context, self._context.status
        # At full speed the status is days ahead of these events, and a silent daemon's is out of date.
        present = None if context.full_speed or context.silence else status
        dark = [event.source for event in events if event.kind == "dark" and event.source]
        dark += dark_strings(present) if present else []  # their bridging is among the things to do
        hazards = hazard_sections(dark, context.plan, present, context.folder)
        if present:
            sections = [
                *formatting.to_do(present, [event.message for event in events]),
                *hazards,
                state_section(present),
            ]
        elif context.silence:
            sections = [*hazards, supplies_section(await self._guard_has_confirmed(), status, context.folder)]
        else:
            sections = hazards
        led = next((event.device for event in events if event.device), None)
        return [*sections, formatting.page_section(self._page_address(), context.folder, led)]

    def _page_address(self) -> str | None:
        """Return the live page's address, unless it is about to go. At full speed all mail is written late."""
        context = self._context
        return None if context.closing.is_set() and not context.full_speed else context.page_address

    async def _guard_has_confirmed(self) -> bool:
        """Say whether the guard has confirmed the supplies off since the daemon was last heard."""
        context = self._context
        heard_at, deadline = time.time() - (time.monotonic() - context.heard_at), time.monotonic() + GUARD_S
        while time.monotonic() < deadline:
            if (reported_off(context.folder) or 0.0) >= heard_at:
                return True
            await asyncio.sleep(0.1)
        return False

    async def _keep_reporting(self) -> None:
        context = self._context
        while True:
            is_last = context.closing.is_set()
            with contextlib.suppress(StoreError):
                await self._report_nights()
                if is_last:
                    await self._report_end()
            if is_last:
                return
            if not context.full_speed:
                self._calculator.dismiss()
            await context.rest(ALERT_TICK_S if context.full_speed else REPORT_TICK_S)

    async def _report_nights(self) -> None:
        mark, read = self._mark, self._reader.nights_since
        while nights := await asyncio.to_thread(read, mark["reported"], mark["night"], _NIGHTS_AT_ONCE):
            for night in nights:
                letter = await self._letter(night, Report.nightly, plots=not self._context.full_speed)
                progress = {"night": night.date, "reported": night.last_event, "reported_at": night.time}
                await self._post(f"{night.date}-report", letter, **progress)

    async def _report_end(self) -> None:
        status = self._reader.status()
        if status is None or status["state"] != "finished":
            return
        ending = 1 + len(self._reader.events(kinds=("extended",)))
        if ending <= self._mark["finished"]:
            return
        self._calculator.dismiss()  # a new one has room for the plots, as it loads no forecast
        end = _seconds(status["time"])
        date = datetime.fromtimestamp(end, self._zone).date().isoformat()
        last_event = max((event.number for event in self._reader.last_events(1)), default=0)
        night = Night(date, end, last_event, self._reader.last_scan(), status)
        letter = await self._letter(night, partial(Report.closing, ending=ending), plots=True)
        name = f"{date}-summary" + f"-{ending}" * (ending > 1)
        await self._post(name, letter, finished=ending, reported=last_event, reported_at=end)

    async def _letter(self, night: Night, write: Callable[[Report], Letter], plots: bool) -> Letter:
        figures: Figures = {}
        if not self._hurried:
            figures = await self._calculator.figures(night, self._mark["reported_at"], plots)
            self._context.nightly_forecast = figures.get("forecast")
        context = self._context
        report = partial(
            Report, self._reader, context.plan, night, self._mark["reported"], figures, self._page_address()
        )
        try:
            return await asyncio.to_thread(lambda: write(report()))
        except Exception:  # one night's fault must not stop the alerts, nor the nights after it
            log.exception("the report of %s could not be made", night.date)
            return bare_letter(night, context.folder)


def _seconds(iso_time: str) -> float:
    return datetime.fromisoformat(iso_time).timestamp()
