"""`rigd analyze`: the table of methods."""

import typer

app = typer.Typer(help="Analyse a run, or a file of lives or measurements.", no_args_is_help=True)


@app.callback()
def _methods() -> None:
    pass
