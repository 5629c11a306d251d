"""Real `kill -9`s of one run, in real time against `rigd sim`.

    python -m benchmarks.kills [KILLS] [SEED]     50 and 0 by default

Each kill comes at a random moment: one in five during start-up, the rest within two cycles of the first scan.
The supplies are then asked, as another client would, until both say off; and the same command is run again.
One LED opens early on and is never bridged, so its string must stay dark through every later start.
The one exception is counted apart: a kill in the second before rigd has seen and stored that the string is dark.
"""

import math
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.real_rig import RealRig, wait_for
from rig.core.shipped import shipped_folder
from rig.store.reader import Reader

PERIOD_S = 4.0
SUPPLIES = (5031, 5032)


def readings(rig: RealRig) -> list[tuple[int, str, float | None]]:
    with Reader(rig.run.database) as reader:
        return [(sample.scan, sample.device, sample.voltage_v) for sample in reader.samples()]


def stored_dark(rig: RealRig) -> bool:
    with Reader(rig.run.database) as reader:
        status = reader.status()
    return status is not None and status["strings"]["psu2"]["state"] == "dark"


def kill_once(rig: RealRig, dice: random.Random, early: bool) -> float | None:
    """How long the supplies took to go off, if one was on."""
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


def main() -> None:
    kills = int(sys.argv[1]) if sys.argv[1:] else 50
    seed = int(sys.argv[2]) if sys.argv[2:] else 0
    dice, breaches, delays_s = random.Random(seed), [], []
    plan = (shipped_folder("config") / "bench.yaml").read_text(encoding="utf-8").replace("40 s}", "9 h}")
    with tempfile.TemporaryDirectory() as folder, RealRig(plan, Path(folder)) as rig:
        (rig.folder / "faults.yaml").write_text(f"- {{at: {2 * kills} s, kind: open, target: 1008}}")
        rig.serve("--faults", "faults.yaml")
        kept: list[tuple[int, str, float | None]] = []
        known_at = math.inf
        for number in range(kills):
            if delay_s := kill_once(rig, dice, early=number % 5 == 4):
                delays_s.append(delay_s)
            if stored_dark(rig):
                known_at = min(known_at, time.time())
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
    for name, string in truth.items():
        ours = status["strings"][name]
        off_by = (ours["exposure_h"] - string["exposure_h"]) * 3600 / PERIOD_S
        print(
            f"{name}: {ours['cycles']} cycles of a true {string['cycles']}; exposure off by {off_by:+.1f} cycles"
        )
        breaches += [f"{name}: {key}" for key in ("output_on", "overdriven_s") if string[key]]
        if max(abs(off_by), abs(ours["cycles"] - string["cycles"])) > kills:
            breaches.append(f"{name}: off by more than a cycle for each kill")
    again = truth["psu2"]["dark_energisings"]
    if again > 1 or any(on and at > known_at for at, on in truth["psu2"]["recent_edges"]):
        breaches.append("psu2 was energised while dark")
    print(f"ON edges to the dark string, after a kill that came before it was stored as dark: {again}")
    print(f"{kills} kills, {len(delays_s)} with a supply on, {len(kept):,} readings")
    print(
        f"off after a median of {statistics.median(delays_s):.2f} s, at worst {max(delays_s):.2f} s (target: 5 s)"
    )
    print(*breaches, f"{len(breaches)} breaches (target: none)", sep="\n")
    raise SystemExit(bool(breaches) or max(delays_s) > 5)


if __name__ == "__main__":
    main()
