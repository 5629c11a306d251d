"""`rigd test-mail`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli.options import PlanOption

SmtpOption = Annotated[
    str | None, typer.Option("--smtp", help="A mail server's URL, in place of the plan's.")
]
OutboxOption = Annotated[
    Path | None, typer.Option("--dir", help="Also send the mail that a stopped run has left in its outbox.")
]


def test_mail(name: PlanOption, smtp: SmtpOption = None, dir: OutboxOption = None) -> None:  # noqa: PT028
    """Send a test message as a run of this plan would."""
    import asyncio

    from rig.core.folder import find_run
    from rig.outlets.mail.trial import email_of, send_left_over, send_trial
    from rig.plan.load import load_plan

    plan = load_plan(name)
    email, folder = email_of(plan, smtp), dir and find_run(dir)
    print(asyncio.run(send_trial(plan.name, email)))
    if folder:
        print(asyncio.run(send_left_over(folder, email)))
