"""The built-in broker's process: amqtt on loopback. It prints its port, and ends when its input does."""

import asyncio
import logging
import os
import sys
from functools import partial
from typing import Any

from amqtt.broker import Broker

from rig.core.children import settle_child

_PARTING_S = 0.3  # for the last messages, or the last will, to reach the subscribers


class _Broker(Broker):  # type: ignore[misc]
    async def _publish_retained_messages_for_subscription(self, wish: tuple[str, int], session: Any) -> None:
        """amqtt would send each new client the retained topics that any other client has asked for."""
        if any(subscriber is session for subscriber, _ in self.subscriptions.get(wish[0], ())):
            await super()._publish_retained_messages_for_subscription(wish, session)


async def _serve(port: int) -> None:
    broker = _Broker(
        {
            "listeners": {"default": {"type": "external"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    welcome = partial(broker.stream_connected, listener_name="default")
    try:
        server = await asyncio.start_server(welcome, "127.0.0.1", port)
    except OSError:
        server = await asyncio.start_server(welcome, "127.0.0.1", 0)
    os.write(1, b"%d\n" % server.sockets[0].getsockname()[1])
    await asyncio.to_thread(sys.stdin.buffer.read)
    await asyncio.sleep(_PARTING_S)
    os._exit(0)  # amqtt's own shutdown waits for its subscribers


if __name__ == "__main__":
    settle_child()
    logging.disable()  # it reports each client that leaves as an error
    asyncio.run(_serve(int(sys.argv[1])))
