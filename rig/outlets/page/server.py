"""The page's socket and routes."""

import asyncio
import contextlib
import errno
import ipaddress
import json
import logging
import math
import socket
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from rig.core.errors import InputError, RigError
from rig.outlets.page.log import log_page
from rig.outlets.page.state import ShownRun, describe
from rig.plan.services import is_loopback
from rig.store.errors import StoreError

POLL_S = 2.0
_FAREWELL_S = 1.5  # an open page has this long to fetch the run's last curves and events

_STATIC = Path(__file__).with_name("static")
# Not left to `mimetypes`: on Windows the registry often calls a script text/plain, which browsers refuse.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",
    "Server": "rigd",
}

_log = logging.getLogger(__name__)
# Someone who types https:// sends bytes that are not HTTP. That is no fault of the run's.
_log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))


def listen(host: str, port: int) -> socket.socket:
    """Listen on this port or, if it is taken or forbidden, on a free one."""
    family, *_, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))  # IPv4 first
    try:
        return socket.create_server(address, family=family)
    except OSError as error:
        if error.errno not in (errno.EADDRINUSE, errno.EACCES):
            raise
        return socket.create_server((address[0], 0, *address[2:]), family=family)


class Page:
    """Serves one run at `/` or, given an `overview`, that at `/` and each run at `/run/ID/`.

    `find` returns the run with an id, or the only one for None. The state has a thread of its own, so it is
    shown even while the store hangs.
    """

    def __init__(
        self,
        find: Callable[[str | None], ShownRun],
        closing: asyncio.Event,
        overview: Callable[[], object] | None = None,
    ) -> None:
        self._find, self._closing, self._overview = find, closing, overview
        self._state_thread = ThreadPoolExecutor(1, "page-state")
        self._store_threads = ThreadPoolExecutor(2, "page-store")
        self._polled_at = -math.inf
        self._told_the_end = asyncio.Event()

    async def serve(self, listener: socket.socket, announce: Callable[[str], None]) -> None:
        """Serve the page until `closing` is set."""
        host, port = listener.getsockname()[:2]
        app = web.Application(middlewares=[_local_names_only, _errors] if is_loopback(host) else [_errors])
        app.on_response_prepare.append(_add_headers)
        self._add_routes(app.router)
        runner = web.AppRunner(
            app, access_log=None, logger=_log, handler_cancellation=True, shutdown_timeout=1
        )
        await runner.setup()
        try:
            await web.SockSite(runner, listener).start()
            announce(f"http://{_shown(host)}:{port}/")
            await self._closing.wait()
            if time.monotonic() - self._polled_at < 2 * POLL_S:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._told_the_end.wait(), POLL_S)
                    await asyncio.sleep(_FAREWELL_S)
        finally:
            await runner.cleanup()
            listener.close()
            for threads in (self._state_thread, self._store_threads):
                threads.shutdown(wait=False, cancel_futures=True)

    def _add_routes(self, router: web.UrlDispatcher) -> None:
        files = {path.name: _file(path) for path in _STATIC.iterdir() if path.suffix in _TYPES}
        for base in ("/", "/run/{run}/") if self._overview else ("/",):
            router.add_get(base, files["overview.html" if self._overview and base == "/" else "index.html"])
            router.add_get(f"{base}data/state", self._state)
            router.add_get(f"{base}data/log", self._log)
            router.add_get(f"{base}data/life", self._life)
            router.add_get(base + "data/{chart:voltage|wear|light|climate}", self._curves)
            for name, send in files.items():
                router.add_get(f"{base}static/{name}", send)
        if self._overview:
            router.add_get("/data/runs", self._runs)

    def _run(self, request: web.Request) -> ShownRun:
        return self._find(request.match_info.get("run"))

    async def _runs(self, _: web.Request) -> web.Response:
        assert self._overview is not None
        return await _answer(self._store_threads, self._overview)

    async def _life(self, request: web.Request) -> web.Response:
        return await _answer(self._store_threads, lambda: {"groups": list(self._run(request).life().items())})

    async def _state(self, request: web.Request) -> web.Response:
        """An open page waits here between its polls, and so is handed the run's last state."""
        if "wait" in request.query:
            self._polled_at = time.monotonic()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._closing.wait(), POLL_S)
        if closing := self._closing.is_set():
            self._told_the_end.set()
        return await _answer(
            self._state_thread, lambda: describe(self._run(request).moment()) | {"closing": closing}
        )

    async def _log(self, request: web.Request) -> web.Response:
        topic = request.query.get("topic", "all")
        after, before = (_number(request, key) for key in ("after", "before"))
        return await _answer(
            self._store_threads, lambda: log_page(self._run(request).reader, topic, after, before)
        )

    async def _curves(self, request: web.Request) -> web.Response:
        chart, query = request.match_info["chart"], request.query
        span = _number(request, "from"), _number(request, "to")

        def read() -> object:
            from rig.outlets.page import curves  # loads numpy, which a page that nobody opens does without

            reader = self._run(request).reader
            if chart == "climate":
                return curves.climate(reader, *span)
            devices = curves.choose(reader, query.get("group"), query.get("string"), query.get("led"))
            return {"voltage": curves.voltage, "wear": curves.wear, "light": curves.light}[chart](
                reader, devices, *span
            )

        return await _answer(self._store_threads, read)


async def _answer(threads: ThreadPoolExecutor, read: Callable[[], object]) -> web.Response:
    text = await asyncio.get_running_loop().run_in_executor(
        threads, lambda: json.dumps(read(), separators=(",", ":"), allow_nan=False)
    )
    return web.json_response(text=text)


def _number(request: web.Request, key: str) -> float | None:
    if key not in request.query:
        return None
    with contextlib.suppress(ValueError):
        if math.isfinite(number := float(request.query[key])):
            return number
    raise InputError(f"{key} must be a number")


def _file(path: Path) -> Handler:
    """Read once, so that upgrading rigd under a running test cannot part the page from its server."""
    body = path.read_bytes()

    async def send(_: web.Request) -> web.Response:
        return web.Response(body=body, content_type=_TYPES[path.suffix], charset="utf-8")

    return send


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


@web.middleware
async def _errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except RigError as error:
        return web.json_response({"error": str(error)}, status=503 if isinstance(error, StoreError) else 400)


@web.middleware
async def _local_names_only(request: web.Request, handler: Handler) -> web.StreamResponse:
    """A site whose name is made to resolve to 127.0.0.1 could otherwise read the run through a browser."""
    try:
        name = urlsplit(f"//{request.headers.get('Host', '')}").hostname or ""
    except ValueError:
        name = ""
    if not is_loopback(name):
        raise web.HTTPForbidden(
            text="This page answers only to localhost and loopback addresses. "
            "To open it to the network, set web.host in the plan.\n"
        )
    return await handler(request)


def _shown(host: str) -> str:
    if ipaddress.ip_address(host).is_unspecified:
        return socket.gethostname()
    return f"[{host}]" if ":" in host else host
