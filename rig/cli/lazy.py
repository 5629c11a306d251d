"""A table of commands, each imported only when it is asked for, so that a quick one starts quickly."""

import atexit
import gc
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

import typer
from typer.core import TyperGroup

from rig.core.garbage import without_collecting


def command_table(help: str, commands: Mapping[str, str], **options: Any) -> typer.Typer:
    """Make a group of commands. Each name maps to `module:object`, a function or a Typer of further commands."""

    class Table(TyperGroup):
        def list_commands(self, ctx: Any) -> list[str]:
            return list(commands)

        @without_collecting()
        def get_command(self, ctx: Any, cmd_name: str) -> Any:
            if cmd_name not in commands:
                return None
            app = resolve_name(commands[cmd_name])
            if not isinstance(app, typer.Typer):
                function, app = app, typer.Typer(add_completion=False)
                app.command(cmd_name)(function)
            command = typer.main.get_command(app)
            command.name = cmd_name
            return command

    # Python's last collection would take a tenth of a quick command's time, to free what the system frees anyway.
    atexit.register(gc.freeze)
    table = typer.Typer(cls=Table, help=help, no_args_is_help=True, pretty_exceptions_enable=False, **options)
    table.callback()(lambda: None)
    return table
