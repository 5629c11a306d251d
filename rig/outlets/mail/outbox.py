"""Mail waits in mail/outbox/ until the server has taken it, and then lies in mail/."""

import asyncio
import contextlib
import logging
import time
from functools import partial
from pathlib import Path

from rig.core.backoff import Backoff
from rig.core.errors import RigError
from rig.core.folder import write_whole
from rig.outlets.context import Context
from rig.outlets.mail.smtp import LoginError, visit
from rig.outlets.server import Server
from rig.outlets.stalls import Impatient
from rig.plan.services import Email

log = logging.getLogger(__name__)

FIRST_RETRY_S, LONGEST_RETRY_S = 1.0, 120.0
LOGIN_RETRY_S = 900.0
PATIENCE_S = 7.0  # at closing, with a server that makes no progress


class Outbox:
    """Keeps the messages that have not been sent yet, as files in the run's folder.

    What the disk will not take is held in memory, because a full disk is just when an alert must get out.
    """

    def __init__(self, folder: Path, email: Email) -> None:
        self.email = email
        self.folder = folder / "outbox"
        self.unsaved: dict[str, bytes] = {}
        self.progress_at = 0.0
        self.refusal: str | None = None  # the server's last word on a sender, a recipient or a message
        self._archive, self._disk = folder, Impatient()
        self._settled: dict[str, list[str]] = {}
        self._sent: set[str] = set()  # and not yet moved

    def post(self, name: str, sealed: bytes) -> None:
        """Put a message into the outbox. Any thread may call this, since the courier sees only whole messages."""
        try:
            if not ((self._archive / name).exists() or (self.folder / name).exists()):
                self._write(name, sealed)
        except OSError:
            self.unsaved[name] = sealed

    def save(self) -> None:
        """Catch up with what the disk would not take."""
        with contextlib.suppress(OSError):
            for name in list(self._sent):  # a write that was given up may have ended since
                if (self.folder / name).exists():
                    self._disk.call(partial((self.folder / name).replace, self._archive / name))
            for name, sealed in list(self.unsaved.items()):
                self._write(name, sealed)
                del self.unsaved[name]

    def _write(self, name: str, sealed: bytes) -> None:
        folder = self.folder if self.email.url else self._archive
        self._store(folder / name, sealed)

    def _store(self, path: Path, content: str | bytes) -> None:
        def write() -> None:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, content)

        self._disk.call(write)

    def waiting(self) -> list[str]:
        """Name the unsent messages, alerts first and otherwise by date."""
        names = {*self.unsaved}
        with contextlib.suppress(OSError):
            names.update(path.name for path in self.folder.glob("*.eml"))
        return sorted(names - self._sent, key=lambda name: ("alert" not in name, name))

    async def deliver(self) -> int:
        """Try each message once. Returns how many have gone."""
        tried: set[str] = set()
        gone, refusal = 0, None
        async with visit(self.email) as server:
            while name := next((name for name in self.waiting() if name not in tried), None):
                tried.add(name)
                try:
                    sealed = self.unsaved.get(name) or (self.folder / name).read_bytes()
                except OSError as error:
                    refusal = f"{name} cannot be read: {error.strerror}"
                    continue
                settled = self._settled_for(name)
                receipt = await server.send(sealed, settled)
                self.progress_at = time.monotonic()
                settled += receipt.settled
                refusal = receipt.refusal or refusal
                if not receipt.try_again:
                    self._file(name, sealed)
                    gone += 1
                elif receipt.settled:
                    with contextlib.suppress(OSError):
                        self._store(self._receipts(name), "\n".join(settled))
        self.refusal = refusal
        return gone

    def _receipts(self, name: str) -> Path:
        """Lists who has a message already, while the server puts off its other recipients."""
        return self.folder / f"{name}.delivered"

    def _settled_for(self, name: str) -> list[str]:
        if name not in self._settled:
            self._settled[name] = []
            with contextlib.suppress(OSError, UnicodeError):
                self._settled[name] = self._receipts(name).read_bytes().decode().splitlines()
        return self._settled[name]

    def _file(self, name: str, sealed: bytes) -> None:
        self._sent.add(name)
        del self._settled[name]
        with contextlib.suppress(OSError):
            if self.unsaved.pop(name, None) and not (self.folder / name).exists():
                self._store(self._archive / name, sealed)
            else:
                self._disk.call(partial((self.folder / name).replace, self._archive / name))
            self._receipts(name).unlink(missing_ok=True)
            self._sent.remove(name)


class Courier:
    """Sends what is in the outbox to the mail server, and tries again after a failure."""

    def __init__(self, context: Context, outbox: Outbox) -> None:
        self._context, self._outbox = context, outbox
        self._server = Server.of(outbox.email)
        self._wake = asyncio.Event()
        self._backoff = Backoff(FIRST_RETRY_S, LONGEST_RETRY_S)
        self._fault: str | None = None
        self._locked_out = self._finishing = False

    def wake(self, urgent: bool) -> None:
        if not self._backoff.failures or (urgent and not self._locked_out):
            self._wake.set()

    async def run(self) -> None:
        while True:
            is_last_try = self._finishing
            self._wake.clear()
            delay_s = await self._try() if self._outbox.waiting() or self._backoff.failures else None
            if is_last_try:
                return
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(delay_s):
                    await self._wake.wait()

    async def finish(self, running: asyncio.Task[None]) -> None:
        self._finishing = True
        self._wake.set()
        self._outbox.progress_at = time.monotonic()
        while not running.done() and (left_s := self._outbox.progress_at + PATIENCE_S - time.monotonic()) > 0:
            await asyncio.wait([running], timeout=left_s)
        running.cancel()
        if waiting := len(self._outbox.waiting()):
            command = self._context.folder.command("test-mail", "--smtp", str(self._outbox.email.url))
            self._context.tell(
                f"Mail: {waiting} not sent, waiting in {self._outbox.folder} for the next start, or for `{command}`."
            )

    async def _try(self) -> float | None:
        """Returns the time until the next try."""
        self._locked_out = False
        try:
            fault = None
            if self._outbox.waiting():  # the operator may have deleted what was refused
                await self._outbox.deliver()
                fault = self._outbox.refusal
        except RigError as error:
            fault, self._locked_out = str(error), isinstance(error, LoginError)
        if fault != self._fault:
            log.log(
                logging.WARNING if fault else logging.INFO, "%s: %s", self._server, fault or "mail goes again"
            )
        self._fault = fault
        self._context.problem("mail", fault and f"mail is not getting through to {self._server}: {fault}")
        is_waiting = bool(self._outbox.waiting())
        if not (fault and is_waiting):
            self._backoff.reset()
            return 0.0 if is_waiting else None  # posted while the visit was ending
        wait_s = self._backoff.fail()
        return LOGIN_RETRY_S if self._locked_out else wait_s
