"""`rigd check` and `rigd schema`."""

from dataclasses import asdict
from typing import Annotated

import typer

from rig.cli.options import JsonOption, PlanOption, print_json

ConnectOption = Annotated[
    bool, typer.Option("--connect", help="Also identify each instrument. Nothing is switched on.")
]


def check(name: PlanOption, connect: ConnectOption = False, as_json: JsonOption = False) -> None:
    """Validate a plan and explain what it will do."""
    from rig.plan.explanation import explain
    from rig.plan.load import load_plan
    from rig.plan.summary import print_identities, print_summary

    plan = load_plan(name)
    facts = explain(plan)
    if not as_json:
        print_summary(plan, facts)
    identities = None
    if connect:
        from rig.daemon.roll_call import identify

        identities = identify(plan)
    if as_json:
        print_json(asdict(facts) | {"identities": identities})
    elif identities:
        print_identities(identities)


def schema() -> None:
    """Print the JSON Schema of a plan, for editors."""
    from rig.plan.schema import plan_schema

    print_json(plan_schema())
