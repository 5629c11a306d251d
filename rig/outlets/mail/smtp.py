"""One visit to the mail server."""

import asyncio
import contextlib
import ssl
from collections.abc import AsyncIterator, Collection
from dataclasses import dataclass
from email import message_from_bytes
from email.utils import parseaddr

import aiosmtplib

from rig.core.errors import InputError, RigError
from rig.outlets.mail.letter import POLICY, address
from rig.outlets.server import Server, explain
from rig.plan.services import Email

TIMEOUT_S = 20.0
_ACCEPTING_S = 120.0  # a server may scan a message before it answers, and giving up then would send it twice


class MailError(RigError):
    """The server cannot be used."""


class LoginError(MailError):
    """Trying again too often would have the account locked."""


@dataclass(frozen=True)
class Receipt:
    """What a mail server did with one message."""

    settled: list[str]  # recipients who have it, or who never will
    refusal: str | None = None
    try_again: bool = False


class Visit:
    """One open connection to the mail server, over which several messages may go."""

    def __init__(self, client: aiosmtplib.SMTP, email: Email) -> None:
        self._client, self._email = client, email

    async def send(self, sealed: bytes, settled: Collection[str] = ()) -> Receipt:
        """Send a message to the plan's present recipients, so that a mended address also mends waiting mail."""
        message = message_from_bytes(sealed, policy=POLICY)
        address(message, self._email)
        recipients = [mailbox for to in self._email.to if (mailbox := parseaddr(to)[1]) not in settled]
        if not recipients:
            return Receipt([])
        try:
            refused, _ = await self._client.send_message(message, recipients=recipients, timeout=_ACCEPTING_S)
        except aiosmtplib.SMTPRecipientsRefused as error:
            refused = {e.recipient: aiosmtplib.SMTPResponse(e.code, e.message) for e in error.recipients}
            if not settled:  # nobody has it, so it waits until the plan or the server is mended
                return Receipt([], _refusals(refused), try_again=True)
        except (aiosmtplib.SMTPSenderRefused, aiosmtplib.SMTPDataError) as error:
            what = f"the sender {error.sender}" if hasattr(error, "sender") else "the message"
            return Receipt([], f"it refuses {what} ({_reply(error.code, error.message)})", try_again=True)
        later = [mailbox for mailbox, reply in refused.items() if reply.code < 500]
        return Receipt([to for to in recipients if to not in later], _refusals(refused), bool(later))


@contextlib.asynccontextmanager
async def visit(email: Email) -> AsyncIterator[Visit]:
    """Connect and log in. STARTTLS is used if offered, and is required before a password leaves the machine."""
    server = Server.of(email)
    password = server.password()
    if server.user and password is None:
        raise InputError(f"the user {server.user} has no password; put it in {email.DEFAULT_VARIABLE}")
    client = aiosmtplib.SMTP(
        hostname=server.host,
        port=server.port,
        use_tls=server.tls,
        start_tls=False if server.tls else None,
        tls_context=_tls_context(server),
        timeout=TIMEOUT_S,
    )
    link = None
    try:
        await client.connect()
        link = client.transport
        is_plain = client.get_transport_info("ssl_object") is None
        if is_plain and (email.ca_file or (server.user and not server.is_local)):
            raise MailError("it offers no STARTTLS, and a login or a ca_file needs TLS; try smtps://")
        if server.user and password is not None:
            await client.login(server.user, password)
        yield Visit(client, email)
        with contextlib.suppress(aiosmtplib.SMTPException, OSError):
            await client.quit(timeout=2)
    except aiosmtplib.SMTPAuthenticationError as error:
        # Its own words are left out: some servers repeat what they were sent.
        kind = LoginError if error.code >= 500 else MailError
        raise kind(f"it refuses the login of {server.user} ({error.code}); check the password") from None
    except aiosmtplib.SMTPResponseException as error:
        raise MailError(f"it answers {_reply(error.code, error.message)}") from None
    except (aiosmtplib.SMTPException, OSError, UnicodeError) as error:
        raise MailError(explain(error) or " ".join(str(error).split()) or "the connection was lost") from None
    finally:
        client.close()
        if isinstance(link, asyncio.Transport):
            link.abort()  # TLS would wait for the server's own goodbye


def _tls_context(server: Server) -> ssl.SSLContext:
    """Verify the server's certificate and name, unless it is a relay on this machine that gets no password.

    Such a relay usually has a certificate that it made itself, for a name other than localhost, and nothing
    on the way to it can listen in. A `ca_file` is still held to.
    """
    context = server.tls_context()
    if server.is_local and not server.user:
        context.check_hostname = False
        if not server.section.ca_file:
            context.verify_mode = ssl.CERT_NONE
    return context


def _refusals(refused: dict[str, aiosmtplib.SMTPResponse]) -> str | None:
    each = [f"{mailbox} ({_reply(reply.code, reply.message)})" for mailbox, reply in refused.items()]
    return f"it refuses {', '.join(each)}" if each else None


def _reply(code: int, text: str) -> str:
    return f"{code} {' '.join(text.split())[:200]}"
