"""`rigd page`."""

import contextlib
from typing import Annotated

import typer

from rig.cli.options import DbOption, DirOption, RunOption
from rig.errors import RigError

# Not the daemon's 8090, which a test that starts meanwhile should find free.
PortOption = Annotated[
    int,
    typer.Option("--port", min=0, max=65535, help="On this machine. A busy port falls back to a free one."),
]


def page(dir: DirOption = None, db: DbOption = None, run: RunOption = None, port: PortOption = 8091) -> None:
    """Serve the page of a finished, imported or running run, until Ctrl-C."""
    import asyncio

    from rig.outlets.page.server import listen
    from rig.outlets.page.stored import StoredRun
    from rig.store.reader import open_run

    with open_run(dir, db, run) as reader:
        stored = StoredRun(reader)
        name = stored.moment().status["name"]
        try:
            listener = listen("127.0.0.1", port)
        except OSError as error:
            raise RigError(f"cannot listen on 127.0.0.1: {error.strerror}") from None

        def announce(address: str) -> None:
            print(f"The page of {name} is at {address} until you press Ctrl-C.", flush=True)

        with contextlib.suppress(KeyboardInterrupt):
            asyncio.run(stored.serve(listener, announce))
