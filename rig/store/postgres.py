"""Connections to a PostgreSQL server, none of which waits for ever."""

import logging
import time
from collections.abc import Generator
from typing import Any

import psycopg
from sqlalchemy import Engine, create_engine

from rig.store.address import Server

logging.getLogger("psycopg").addHandler(logging.NullHandler())  # what it warns of, it also raises

# A frozen server's kernel still answers for it, so no TCP setting notices.
SILENCE_S = 20.0

# Without these a server whose cable is pulled holds its clients for a quarter of an hour.
LIBPQ_DEFAULTS = {
    "application_name": "rigd",
    "client_encoding": "utf8",
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
}


class _Connection(psycopg.Connection[Any]):
    """A psycopg connection that gives up on a server that has fallen silent."""

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        """Wait for an exchange with the server, but no longer than it may be silent. Every exchange comes here."""
        try:
            return super().wait(_until_silent(gen), *arguments, **options)
        except TimeoutError:
            self.close()
            raise psycopg.OperationalError(f"the server has not answered for {SILENCE_S:g} s") from None


def _until_silent(exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
    """Pass an exchange on, and raise TimeoutError once the server has been silent too long.

    psycopg sends an exchange the socket's readiness, or zero each time it has waited in vain.
    """
    heard = time.monotonic()
    try:
        wanted = next(exchange)
        while True:
            if ready := (yield wanted):
                heard = time.monotonic()
            elif time.monotonic() - heard > SILENCE_S:
                raise TimeoutError
            wanted = exchange.send(ready)
    except StopIteration as end:
        return end.value


def engine_of(server: Server, write: bool, lock_wait_s: float) -> Engine:
    defaults: dict[str, Any] = {k: v for k, v in LIBPQ_DEFAULTS.items() if k not in server.url.query}
    url = server.url
    named = url.translate_connect_args(username="user", database="dbname")
    named |= {key: ",".join(values) for key, values in url.normalized_query.items()}

    def connect() -> _Connection:
        connection = _Connection.connect(psycopg.conninfo.make_conninfo(**defaults | named | server.secrets))
        try:
            connection.execute(
                f"SET lock_timeout = '{lock_wait_s}s'; SET idle_in_transaction_session_timeout = '2min';"
                f"SET TIME ZONE 'UTC'; SET DateStyle = ISO; SET extra_float_digits = 3;"
                f"SET default_transaction_read_only = {not write}"
            )
            connection.commit()
        except BaseException:
            connection.close()
            raise
        return connection

    return create_engine(
        "postgresql+psycopg://",
        creator=connect,
        isolation_level="READ COMMITTED" if write else "REPEATABLE READ",
        pool_pre_ping=True,
    )
