"""The `rigd` command: its table of commands, and the turning of errors into exit statuses."""

import sys

import typer

from analysis import DataError
from rig.cli import analyze
from rig.cli.check import check, schema
from rig.errors import InputError, RigError

app = typer.Typer(
    help="Run accelerated life tests of LEDs, and analyse them.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


@app.callback()
def _root() -> None:
    pass


app.add_typer(analyze.app, name="analyze")
app.command()(check)
app.command()(schema)


def main() -> None:
    try:
        app(prog_name="rigd")
    except (RigError, DataError) as error:
        print(f"rigd: {error}", file=sys.stderr)
        sys.exit(error.exit_status if isinstance(error, RigError) else InputError.exit_status)
