"""The `rigd` command: its table of commands, and the turning of errors into exit statuses."""

import sys

from analysis import DataError
from rig.cli.lazy import command_table
from rig.core.errors import InputError, RigError

COMMANDS = {
    "design": "rig.cli.analysis.design:design",
    "check": "rig.cli.running.check:check",
    "commission": "rig.cli.running.commission:commission",
    "start": "rig.cli.running.start:start",
    "sim": "rig.cli.running.sim:sim",
    "status": "rig.cli.running.status:status",
    "pause": "rig.cli.running.control:pause",
    "resume": "rig.cli.running.control:resume",
    "stop": "rig.cli.running.control:stop",
    "bridge": "rig.cli.running.control:bridge",
    "withdraw": "rig.cli.running.corrections:withdraw",
    "fail": "rig.cli.running.corrections:fail",
    "overrule": "rig.cli.running.corrections:overrule",
    "undo": "rig.cli.running.corrections:undo",
    "note": "rig.cli.running.corrections:note",
    "safe": "rig.cli.running.safe:safe",
    "page": "rig.cli.running.page:page",
    "test-mail": "rig.cli.running.mail:test_mail",
    "runs": "rig.cli.data.runs:runs",
    "export": "rig.cli.data.export:app",
    "import": "rig.cli.data.importing:import_file",
    "detect": "rig.cli.analysis.detect:detect",
    "analyze": "rig.cli.analysis.analyze:app",
    "report": "rig.cli.analysis.report:report",
    "schema": "rig.cli.running.check:schema",
}
app = command_table("Run accelerated life tests of LEDs, and analyse them.", COMMANDS)


def main() -> None:
    try:
        app(prog_name="rigd")
    except (RigError, DataError) as error:
        print(f"rigd: {error}", file=sys.stderr)
        sys.exit(error.exit_status if isinstance(error, RigError) else InputError.exit_status)
    except MemoryError:
        print(
            "rigd: this machine has run out of memory; close other programs, or take fewer LEDs at a time "
            "with --group or --value, or split the file by LED",
            file=sys.stderr,
        )
        sys.exit(RigError.exit_status)
