"""Where a database is: a path or a URL, as `--db` and the plan give it."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from rig.core.errors import InputError
from rig.core.folder import RunFolder

FORMS = "postgresql://USER@HOST/DATABASE, sqlite:///FILE or a file's path"


@dataclass(frozen=True)
class Server:
    """A PostgreSQL server's address, with its passwords kept apart."""

    url: URL  # without its passwords, so that it may be shown
    secrets: dict[str, str] = field(repr=False)  # as libpq names them

    def __str__(self) -> str:
        return self.url.set(drivername="postgresql").render_as_string()


def locate(target: str | Path, password: str | None = None) -> Path | Server:
    """An SQLite file or a PostgreSQL server. No error repeats the text, which may hold a password."""
    if isinstance(target, str):
        text = target.strip()
        scheme, is_url, rest = text.partition("://")
        dialect = scheme.lower().partition("+")[0]
        if is_url and dialect in ("postgresql", "postgres"):
            return _server(rest, password)
        if is_url and dialect == "sqlite" and rest.startswith("/"):
            text = rest[1:]  # taken as it stands: a file's name may hold ?, % and #
        elif is_url or (re.search(r"^postgres(ql)?:|password=|:.*@", text) and not os.path.exists(text)):  # noqa: PTH110
            raise InputError(f"the database must be given as {FORMS}")
        if text in ("", ":memory:"):
            raise InputError(f"the database must be given as {FORMS}")
        target = Path(os.path.expanduser(text))  # noqa: PTH111 (Path's own raises for an unknown user)
    return RunFolder(target).database if os.path.isdir(target) else target  # noqa: PTH112 (never raises)


def _server(rest: str, password: str | None) -> Server:
    try:
        url = make_url(f"postgresql+psycopg://{rest}")
    except (ArgumentError, ValueError):
        url = None
    # An unescaped @ would leave the password's tail in the part that is shown.
    if url is None or "@" in f"{url.host}{url.database}" or (url.password and rest.count("@") > 1):
        raise InputError(
            "the database's URL cannot be read; write postgresql://USER@HOST:PORT/DATABASE "
            "and put the password in RIGD_DB_PASSWORD"
        )
    secrets = {key: values[-1] for key, values in url.normalized_query.items() if "password" in key.lower()}
    bare = URL.create(url.drivername, url.username, None, url.host, url.port, url.database, url.query)
    bare = bare.difference_update_query(secrets)
    if given := url.password or secrets.get("password") or password or os.environ.get("RIGD_DB_PASSWORD"):
        secrets["password"] = given
    return Server(bare, secrets)
