"""What one seed draws: a bench and its plan, and all that is to go wrong on it."""

import random
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import yaml

from drivers import bus_of
from rig.plan.faults import KINDS
from rig.plan.load import parse_plan
from rig.plan.model import Plan
from simulators import Fault

EXPOSURE_S = 1200.0
SOAK_S = 60.0
# The campaign's own faults, beside those of a faults file. A death's kind says who is left to switch off.
BLOCKED_STORE = "store_blocked"
DEATHS = ("kill", "hang", "sigterm", "mains_cut", "host_cut")

_CYCLES = [{"on": "30 s", "off": "30 s"}] * 3 + [{"on": "45 s", "off": "15 s"}, {"on": "58 s", "off": "2 s"}]
_REPLIES = ("late_reply", "half_reply", "garbage", "empty_line", "close", "overload")
_ONCE = ("ovp", "ocp", "spike", "clock_step")
# A lost link is the commonest trouble in a lab, and the one with the most consequences.
_WEIGHTS = {"mute": 5, "away": 4, "mute_on": 2, "store_outage": 2, "led_scans_fail": 2, "lead_open": 2}
_LED_FAILURES = ("open", "open", "open", "short", "short", "jump", "drift")
_COMPANIONS = ("mute", "away", "led_scans_fail", "lead_open", "store_outage")


@dataclass(frozen=True)
class Death:
    """The daemon dies `steps` writes or commits after `at_s`, and is started again `gap_s` later."""

    how: str
    at_s: float
    steps: int
    gap_s: float


@dataclass(frozen=True)
class Failure:
    """An LED fails `lead_s` after its string has had `exposure_s`. A fault may come first, and a death after."""

    fault: Fault
    exposure_s: float
    lead_s: float
    companion: Fault | None
    death: Death | None


@dataclass(frozen=True)
class Scenario:
    """One run of the campaign. Nothing is begun after `span_s`, so that the run can come to its end."""

    seed: int
    plan: Plan
    span_s: float
    faults: list[Fault]
    failures: list[Failure]
    deaths: list[Death]

    @cached_property
    def buses(self) -> dict[str, list[str]]:
        """For each instrument, all those on its wire."""
        bus = {name: bus_of(self.plan.connection(name)) for name in self.plan.used_instruments}
        return {name: [other for other in bus if bus[other] == bus[name]] for name in bus}

    def round_s(self, supply: str) -> float:
        """Return the time in which each instrument on a supply's bus can answer its longest query once.

        That of a supply is seven commands of 50 ms, and 130 bytes on a serial line at 9,600 baud.
        """
        settings = self.plan.simulation
        return len(self.buses[supply]) * (settings["supply_latency"] + 0.5 * settings["slowness"])

    def can_keep_pace(self, supply: str) -> bool:
        """Say whether confirming and verifying, a query each, fit into the OFF phase with as much to spare."""
        cycle = next(group.cycle for group in self.plan.groups.values() if supply in group.strings)
        return cycle is None or 4 * self.round_s(supply) <= cycle.off_s


def draw(seed: int) -> Scenario:
    """Return the scenario of a seed. It does not depend on anything that rigd does."""
    dice = random.Random(seed)
    plan = parse_plan(yaml.safe_dump(_plan(dice), sort_keys=False), "the campaign's plan")
    humid = any(chamber.humidity_pct for chamber in plan.chambers.values())
    ready_s = 1100.0 if humid else 300.0
    span_s = ready_s + 1.5 * EXPOSURE_S

    def moment() -> float:
        return dice.uniform(0, ready_s) if dice.random() < 0.1 else dice.uniform(ready_s, span_s)

    kinds = [kind for kind in KINDS if _targets(plan, kind) and kind not in _LED_FAILURES] + [BLOCKED_STORE]
    kinds.sort()
    chosen = dice.choices(kinds, [_WEIGHTS.get(kind, 1) for kind in kinds], k=dice.randint(2, 7))
    faults = [_fault(dice, plan, kind, moment()) for kind in chosen]
    deaths = [draw_death(dice, moment()) for _ in range(dice.randint(0, 2))]
    deaths += [draw_death(dice, each.at_s + dice.uniform(0, 90)) for each in faults if dice.random() < 0.12]
    deaths += [draw_death(dice, each.at_s + each.gap_s) for each in deaths if dice.random() < 0.25]
    failures = [_failure(dice, plan, led) for led in dice.sample(plan.channels, dice.randint(1, 3))]
    return Scenario(seed, plan, span_s, faults, failures, deaths)


def draw_death(dice: random.Random, at_s: float) -> Death:
    how = dice.choices(DEATHS, [5, 1, 2, 1, 2])[0]
    return Death(
        how, at_s, dice.randrange(40), dice.choice([0.2, 3, 30, 30, 200, 1000]) * dice.uniform(1, 1.5)
    )


def _plan(dice: random.Random) -> dict[str, Any]:
    supplies = [f"psu{number}" for number in range(1, dice.choice([2, 2, 2, 3, 3, 4]) + 1)]
    slowness = dice.choice([0, 0.1, 1, 1, 3]) * dice.uniform(0.5, 1)
    latency_s = dice.choice([0, 0, 0.05, 0.4, 1.8]) * dice.uniform(0.5, 1)
    chambers = {name: _chamber(dice, number) for number, name in enumerate(["oven", "oven2"])}
    split = dice.randint(1, len(supplies))
    groups = {
        name: {
            "chamber": chamber,
            "current": "1.05 A",
            "voltage_limit": "34 V",
            "cycle": dice.choice([*_CYCLES, "continuous", "continuous", "continuous"]),
            "strings": {each: f"10{each[-1]}1-10{each[-1]}3" for each in members},
            **({"stop": {"failures": 1, "duration": f"{EXPOSURE_S} s"}} if dice.random() < 0.2 else {}),
        }
        for name, chamber, members in (
            ("first", "oven", supplies[:split]),
            ("second", dice.choice(list(chambers)), supplies[split:]),
        )
        if members
    }
    chambers = {group["chamber"]: chambers[group["chamber"]] for group in groups.values()}
    return {
        "name": "campaign",
        "instruments": _instruments(dice, chambers, supplies, 2 if latency_s + slowness / 2 < 1.8 else 6),
        "chambers": chambers,
        "device": {"max_current": "1.05 A", "typical_voltage": "8.7 V"},
        "groups": groups,
        "scan": {"meter": "daq", "every": "1 min", "settle": "20 s"},
        "stop": {"duration": f"{EXPOSURE_S} s"},
        **({"readouts": {"at": [f"{dice.randint(3, 17)} min"]}} if dice.random() < 0.25 else {}),
        "interlocks": {"min_free_disk": "0 B"},
        "email": {"timezone": "UTC", "at": "12:20"},
        "simulation": {
            "slowness": round(slowness, 3),
            "supply_latency": f"{latency_s:.3f} s",
            "chamber_ramp": "5 K",
            "chamber_lag": "30 s",
            "humidity_lag": "1 min",
            "bridge_delay": "1000 h",  # the campaign's own people do the bridging
        },
    }


def _chamber(dice: random.Random, number: int) -> dict[str, Any]:
    humidity = {"humidity": "85 %"} if dice.random() < 0.12 else {}
    probes = {"probes": [1001 + number]} if dice.random() < 0.7 else {}
    return {"temperature": "40 °C", "soak": f"{SOAK_S} s", "trip_above": "50 °C", **humidity, **probes}


def _instruments(
    dice: random.Random, chambers: dict[str, Any], supplies: list[str], timeout_s: float
) -> dict[str, Any]:
    ports = iter(range(5030, 5040))

    def own_link() -> dict[str, Any]:
        return {"address": f"TCPIP::127.0.0.1::{next(ports)}::SOCKET", "timeout": f"{timeout_s} s"}

    def on_the_bus() -> dict[str, Any]:
        shared = {"address": "TCPIP::127.0.0.1::1234::SOCKET", "gateway": "prologix"}
        return own_link() | shared | {"gpib_address": next(addresses)}

    addresses, has_bus = iter(range(1, 10)), dice.random() < 0.4
    found = {
        name: {"driver": "votsch-simserv" if "humidity" in each or dice.random() < 0.5 else "votsch-ascii"}
        | own_link()
        for name, each in chambers.items()
    }
    found["daq"] = {"driver": "keysight-34980a"} | (
        on_the_bus if has_bus and dice.random() < 0.4 else own_link
    )()
    for name in supplies:
        link = on_the_bus() if has_bus else own_link() | dice.choice([{}, {"gateway": "serial"}])
        found[name] = {"driver": "keysight-e3634a"} | link
    return found


def _targets(plan: Plan, kind: str) -> list[Any]:
    by_role: dict[str | None, list[Any]] = {
        "instrument": list(plan.used_instruments),
        "supply": list(plan.supplies),
        "meter": [plan.scan.meter],
        "chamber": list(plan.chambers),
        "led": [str(channel) for channel in plan.channels],
        "probe": [str(probe) for chamber in plan.chambers.values() for probe in chamber.probes],
        None: [None],
    }
    return by_role.get(KINDS[kind].target if kind in KINDS else None, [])


def _fault(dice: random.Random, plan: Plan, kind: str, at_s: float) -> Fault:
    values = {
        "clock_step": dice.choice([-3600, 3600, 365 * 86400]) + dice.random(),
        "drop_idle": dice.uniform(5, 40),
        "late_reply": dice.choice([1.0, 30.0]),
        "front_panel": dice.choice([0.5, 1.3, 1.6]),
        "current_drift": dice.choice([-0.4, -0.1, 0.1]),
        "probe_offset": dice.choice([6.0, 15.0]),
    }
    lasts_s = None if kind in _ONCE else dice.choice([5, 45, 150, 450]) * dice.uniform(0.5, 1.5)
    count = dice.choice([1, 2]) if kind in _REPLIES else 1  # with a duration, 1 stands for every reply
    return Fault(kind, at_s, dice.choice(_targets(plan, kind)), lasts_s, values.get(kind), count)


def _failure(dice: random.Random, plan: Plan, led: int) -> Failure:
    kind = dice.choice(_LED_FAILURES)
    value = {"short": dice.choice([1, 3]), "jump": dice.uniform(0.2, 0.7)}.get(kind)
    fault = Fault(kind, 0.0, str(led), 900.0 if kind == "drift" else None, value)
    early_s, late_s = dice.uniform(0, 180), EXPOSURE_S - dice.uniform(0, 300)
    exposure_s = dice.choices([early_s, late_s, dice.uniform(0, EXPOSURE_S)], [1, 1, 4])[0]
    companion = _fault(dice, plan, dice.choice(_COMPANIONS), 0.0) if dice.random() < 0.4 else None
    if companion and companion.target:
        supply, leds = next(
            each for group in plan.groups.values() for each in group.strings.items() if led in each[1]
        )
        near = [str(each) for each in leds] if companion.kind == "lead_open" else [supply, plan.scan.meter]
        fitting = [each for each in near if each in _targets(plan, companion.kind)]
        companion = replace(companion, target=dice.choice(fitting))
    death = draw_death(dice, dice.uniform(0, 70)) if dice.random() < 0.15 else None
    return Failure(fault, exposure_s, dice.uniform(0, 25) if companion else 0.0, companion, death)
