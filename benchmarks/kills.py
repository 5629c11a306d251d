"""Real `kill -9`s of one run, in real time against `rigd sim`.

    python -m benchmarks.kills [KILLS] [SEED]     50 and 0 by default

Each kill comes at a random moment: one in five during start-up, the rest within two cycles of the first scan.
The supplies are then asked, as another client would, until both say off; and the same command is run again.
One LED opens early on and is never bridged, so its string must stay dark through every later start.
"""

import os
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.real_rig import RealRig, wait_for
from rig.core.shipped import shipped_folder
from rig.store.reader import Reader

PERIOD_S = 4.0
SUPPLIES = (5031, 5032)
OFF_WITHIN_S = 5.0


def readings(rig: RealRig) -> list[tuple[int, str, float | None]]:
    with Reader(rig.run.database) as reader:
        return [(sample.scan, sample.device, sample.voltage_v) for sample in reader.samples()]


def kill_once(rig: RealRig, dice: random.Random, early: bool) -> float | None:
    """Start a daemon and kill it. Return how long the supplies took to go off, if one was on."""
    rig.start()
    if early:
        time.sleep(dice.uniform(0, 2))
    else:
        scans = rig.status_when(lambda status: True)["scans"]
        rig.status_when(lambda status: status["scans"] > scans)
        time.sleep(dice.uniform(0, 2 * PERIOD_S))
    rig.daemon.kill()
    killed = time.monotonic()
    was_on = any(map(rig.is_on, SUPPLIES))
    wait_for(lambda: not any(map(rig.is_on, SUPPLIES)), "the guard", every_s=0.01)
    return time.monotonic() - killed if was_on else None


def judge_string(name: str, ours: Any, true: dict[str, Any], kills: int) -> Iterator[str]:
    """Yield a string's breaches. A kill loses what came after the last commit, which is at most one cycle."""
    off_by = (ours["exposure_h"] - true["exposure_h"]) * 3600 / PERIOD_S
    print(f"{name}: {ours['cycles']} cycles of a true {true['cycles']}; exposure off by {off_by:+.1f} cycles")
    for key in ("output_on", "overdriven_s", "dark_energisings"):
        if true[key]:
            yield f"{name}: {key} is {true[key]}"
    if max(abs(off_by), abs(ours["cycles"] - true["cycles"])) > kills:
        yield f"{name}: off by more than a cycle for each kill"


def main() -> None:
    kills = int(sys.argv[1]) if sys.argv[1:] else 50
    seed = int(sys.argv[2]) if sys.argv[2:] else 0
    dice, breaches, delays_s = random.Random(seed), [], []
    plan = (shipped_folder("config") / "bench.yaml").read_text(encoding="utf-8").replace("40 s}", "9 h}")
    with tempfile.TemporaryDirectory() as folder, RealRig(plan, Path(folder)) as rig:
        os.environ["RIGD_STATE_DIR"] = str(rig.folder / "state")  # the machine is not to remember this run
        (rig.folder / "faults.yaml").write_text(f"- {{at: {2 * kills} s, kind: open, target: 1008}}")
        rig.serve("--faults", "faults.yaml")
        kept: list[tuple[int, str, float | None]] = []
        for number in range(kills):
            if delay_s := kill_once(rig, dice, early=number % 5 == 4):
                delays_s.append(delay_s)
            before, kept = kept, readings(rig)
            if kept[: len(before)] != before or len({row[:2] for row in kept}) < len(kept):
                breaches.append(f"kill {number}: a committed reading was lost or doubled")
        rig.start()
        rig.status_when(lambda status: True)
        rig.daemon.terminate()
        rig.daemon.wait()
        with Reader(rig.run.database) as reader:
            status, verdicts = reader.status(), reader.standing_events()
        truth = rig.truth()["strings"]
    assert status is not None
    if {name: [event.kind for event in events] for name, events in verdicts.items()} != {"1008": ["open"]}:
        breaches.append(f"the verdicts are wrong: {verdicts}")
    for name, true in truth.items():
        breaches += judge_string(name, status["strings"][name], true, kills)
    breaches += [f"a supply stayed on for {each:.1f} s" for each in delays_s if each > OFF_WITHIN_S]
    print(f"{kills} kills, {len(delays_s)} with a supply on, {len(kept):,} readings")
    if delays_s:
        print(f"off after a median of {statistics.median(delays_s):.2f} s, at worst {max(delays_s):.2f} s")
    print(*breaches, f"{len(breaches)} breaches", sep="\n")
    raise SystemExit(bool(breaches))


if __name__ == "__main__":
    main()
