"""A real SMTP server on a free loopback port, which a test may stop and start again."""

import asyncio
import ssl
import threading
from email import message_from_bytes, policy

import pytest
import trustme
from aiosmtpd.smtp import SMTP, AuthResult


def read_mail(raw):
    return message_from_bytes(raw, policy=policy.default)


def body(message, kind="plain"):
    return message.get_body([kind]).get_content().replace("\r\n", "\n")


class MailServer:
    """`tls` is None, "starttls" or "smtps". `refuse` maps an address, or "DATA", to the reply for it."""

    USER, PASSWORD = "rig@lab", "sw0rdfish-ž#"

    def __init__(self, tls=None, authority=None, login=False, certified="127.0.0.1"):
        self.messages, self.recipients, self.logins, self.refuse = [], [], [], {}
        self.port = 0
        self._tls, self._login, self._context = tls, login, None
        if tls:
            self._context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            authority.issue_cert(certified).configure_cert(self._context)
        self._thread = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    @property
    def url(self):
        scheme = "smtps" if self._tls == "smtps" else "smtp"
        return f"{scheme}://{'rig%40lab@' * self._login}127.0.0.1:{self.port}"

    @property
    def subjects(self):
        return [message["Subject"] for message in self.messages]

    def start(self):
        self._stopping, listening = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve(listening)))
        self._thread.start()
        assert listening.wait(30)

    def stop(self):
        if self._thread:
            self._stopping.set()
            self._thread.join()
            self._thread = None

    async def _serve(self, listening):
        sessions = []

        def welcome():
            starttls = self._context if self._tls == "starttls" else None
            options = {"authenticator": self._check, "auth_require_tls": bool(starttls)}
            sessions.append(SMTP(self, hostname="mail.test", tls_context=starttls, **options))
            return sessions[-1]

        implicit = self._context if self._tls == "smtps" else None
        server = await asyncio.get_running_loop().create_server(welcome, "127.0.0.1", self.port, ssl=implicit)
        self.port = server.sockets[0].getsockname()[1]
        listening.set()
        await asyncio.to_thread(self._stopping.wait)
        server.close()
        await asyncio.sleep(0.05)
        for session in sessions:
            if session.transport:
                session.transport.abort()
        await asyncio.sleep(0.05)

    def _check(self, server, session, envelope, mechanism, given):
        self.logins.append((given.login.decode(), given.password.decode()))
        return AuthResult(success=self.logins[-1] == (self.USER, self.PASSWORD), handled=False)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self._login and not session.authenticated:
            return "530 Log in first"
        if address not in self.refuse:
            envelope.rcpt_tos.append(address)
        return self.refuse.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        if "DATA" in self.refuse and b"ALERT" in envelope.content:
            return self.refuse["DATA"]
        self.recipients.append(envelope.rcpt_tos)
        self.messages.append(read_mail(envelope.content))
        return "250 OK"


@pytest.fixture
def mail_server():
    with MailServer() as server:
        yield server


@pytest.fixture(scope="session")
def authority(tmp_path_factory):
    """Its certificate is in the file `authority.file`."""
    made = trustme.CA()
    made.file = str(tmp_path_factory.mktemp("authority") / "ca.pem")
    made.cert_pem.write_to_path(made.file)
    return made
