"""`rigd analyze`: the table of methods."""

from rig.cli.lazy import command_table

app = command_table(
    "Analyse a run, or a file of lives or measurements.",
    {
        "life": "rig.cli.analysis.lives:life",
        "changepoint": "rig.cli.analysis.paths:changepoint",
        "critical": "rig.cli.analysis.lives:critical",
        "mttf": "rig.cli.analysis.lives:mttf",
        "wiener": "rig.cli.analysis.paths:wiener",
        "decay": "rig.cli.analysis.light:decay",
        "arrhenius": "rig.cli.analysis.accelerated:arrhenius",
        "accelerated": "rig.cli.analysis.accelerated:accelerated",
        "self-heating": "rig.cli.analysis.light:self_heating",
        "tm21": "rig.cli.analysis.light:tm21",
        "cutoff": "rig.cli.analysis.light:cutoff",
        "spectrum": "rig.cli.analysis.spectrum:spectrum",
        "thermal": "rig.cli.analysis.thermal:thermal",
    },
    add_completion=False,
)
