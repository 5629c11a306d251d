"""The read-only page of a run. `static/` draws it from the JSON that `state`, `log` and `curves` make."""

import time

from rig.forecast.result import LifeEstimate, current_forecast
from rig.outlets.context import Context
from rig.outlets.page.server import Page, listen
from rig.outlets.page.state import Moment, ShownRun

_SILENT_AFTER_S = 15.0


async def serve(context: Context) -> None:
    def moment() -> Moment:
        silent_s = time.monotonic() - context.heard_at
        stale = context.daemon_died or silent_s > _SILENT_AFTER_S
        return Moment(context.status, context.plan, context.folder, silent_s if stale else None)

    def life() -> dict[str, LifeEstimate]:
        """Take it from the forecast, since a fit would load scipy into this process for good."""
        forecast = current_forecast(context.folder, context.status)
        return forecast.get("life", {}) if forecast else {}

    if context.closing.is_set():
        return
    web = context.plan.web
    try:
        listener = listen(web.host, web.port)
        context.problem("page", None)
    except (OSError, UnicodeError) as error:
        listener = listen("127.0.0.1", web.port)
        cause = error.strerror if isinstance(error, OSError) else "it is not a host's name"
        context.problem("page", f"the page cannot listen on {web.host} ({cause}); it is on this machine only")
    shown = ShownRun(context.reader, moment, life)
    page = Page(lambda _: shown, context.closing)

    def announce(address: str) -> None:
        context.page_address = address
        context.tell(f"Live page: {address}")

    await page.serve(listener, announce)
