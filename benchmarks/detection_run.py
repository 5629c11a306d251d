"""A simulated run's verdicts beside its `truth.json`.

    rigd start --plan onoff_90C.yaml --simulate --dir runs/full
    python -m benchmarks.detection_run runs/full

The verdicts are those that the daemon stored as it ran. For each LED and kind they are paired with the
simulator's events in order of exposure.
"""

import json
import sys
from pathlib import Path

import numpy as np

from rig.core.events import HARD, VERDICTS
from rig.store.reader import open_run

CLOSE_H = 0.2


def main(folder):
    if not (folder / "truth.json").exists():
        sys.exit(f"{folder} has no truth.json; give the folder of a simulated run that has ended")
    truth = json.loads((folder / "truth.json").read_text(encoding="utf-8"))["devices"]
    with open_run(folder) as reader:
        verdicts, lives = reader.standing_events(), reader.life("hard")
    print(
        f"{'':14}{'in the books':>13}{'found':>7}{'missed':>8}{'false':>7}   error of the time, h: median, worst"
    )
    for kind in VERDICTS:
        errors_h, missed, false = [], 0, 0
        for device, book in truth.items():
            true = [event["exposure_h"] for event in book["events"] if event["kind"] == kind]
            found = [event.exposure_h for event in verdicts.get(device, []) if event.kind == kind]
            errors_h += [found_h - true_h for found_h, true_h in zip(sorted(found), true, strict=False)]
            missed, false = missed + max(len(true) - len(found), 0), false + max(len(found) - len(true), 0)
        spread = f"{np.median(errors_h):+.3f}, {max(errors_h, key=abs):+.3f}" if errors_h else ""
        print(f"{kind:14}{len(errors_h) + missed:13}{len(errors_h):7}{missed:8}{false:7}   {spread}")

    errors_h = []
    for life in lives:
        true = [event["exposure_h"] for event in truth[life.device]["events"] if event["kind"] in HARD]
        if true or life.failed:
            errors_h.append(abs(life.time_h - true[0]) if true and life.failed else np.inf)
    within = sum(error_h <= CLOSE_H for error_h in errors_h)
    print(
        f"\nLife table: {within} of {len(errors_h)} failure times within {CLOSE_H} h of the true exposure, "
        f"the worst by {max(errors_h, default=0):.3f} h."
    )
    return within == len(errors_h)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(0 if main(Path(sys.argv[1])) else 1)
