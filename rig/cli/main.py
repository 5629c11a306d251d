"""The `rigd` command: its table of commands, and the turning of errors into exit statuses."""

import sys

from analysis import DataError
from rig.cli.lazy import command_table
from rig.core.errors import InputError, RigError

COMMANDS = {
    "check": "rig.cli.check:check",
    "start": "rig.cli.start:start",
    "sim": "rig.cli.sim:sim",
    "status": "rig.cli.status:status",
    "pause": "rig.cli.control:pause",
    "resume": "rig.cli.control:resume",
    "stop": "rig.cli.control:stop",
    "bridge": "rig.cli.control:bridge",
    "withdraw": "rig.cli.control:withdraw",
    "overrule": "rig.cli.control:overrule",
    "note": "rig.cli.control:note",
    "safe": "rig.cli.safe:safe",
    "page": "rig.cli.page:page",
    "test-mail": "rig.cli.mail:test_mail",
    "runs": "rig.cli.runs:runs",
    "export": "rig.cli.export:app",
    "import": "rig.cli.importing:import_file",
    "detect": "rig.cli.detect:detect",
    "analyze": "rig.cli.analyze:app",
    "report": "rig.cli.report:report",
    "schema": "rig.cli.check:schema",
}
app = command_table("Run accelerated life tests of LEDs, and analyse them.", COMMANDS)


def main() -> None:
    try:
        app(prog_name="rigd")
    except (RigError, DataError) as error:
        print(f"rigd: {error}", file=sys.stderr)
        sys.exit(error.exit_status if isinstance(error, RigError) else InputError.exit_status)
