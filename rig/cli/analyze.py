"""`rigd analyze`: the table of methods."""

from rig.cli.lazy import command_table

app = command_table(
    "Analyse a run, or a file of lives or measurements.",
    {
        "life": "rig.cli.analyze_lives:life",
        "changepoint": "rig.cli.analyze_paths:changepoint",
        "critical": "rig.cli.analyze_lives:critical",
        "mttf": "rig.cli.analyze_lives:mttf",
        "wiener": "rig.cli.analyze_paths:wiener",
        "decay": "rig.cli.analyze_light:decay",
        "arrhenius": "rig.cli.analyze_lives:arrhenius",
        "self-heating": "rig.cli.analyze_light:self_heating",
        "tm21": "rig.cli.analyze_light:tm21",
        "cutoff": "rig.cli.analyze_light:cutoff",
    },
    add_completion=False,
)
