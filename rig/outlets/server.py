"""A broker's or a mail server's address, as the plan gives it, and the words for not getting through."""

import ssl
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

from rig.core.errors import InputError
from rig.plan.services import Email, Mqtt, is_loopback

_PORTS = {"mqtt": 1883, "mqtts": 8883, "smtp": 25, "smtps": 465}
_SUBMISSION_PORT = 587


class _ClosingSocket(ssl.SSLSocket):
    """paho leaves a socket open when its handshake fails."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


@dataclass(frozen=True)
class Server:
    """The address of a broker or a mail server, and how to log in to it."""

    host: str
    port: int
    user: str | None
    tls: bool  # from the first byte
    section: Mqtt | Email

    @classmethod
    def of(cls, section: Mqtt | Email) -> "Server":
        url = urlsplit(section.url or "")
        port = _SUBMISSION_PORT if url.scheme == "smtp" and url.username else _PORTS[url.scheme]
        user = unquote(url.username) if url.username else None
        return cls(url.hostname or "", url.port or port, user, url.scheme.endswith("s"), section)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_local(self) -> bool:
        return is_loopback(self.host)

    def password(self) -> str | None:
        if self.user:
            return self.section.password()
        if self.section.password_env or self.section.password_file:
            raise InputError("there is a password but no user; put the user in the url, as in ://rigd@host")
        return None

    def tls_context(self) -> ssl.SSLContext:
        """Return TLS settings that verify the certificate and the host's name."""
        context = ssl.create_default_context()
        context.sslsocket_class = _ClosingSocket
        if ca_file := self.section.ca_file:
            try:
                context.load_verify_locations(Path(ca_file).expanduser())
            except OSError as error:
                cause = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
                raise InputError(f"cannot read the ca_file {ca_file}: {cause}") from None
        return context


def explain(error: BaseException) -> str | None:
    """Put the network's or TLS's part in an error into words, wherever a library has wrapped it."""
    link: BaseException | None = error
    while link is not None:
        if isinstance(link, ssl.SSLCertVerificationError):
            return (
                f"its certificate is not trusted ({link.verify_message.rstrip('.')}); "
                "check the host's name, or name its authority's certificate as ca_file"
            )
        if isinstance(link, ssl.SSLError):
            return f"TLS failed ({link.reason or 'no answer'}); check the url's scheme and port"
        if isinstance(link, ConnectionRefusedError):
            return "the connection is refused"
        if isinstance(link, TimeoutError):
            return "it does not answer"
        link = link.__cause__ or link.__context__
    return None
