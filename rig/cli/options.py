"""Options and output that several commands share."""

import json
from pathlib import Path
from typing import Annotated

import typer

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


def print_json(result: object) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))
