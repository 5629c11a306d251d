"""What a message says, and its making into mail with a text and an HTML form."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime

import jinja2

from rig.core.wording import aligned
from rig.plan.services import Email

POLICY = SMTP.clone(cte_type="7bit")  # not every server takes eight bits
_CONTROLS = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


@dataclass(frozen=True)
class Item:
    """An entry in a list: its point, and then the particulars."""

    lead: str
    rest: str = ""


@dataclass(frozen=True)
class Plot:
    """A picture, shown in the HTML form."""

    name: str
    description: str
    png: bytes


@dataclass(frozen=True)
class Section:
    """All is plain text, in which `backticks` mark a command. The parts are shown in this order."""

    title: str
    lines: Sequence[str] = ()
    items: Sequence[Item] = ()
    table: Sequence[Sequence[str]] = ()  # the first row is the header
    notes: Sequence[str] = ()
    plot: Plot | None = None
    urgent: bool = False
    marked: Sequence[int] = ()  # the table's rows that stand out
    link: str | None = None


@dataclass(frozen=True)
class Letter:
    """One message, before it is given its form."""

    key: str  # unique among all messages of all rigs
    subject: str
    simulated: bool
    lines: Sequence[str]
    sections: Sequence[Section] = ()
    footer: str = ""
    tables: dict[str, str] = field(default_factory=dict)  # CSV to attach, by file name


def seal(letter: Letter, email: Email) -> bytes:
    message = EmailMessage(POLICY)
    message["Subject"] = " ".join(_plain(f"{'[SIMULATED] ' * letter.simulated}{letter.subject}").split())
    address(message, email)
    message["Date"] = format_datetime(datetime.now(UTC))
    message["Message-ID"] = f"<{letter.key}@rigd.invalid>"
    message["Auto-Submitted"] = "auto-generated"  # no out-of-office replies
    message.set_content(_render("letter.txt", letter))
    message.add_alternative(_render("letter.html", letter), subtype="html")
    *_, html = message.iter_parts()
    for index, section in enumerate(letter.sections):
        if plot := section.plot:
            cid = f"<plot{index}.{letter.key}@rigd.invalid>"
            html.add_related(plot.png, "image", "png", cid=cid, filename=plot.name, disposition="inline")
    for name, text in letter.tables.items():
        message.add_attachment(text.encode(), "text", "csv", filename=name, params={"charset": "utf-8"})
    return message.as_bytes()


def address(message: EmailMessage, email: Email) -> None:
    del message["From"], message["To"]
    message["From"] = email.sender
    if email.to:
        message["To"] = ", ".join(email.to)


def _plain(text: str) -> str:
    return _CONTROLS.sub("\ufffd", text.replace("\r\n", "\n"))


@functools.cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("rig.outlets.mail"),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
    templates.filters["aligned"] = aligned
    return templates


def _render(template: str, letter: Letter) -> str:
    return _plain(_templates().get_template(template).render(letter=letter))
