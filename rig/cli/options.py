"""Options and output that several commands share."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from rig.core.errors import InputError

PlanOption = Annotated[
    str, typer.Option("--plan", help="A plan's file: in the current folder, or a shipped one.")
]
DirOption = Annotated[
    Path | None, typer.Option("--dir", help="The run's folder. Default: the run under runs/.")
]
DbOption = Annotated[
    str | None, typer.Option("--db", help="Read from this database URL instead of a folder.")
]
RunOption = Annotated[str | None, typer.Option("--run", help="With --db: the run's name or id.")]
SeedOption = Annotated[
    int | None, typer.Option("--seed", min=0, help="Makes a simulation repeatable. Default: 1.")
]
FaultsOption = Annotated[str | None, typer.Option("--faults", help="A file of faults for the simulators.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def panel_option(panel: str | None, flag: str, words: str, **more: Any) -> Any:
    """Make an option that `--help` lists under the heading `panel`."""
    return typer.Option(flag, help=words, rich_help_panel=panel, **more)


def flag_quantity(flag: str, typed: str, dimension: str) -> float:
    """Read a flag's value, such as `7.4 mV`, as a plan would read it. An error names the flag."""
    from rig.plan.quantities import parse_quantity

    try:
        return parse_quantity(typed, dimension)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def print_json(result: object) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))
