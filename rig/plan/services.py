"""The plan's sections for the database, the broker, the mail and the page."""

import datetime
import ipaddress
import os
from pathlib import Path
from typing import Annotated, ClassVar
from urllib.parse import parse_qs, urlsplit
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field

from rig.core.errors import InputError
from rig.plan.document import PASSWORD_REMEDY, decode
from rig.plan.fields import Line, MailAddress, Recipients, Section, TimeOfDay, Timezone, matching


def is_loopback(host: str) -> bool:
    """Say whether a host's name or address can only mean this machine."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower().rstrip(".") == "localhost"


def _url(*schemes: str, example: str) -> AfterValidator:
    """No message repeats any of the URL, where a mistyped password could hide."""

    def check(typed: str) -> str:
        try:
            url = urlsplit(typed)
            scheme, port = url.scheme.partition("+")[0], url.port
        except ValueError:
            raise ValueError(f"has a faulty host or port; write it like {example}") from None
        if url.password is not None or any("passw" in key.lower() for key in parse_qs(url.query)):
            raise ValueError(f"holds a password; {PASSWORD_REMEDY}")
        # A database may be reached through a file or a local socket, and with a driver of one's choice.
        is_database = "sqlite" in schemes
        if (scheme if is_database else url.scheme) not in schemes or "://" not in typed:
            raise ValueError(f"must begin with {':// or '.join(schemes)}://, as in {example}")
        if port == 0 or not (url.hostname or is_database) or " " in url.netloc:
            raise ValueError(f"has a faulty host or port; write it like {example}")
        return typed

    return AfterValidator(check)


_VARIABLE = matching(
    r"[A-Z_][A-Z0-9_]*", "must name an environment variable; write it in capitals, as in LAB_PASSWORD"
)


class Login(Section):
    """A section whose password comes from an environment variable, so that no plan holds one."""

    DEFAULT_VARIABLE: ClassVar[str]

    password_env: Annotated[str, _VARIABLE] | None = None
    """The environment variable that holds the password."""
    password_file: Line | None = None
    """The file that holds the password."""

    def password(self) -> str | None:
        """Read the password afresh. It is never kept."""
        if self.password_env:
            if self.password_env not in os.environ:
                raise InputError(f"{self.password_env} is not set; put the password in that variable")
            return os.environ[self.password_env]
        if self.password_file:
            try:
                return decode(Path(self.password_file).expanduser().read_bytes())[0].rstrip("\r\n")
            except (OSError, RuntimeError, UnicodeError) as error:
                cause = error.strerror if isinstance(error, OSError) else "no text is there"
                raise InputError(f"cannot read the password_file {self.password_file}: {cause}") from None
        return os.environ.get(self.DEFAULT_VARIABLE) or None


class Storage(Login):
    """A database that is fed from the run folder's SQLite file."""

    DEFAULT_VARIABLE = "RIGD_DB_PASSWORD"

    url: Annotated[
        Line, _url("postgresql", "postgres", "sqlite", example="postgresql://rigd@db.example.org/rigd")
    ]
    """Such as postgresql://rigd@db.example.org/rigd, without a password."""


class Mqtt(Login):
    """The broker. Without this section rigd starts one on loopback."""

    DEFAULT_VARIABLE = "RIGD_MQTT_PASSWORD"

    url: Annotated[Line, _url("mqtt", "mqtts", example="mqtts://rigd@broker.example.org")]
    """mqtt:// or, with TLS, mqtts://; a user name may precede the host."""
    ca_file: Line | None = None
    """The certificate authority to trust, where it is not one of the machine's."""


class Email(Login):
    """Nightly reports and alerts. Without a url they are saved in the run folder."""

    DEFAULT_VARIABLE = "RIGD_SMTP_PASSWORD"

    url: Annotated[Line, _url("smtp", "smtps", example="smtp://rigd@mail.example.org:587")] | None = None
    """smtp:// or, with TLS from the start, smtps://; a user name may precede the host."""
    sender: MailAddress = Field("rigd@localhost", alias="from")
    """The sender's address."""
    to: Recipients = ()
    """The recipients."""
    at: TimeOfDay = datetime.time(6)
    """The local time of the nightly report."""
    timezone: Timezone | None = None
    """Such as Europe/Prague. Default: the machine's."""
    ca_file: Line | None = None
    """The certificate authority to trust, where it is not one of the machine's."""

    def zone(self) -> ZoneInfo:
        if self.timezone:
            return ZoneInfo(self.timezone)
        import tzlocal

        try:
            return tzlocal.get_localzone()
        except (LookupError, ValueError) as error:
            raise InputError(
                "cannot tell this machine's time zone; set email.timezone in the plan"
            ) from error


class Web(Section):
    """The read-only live page."""

    host: Annotated[str, matching(r"[\w.:%-]+", "must be a host's name or address, such as 127.0.0.1")] = (
        "127.0.0.1"
    )
    """The address to listen on."""
    port: int = Field(8090, ge=0, le=65535)
    """A busy port falls back to a free one."""
