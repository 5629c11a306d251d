"""Keeps the topics up to date. Nothing is queued: readings come from the status, events from the store."""

import asyncio
import contextlib
import logging
import random
import socket
import time
from collections.abc import AsyncIterator

import aiomqtt

from rig.core.backoff import Backoff
from rig.core.errors import RigError
from rig.forecast.result import RunForecast, current_forecast
from rig.outlets.bookmark import Bookmark
from rig.outlets.context import Context
from rig.outlets.feed import EventFeed
from rig.outlets.mqtt import topics
from rig.outlets.mqtt.built_in import BuiltInBroker
from rig.outlets.server import Server, explain
from rig.plan.services import Mqtt
from rig.store.errors import StoreError

log = logging.getLogger(__name__)

TICK_S = 1.0
HEARTBEAT_S = 10.0
TIMEOUT_S = 5.0
HEAD_START_S = 2.0  # after an outage, for subscribers to come back before the events, which are not retained
FIRST_RETRY_S, LONGEST_RETRY_S = 0.5, 15.0
BUILT_IN_PORT = 1883
_KEEPALIVE_S = 30
_EVENTS_AT_ONCE = 200
_LINGER_S = 1.0  # amqtt drops what it has acknowledged but not yet passed on, if the sender leaves


class _Client(aiomqtt.Client):
    """aiomqtt leaves the socket open when CONNECT is not answered, and cannot hang up on a frozen broker."""

    def check(self) -> None:
        if self._disconnected.done():
            raise aiomqtt.MqttError("the connection was lost")

    def hang_up(self) -> None:
        """Drop the connection without a goodbye, so that the broker publishes the last will."""
        if not self._disconnected.cancel() and not self._disconnected.cancelled():
            self._disconnected.exception()  # or asyncio logs it
        if isinstance(link := self._client.socket(), socket.socket):
            with contextlib.suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)


async def serve(context: Context) -> None:
    await _Publisher(context).serve()


class _Publisher:
    """Connects to the broker, again after each failure, and publishes what has changed."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._root = f"rigd/{context.plan.name}"
        path = context.folder.path / "mqtt.json"
        self._mark = Bookmark(path, context.status["run"], event=0, port=BUILT_IN_PORT)
        self._built_in = None if context.plan.mqtt else BuiltInBroker(self._mark["port"])
        self._feed = EventFeed(context, _EVENTS_AT_ONCE)
        self._told: str | None = None
        self._fault: str | None = None
        self._backoff = Backoff(FIRST_RETRY_S, LONGEST_RETRY_S)
        self._published: dict[str, topics.Payload] = {}
        self._readings: list[topics.Payload] = []  # from which the topics were last brought up to date

    async def serve(self) -> None:
        context = self._context
        with contextlib.suppress(StoreError):
            self._mark["event"] = await self._feed.within_store(self._mark["event"])
        while True:
            is_last_try = context.closing.is_set()
            try:
                async with self._connection() as client:
                    await self._publish_until_closing(client)
                return
            except (aiomqtt.MqttError, RigError, OSError) as error:
                self._report(error)
            finally:
                await self._mark.save()
                if self._built_in:
                    await self._built_in.stop()
            if is_last_try or context.daemon_died:
                return
            await context.rest(self._backoff.wait_s * random.uniform(0.7, 1))

    async def _server(self) -> Server:
        if self._built_in is None:
            assert self._context.plan.mqtt is not None
            server = Server.of(self._context.plan.mqtt)
            line = f"MQTT: publishing under {self._root}/ on {server}"
        else:
            await self._built_in.start()
            self._mark["port"] = port = self._built_in.port
            server = Server.of(Mqtt.model_validate({"url": f"mqtt://127.0.0.1:{port}"}))
            line = f'MQTT: mosquitto_sub -h 127.0.0.1 -p {port} -v -t "{self._root}/#"'
        if line != self._told:
            self._context.tell(line)
            self._told = line
        return server

    @contextlib.asynccontextmanager
    async def _connection(self) -> AsyncIterator[_Client]:
        server, status = await self._server(), self._context.status
        client = _Client(
            server.host,
            server.port,
            username=server.user,
            password=server.password(),
            identifier=f"rigd-{status['name']}-{status['run'][:8]}",
            will=aiomqtt.Will(f"{self._root}/availability", "offline", qos=1, retain=True),
            tls_context=server.tls_context() if server.tls else None,
            timeout=TIMEOUT_S,
            keepalive=_KEEPALIVE_S,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_quiet_logger(),
        )
        async with contextlib.AsyncExitStack() as stack:
            try:
                await stack.enter_async_context(client)
                yield client
            except BaseException:
                client.hang_up()
                raise

    async def _publish_until_closing(self, client: _Client) -> None:
        context = self._context
        self._published.clear()
        events_from = time.monotonic() + (HEAD_START_S if self._backoff.failures else 0)
        beat_at, forecast = 0.0, None
        await client.publish(f"{self._root}/availability", "online", qos=1, retain=True)
        while not context.closing.is_set():
            client.check()
            if (now := time.monotonic()) >= beat_at:
                beat_at, forecast = now + HEARTBEAT_S, self._forecast()
                self._published.pop("status", None)
                if self._built_in:
                    self._built_in.check()
            await self._publish_state(client, forecast)
            if now >= events_from:
                is_behind = await self._publish_events(client)
                self._recover()
                if is_behind:
                    continue
            await context.rest(TICK_S)
        while await self._publish_events(client) and not context.daemon_died:
            pass
        self._published.clear()
        await self._publish_state(client, self._forecast())
        await client.publish(f"{self._root}/availability", "offline", qos=1, retain=True)
        if self._built_in:
            await asyncio.sleep(_LINGER_S)
        self._recover()

    def _forecast(self) -> RunForecast | None:
        return current_forecast(self._context.folder, self._context.status)

    async def _publish_state(self, client: _Client, forecast: RunForecast | None) -> None:
        context, status = self._context, self._context.status
        summary = topics.status_payload(status, context.silence, context.daemon_died, forecast, context.plan)
        payloads, readings = [("status", summary)], topics.readings_in(status)
        # At a heartbeat the forecast may be new, and readings may have grown stale.
        if readings != self._readings or "status" not in self._published:
            payloads[:0] = topics.reading_payloads(status, forecast, context.plan)
        self._readings = readings
        for topic, payload in payloads:
            if (news := topics.news_in(payload)) != self._published.get(topic):
                qos = 1 if topic == "status" else 0
                await client.publish(f"{self._root}/{topic}", topics.encode(payload), qos, retain=True)
                self._published[topic] = news

    async def _publish_events(self, client: _Client) -> bool:
        """Publish the next events, and say whether more may be waiting."""
        try:
            events = await self._feed.after(self._mark["event"])
        except StoreError:
            return False  # the status goes on, and tells of it
        for event in events:
            payload = topics.encode(topics.event_payload(self._context.status, event))
            await client.publish(f"{self._root}/event/{event.kind}", payload, qos=1)
            self._mark["event"] = event.number
        await self._mark.save()
        return len(events) == _EVENTS_AT_ONCE

    def _report(self, error: Exception) -> None:
        section = self._context.plan.mqtt
        if isinstance(error, aiomqtt.exceptions.MqttConnectError):
            cause = f"it refuses rigd ({error.rc}); check the user in the url, and the password"
        else:
            cause = explain(error) or str(error)
        fault = f"{f'the broker {Server.of(section)}' if section else 'the built-in broker'}: {cause}"
        if fault != self._fault:
            log.warning("cannot publish to %s", fault)
        self._fault = fault
        self._backoff.fail()
        if self._backoff.failures > 1:  # a broker's quick restart needs nobody's attention
            self._context.problem("mqtt", f"cannot publish to {fault}")

    def _recover(self) -> None:
        if self._fault:
            log.info("publishing again")
        self._fault = None
        self._backoff.reset()
        self._context.problem("mqtt", None)


def _quiet_logger() -> logging.Logger:
    """The libraries would repeat at each try what is reported here once."""
    logger = logging.getLogger("mqtt")
    logger.setLevel(logging.CRITICAL)
    return logger
