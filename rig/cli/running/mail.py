"""`rigd test-mail`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.core.errors import InputError

PlanOption = Annotated[
    str | None,
    typer.Option("--plan", help="A plan's file. Without it, --dir only sends the run's waiting mail."),
]
SmtpOption = Annotated[
    str | None, typer.Option("--smtp", help="A mail server's URL, in place of the plan's.")
]
OutboxOption = Annotated[
    Path | None, typer.Option("--dir", help="Also send the mail that a stopped run has left in its outbox.")
]


def test_mail(name: PlanOption = None, smtp: SmtpOption = None, dir: OutboxOption = None) -> None:  # noqa: PT028
    """Send a test message as a run of this plan would."""
    import asyncio

    from rig.core.folder import find_run
    from rig.outlets.mail.trial import email_of, send_left_over, send_trial
    from rig.plan.load import load_plan
    from rig.store.reader import Reader

    folder = dir and find_run(dir)
    plan = load_plan(name) if name else None
    if plan is None and folder:
        with Reader(folder.database) as reader:
            plan = reader.info.plan
    if plan is None:
        raise InputError("name a plan with --plan, or with --dir a run whose mail is waiting")
    email = email_of(plan, smtp)
    if name:
        print(asyncio.run(send_trial(plan.name, email)))
    if folder:
        print(asyncio.run(send_left_over(folder, email)))
