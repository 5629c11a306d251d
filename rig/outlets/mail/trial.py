"""Mail that is sent by hand: a test message, and what a stopped run has left in its outbox."""

import socket
import uuid

from filelock import Timeout

from rig.core.errors import InputError, RigError
from rig.core.folder import RunFolder
from rig.outlets.mail.formatting import count
from rig.outlets.mail.letter import Letter, seal
from rig.outlets.mail.outbox import Outbox
from rig.outlets.mail.smtp import MailError, visit
from rig.outlets.process import outlets_lock
from rig.outlets.server import Server
from rig.plan.in_force import services_in_force
from rig.plan.model import Plan
from rig.plan.services import Email


def email_of(plan: Plan, smtp: str | None) -> Email:
    """Return the mail settings that a run would have, without asking for the other services' passwords."""
    alone = plan.model_copy(update={"storage": None, "mqtt": None})
    email = Email.model_validate(
        services_in_force(alone, simulate=False, db=None, mqtt=None, smtp=smtp)["email"]
    )
    if not email.url:
        raise InputError("the plan names no mail server, so its mail is only saved; add email.url, or --smtp")
    return email


async def send_trial(name: str, email: Email) -> str:
    lines = [
        f"rigd on {socket.gethostname()} can send mail to you.",
        f"While {name} runs, a report comes every day at {email.at:%H:%M} ({email.zone()}), also when "
        "nothing has failed. A hard failure, a trip or a lost instrument sends an alert at once.",
    ]
    letter = Letter(f"test.{uuid.uuid4().hex}", f"{name}: a test message from rigd", False, lines)
    try:
        async with visit(email) as server:
            receipt = await server.send(seal(letter, email))
        if receipt.refusal:
            raise MailError(receipt.refusal)
    except MailError as error:
        raise RigError(f"cannot send mail through {Server.of(email)}: {error}") from None
    return f"{Server.of(email)} took a test message for {', '.join(email.to)}. Check that it arrives."


async def send_left_over(folder: RunFolder, email: Email) -> str:
    outbox = Outbox(folder.mail, email)
    try:
        with outlets_lock(folder).acquire(timeout=0):
            gone = await outbox.deliver()
    except Timeout:
        return f"The run in {folder.path} is going, and sends its own mail."
    except MailError as error:
        outbox.refusal = str(error)
    except OSError as error:
        raise InputError(f"cannot use {folder.path}: {error.strerror}") from None
    if outbox.refusal:
        raise RigError(f"{len(outbox.waiting())} left in {outbox.folder}: {outbox.refusal}")
    return f"Sent {count(gone, 'waiting message')} from {outbox.folder}."
