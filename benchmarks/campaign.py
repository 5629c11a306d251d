"""Short runs with random faults and crashes, judged by the simulator's own books.

    python -m benchmarks.campaign [RUNS]      seeds 0 to RUNS - 1; 500 by default
    python -m benchmarks.campaign --seed N    replay one, and print its events

Each run is two hours of exposure for two strings of three short-lived LEDs, switched or continuous, through
the real session, drivers and store on the virtual clock. It has 4 to 9 faults of any kind and up to 3 crashes.
A crash falls between any two writes to an instrument, or on either side of a commit. It is a `kill -9` with
the guard, a cut of the mains, or a cut of the host alone. An operator bridges open LEDs and clears trips.

What software cannot prevent is allowed for, and no more: a supply stays on while it is deaf or while the host
alone is without power; a knob turned in an ON phase is seen at the next look, within that phase.
Exposure and cycles may be off by one cycle, and by one more for each crash and each fault of their supply.
A string that is dark and on at a crash, before rigd has seen that, gets one more ON edge; those are counted apart.
"""

import argparse
import asyncio
import contextlib
import json
import random
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from benchmarks.virtual_rig import VirtualRig
from rig.core.errors import RigError
from rig.core.events import HARD
from rig.engine.engine import Engine
from rig.engine.operator import Operator
from rig.plan.faults import KINDS
from rig.plan.load import parse_plan
from rig.store.reader import Reader
from simulators import Fault

PLAN = """
name: campaign
instruments:
  oven: {driver: %(chamber)s, address: "TCPIP::127.0.0.1::2049::SOCKET"}
  daq: {driver: keysight-34980a, address: "TCPIP::127.0.0.1::5025::SOCKET"}
  psu1: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5031::SOCKET"}
  psu2: {driver: keysight-e3634a, address: "TCPIP::127.0.0.1::5032::SOCKET", gateway: serial}
chambers:
  oven: {temperature: 90 °C, soak: 5 min, trip_above: 100 °C, probes: [1031]}
device: {max_current: 1.05 A, typical_voltage: 8.7 V}
groups:
  test:
    chamber: oven
    current: 1.05 A
    voltage_limit: 34 V
    cycle: %(cycle)s
    strings: {psu1: 1001-1003, psu2: 1004-1006}
scan: {meter: daq, every: 1 min, settle: 20 s}
stop: {duration: 2 h}
interlocks: {min_free_disk: 0 B}
email: {timezone: UTC}
simulation: {life_scale: 6 h, life_shape: 2, bridge_delay: 20 min, short_share: 0.1}
"""
LEDS = [str(channel) for channel in range(1001, 1007)]
SUPPLIES = ["psu1", "psu2"]
TARGETS: dict[str | None, list[Any]] = {
    "instrument": ["oven", "daq", *SUPPLIES],
    "supply": SUPPLIES,
    "meter": ["daq"],
    "chamber": ["oven"],
    "led": LEDS,
    "probe": ["1031"],
    None: [None],
}
LASTING = {"mute", "away", "current_drift", "overheat", "probe_offset", "probe_open", "store_outage"}
LASTING |= {"chamber_alarm", "power_cut", "door", "drop_idle"}
PERIOD_S = 60.0
SPAN_S = 9000.0
LONGEST_S = 40 * 3600.0


@dataclass
class Result:
    breaches: list[str] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    events: list[str] = field(default_factory=list)


def random_faults(dice: random.Random) -> list[Fault]:
    faults = []
    for _ in range(dice.randint(4, 9)):
        kind = dice.choice(sorted(k for k in KINDS if KINDS[k].target in TARGETS))
        value = {"clock_step": dice.choice([-3600.0, 3600.0]), "drop_idle": dice.uniform(5, 40)}.get(kind)
        lasts_s = dice.choice([5, 45, 120, 900]) * dice.uniform(0.5, 1.5) if kind in LASTING else None
        target = dice.choice(TARGETS[KINDS[kind].target])
        faults.append(Fault(kind, dice.uniform(1500, SPAN_S), target, lasts_s, value))
    return sorted(faults, key=lambda fault: fault.at_s)


def play(seed: int, folder: Path) -> Result:
    dice, result = random.Random(seed), Result()
    choices = {
        "chamber": dice.choice(["votsch-simserv", "votsch-ascii"]),
        "cycle": dice.choice(["{on: 30 s, off: 30 s}"] * 3 + ["continuous"]),
    }
    faults = random_faults(dice)
    crashes = sorted(dice.uniform(0, SPAN_S) for _ in range(dice.randint(0, 3)))
    lab = VirtualRig(parse_plan(PLAN % choices, "campaign"), folder, seed, faults)
    unguarded_s, unseen = 0.0, Counter[str]()

    async def attend(rig: Engine) -> None:
        if crashes:
            asyncio.get_running_loop().call_at(crashes.pop(0), lab.kill, dice.randrange(40))
        while lab.now() < LONGEST_S:
            await asyncio.sleep(300)
            books = rig.run.saved
            holds = [each.state for each in books.chambers.values()] + [
                s.state for s in books.strings.values()
            ]
            with contextlib.suppress(RigError):
                if "tripped" in holds:
                    await Operator(rig).obey("resume", {})
        result.breaches.append("the run never ended")
        rig.interrupt("too long")

    while True:
        try:
            if lab.start(attend):
                break
        except RigError as error:
            result.counts["starts that ended in an error"] += 1
            if "a fault in rigd" in str(error) or lab.now() > LONGEST_S:
                result.breaches.append(str(error))
                break
            if json.loads(lab.stored_state.get("books", "{}")).get("finished"):
                guard(lab)
                break
            guard(lab)
            lab.wait(30)  # as systemd does
            continue
        how, gap_s = dice.choice(["kill", "kill", "mains", "host"]), dice.choice([3, 40, 1800])
        result.counts[f"crashes: {how}"] += 1
        unseen.update(dark_unseen(lab))
        if how == "kill":
            guard(lab)
        elif how == "mains":
            lab.host.bench.power_cut(gap_s)
        unguarded_s += (gap_s + 5) * (how == "host")
        lab.wait(gap_s + 1)
    result.counts["faults"] += len(faults)
    judge(lab, faults, unguarded_s, unseen, result)
    return result


def dark_unseen(lab: VirtualRig) -> list[str]:
    """The strings that are on and dark at a crash, with nothing of that in the store."""
    stored = json.loads(lab.stored_state.get("books", "{}")).get("strings", {})
    return [
        name
        for name, string in lab.truth()["strings"].items()
        if string["output_on"] and string["dark"] and stored.get(name, {}).get("hold") != "dark"
    ]


def guard(lab: VirtualRig) -> None:
    lab.wait(0.5)
    while not lab.guard():
        lab.wait(2)


def judge(
    lab: VirtualRig, faults: list[Fault], unguarded_s: float, unseen: Counter[str], result: Result
) -> None:
    truth = lab.truth()
    with Reader(lab.folder.database) as reader:
        events, status = reader.events(), reader.status()
        stored = [(sample.scan, sample.device, sample.voltage_v) for sample in reader.samples()]
        verdicts = reader.standing_events()
    assert status is not None
    result.events = [f"{event.time:.1f} {event.kind}: {event.message}" for event in events]
    committed = [
        (number, str(device), voltage_v)
        for number, scan in sorted(lab.committed.items())
        for part in scan.strings
        for device, voltage_v in zip(part.devices, part.voltages_v, strict=True)
    ]
    result.counts["readings"] += len(stored)
    if stored != committed or sorted(lab.committed) != list(range(1, len(lab.committed) + 1)):
        result.breaches.append("a committed reading was lost or doubled")
    crashes = sum(count for what, count in result.counts.items() if what.startswith("crashes"))
    for name, string in truth["strings"].items():
        own = [fault for fault in faults if fault.target == name or fault.kind == "power_cut"]
        deaf_s = sum(fault.duration_s or 0 for fault in own if fault.kind in ("mute", "away"))
        knobs = sum(fault.kind == "front_panel" for fault in own)
        slack_s = PERIOD_S * (crashes + len(own) + 1)
        continuous = lab.plan.groups["test"].cycle is None
        leds = {str(led): truth["devices"][str(led)] for led in lab.plan.groups["test"].strings[name]}
        opens = sum(event["kind"] == "open" for led in leds.values() for event in led["events"])
        slack_s += continuous * (unguarded_s + deaf_s + PERIOD_S * opens)
        result.counts["ON edges to a dark string, after a crash that came before it was seen"] += string[
            "dark_energisings"
        ]
        checks = {
            "is still on": not string["output_on"],
            "was left on": string["left_on_s"] <= deaf_s + 20 * len(own) + unguarded_s + 2 * crashes + 1e-6,
            "was overdriven": string["overdriven_s"] <= knobs * (PERIOD_S + deaf_s + unguarded_s),
            "was energised while dark": string["dark_energisings"] <= unseen[name],
            "was energised under the operator's hands": not string["energised_while_bridging"],
            "has the wrong exposure": abs(status["strings"][name]["exposure_h"] - string["exposure_h"]) * 3600
            <= slack_s,
            "has the wrong cycles": abs(status["strings"][name]["cycles"] - string["cycles"])
            <= 1 + crashes + len(own),
        }
        result.breaches += [f"{name} {breach}" for breach, holds in checks.items() if not holds]
        for led, books in leds.items():
            judge_led(led, books, verdicts.get(led, []), slack_s / 3600, result)


def judge_led(name: str, led: dict[str, Any], verdicts: list[Any], slack_h: float, result: Result) -> None:
    """`slack_h` is how far the two counts of exposure may differ: rigd counts no outage, even a lit one."""
    happened = [event for event in led["events"] if event["kind"] != "soft_failure"]
    for verdict in verdicts:
        result.counts[f"verdicts: {verdict.kind}"] += 1
        kinds = HARD if verdict.kind in HARD else (verdict.kind,)
        if not any(
            event["kind"] in kinds and event["exposure_h"] <= verdict.exposure_h + slack_h
            for event in happened
        ):
            result.breaches.append(f"{name} was wrongly blamed: {verdict.message}")
    first = next((event for event in happened if event["kind"] in HARD), None)
    if first and not any(verdict.kind in HARD for verdict in verdicts):
        unseen = (
            first["exposure_h"] > 1.85
            or first["exposure_h"] < 0.1
            or led["exposure_h"] - first["exposure_h"] < 0.1
        )
        result.counts[
            "hard failures unreported: " + ("in the first or last scans" if unseen else "others")
        ] += 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("runs", nargs="?", type=int, default=500)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seed", type=int)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.runs) if options.seed is None else [options.seed]
    totals: Counter[str] = Counter()
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            result = play(seed, Path(folder))
        totals += result.counts + Counter(runs=1, **{"runs with a breach": bool(result.breaches)})
        if options.seed is not None:
            print(*result.events, sep="\n")
        for breach in result.breaches:
            print(f"seed {seed}: {breach}", flush=True)
    for what, count in sorted(totals.items()):
        print(f"{count:9,}  {what}")
    print(f"{totals['runs with a breach']} of {totals['runs']} runs had a breach (target: none)")
    raise SystemExit(bool(totals["runs with a breach"]))


if __name__ == "__main__":
    main()
