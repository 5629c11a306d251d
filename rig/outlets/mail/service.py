"""Turns each stored night into one report and each burst of alerts into one message, across restarts."""

import asyncio
import contextlib
import json
import logging
import time
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any

from rig.outlets.bookmark import Bookmark
from rig.outlets.context import Context
from rig.outlets.feed import EventFeed
from rig.outlets.mail import formatting
from rig.outlets.mail.alerts import Burst, DaemonWatch, alert_letter, present_sections, supplies_section
from rig.outlets.mail.figures import Calculator, Figures
from rig.outlets.mail.letter import Letter, seal
from rig.outlets.mail.outbox import Courier, Outbox
from rig.outlets.mail.report import Report, bare_letter
from rig.outlets.server import Server
from rig.store.errors import StoreError
from rig.store.records import Night

log = logging.getLogger(__name__)

ALERT_TICK_S, REPORT_TICK_S = 1.0, 10.0
FIGURING_S = 70.0  # after closing; reports that are left then go without figures, to be in time
GUARD_S = 3.0  # for the guard to confirm the supplies off, before the alert says that it has not
_EVENTS_AT_ONCE = 1000
_NIGHTS_AT_ONCE = 16


async def serve(context: Context) -> None:
    await MailService(context).serve()


class MailService:
    def __init__(self, context: Context) -> None:
        self._context, self._reader, self._email = context, context.reader, context.plan.email
        self._zone = formatting.local_zone(self._email)
        self._footer = formatting.signature(context.folder.path)
        self._outbox = Outbox(context.folder.mail, self._email)
        self._courier = Courier(context, self._outbox) if self._email.url else None
        self._calculator = Calculator(context.folder.database)
        self._mark = Bookmark(
            context.folder.path / "mail.json",
            context.status["run"],
            alerted=0,  # no alert up to this event is left to post
            night="",
            reported=0,  # the last event of that night
            reported_at=_seconds(context.status["started"]),
            finished=False,
        )
        self._posting = asyncio.Lock()
        self._burst, self._lookout = Burst(), DaemonWatch()
        self._feed = EventFeed(context, _EVENTS_AT_ONCE)
        self._seen = self._mark["alerted"]
        self._hurried = False

    async def serve(self) -> None:
        context, email = self._context, self._email
        where = f"to {', '.join(email.to)} through {Server.of(email)}" if email.url else None
        context.tell(
            f"Mail: a report at {email.at:%H:%M} and alerts, {where or f'saved in {context.folder.mail}'}"
        )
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
            with contextlib.suppress(StoreError):  # the lookout's alerts must still go
                await self._read_alerts(now)
            for event in self._lookout.look(status, context.silence, context.daemon_died):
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
                if event.level == "alert":
                    self._burst.add(event, now)
                self._seen = event.number
        if not self._burst.events:
            self._mark["alerted"] = self._seen

    async def _post_alert(self, now: float) -> None:
        context, events = self._context, self._burst.take(now)
        numbers = [event.number for event in events if event.number]
        is_stored = len(numbers) == len(events)
        label = f"alert-{numbers[0]}-{numbers[-1]}" if is_stored else f"alert-{time.time_ns() // 10**6}"
        sections = []
        if context.silence:
            sections = [supplies_section(await self._guard_has_confirmed())]
        elif not context.full_speed:  # where the status is days ahead of these events
            sections = present_sections(context.status)
        key = f"{label}.{context.status['run']}"
        letter = alert_letter(key, events, context.status, self._zone, sections, self._footer)
        name = f"{datetime.fromtimestamp(events[0].time, self._zone):%Y-%m-%d-%H%M}-{label}"
        await self._post(name, letter, alerted=self._seen)

    async def _guard_has_confirmed(self) -> bool:
        """Since the daemon was last heard."""
        context = self._context
        heard_at, deadline = time.time() - (time.monotonic() - context.heard_at), time.monotonic() + GUARD_S
        while time.monotonic() < deadline:
            with contextlib.suppress(OSError, ValueError, KeyError):
                if json.loads(context.folder.guard_report.read_bytes())["off_at"] >= heard_at:
                    return True
            await asyncio.sleep(0.1)
        return False

    async def _keep_reporting(self) -> None:
        context = self._context
        while True:
            is_last = context.closing.is_set()
            with contextlib.suppress(StoreError):
                await self._report_nights()
                if is_last and not self._mark["finished"]:
                    await self._report_end()
            if is_last:
                return
            if not context.full_speed:
                self._calculator.dismiss()
            await context.rest(ALERT_TICK_S if context.full_speed else REPORT_TICK_S)

    async def _report_nights(self) -> None:
        while nights := await asyncio.to_thread(self._reader.nights, self._mark["night"], _NIGHTS_AT_ONCE):
            for night in nights:
                letter = await self._letter(night, Report.nightly, plots=not self._context.full_speed)
                progress = {"night": night.date, "reported": night.last_event, "reported_at": night.time}
                await self._post(f"{night.date}-report", letter, **progress)

    async def _report_end(self) -> None:
        status = self._reader.status()
        if status is None or status["state"] != "finished":
            return
        self._calculator.dismiss()  # a new one has room for the plots, as it loads no forecast
        end = _seconds(status["time"])
        date = datetime.fromtimestamp(end, self._zone).date().isoformat()
        last_event = max((event.number for event in self._reader.last_events(1)), default=0)
        night = Night(date, end, last_event, self._reader.last_scan(), status)
        await self._post(
            f"{date}-summary", await self._letter(night, Report.closing, plots=True), finished=True
        )

    async def _letter(self, night: Night, write: Callable[[Report, str], Letter], plots: bool) -> Letter:
        figures: Figures = {}
        if not self._hurried:
            figures = await self._calculator.figures(night, self._mark["reported_at"], plots)
            self._context.nightly_forecast = figures.get("forecast")
        report = partial(Report, self._reader, self._context.plan, night, self._mark["reported"], figures)
        try:
            return await asyncio.to_thread(lambda: write(report(), self._footer))
        except Exception:  # one night's fault must not stop the alerts, nor the nights after it
            log.exception("the report of %s could not be made", night.date)
            return bare_letter(night, self._footer)


def _seconds(iso_time: str) -> float:
    return datetime.fromisoformat(iso_time).timestamp()
