"""Two people at one rig: one does what the status asks, and the other gives any command at any time."""

import asyncio
import random
import re
import shlex
from typing import Any

from benchmarks.campaign.lab import Lab
from benchmarks.campaign.scenario import draw_death

LOOK_EVERY_S = 40.0
_VERBS = {
    "pause": 4,
    "safe": 2,
    "resume": 4,
    "resume a string": 3,
    "bridge": 3,
    "withdraw": 1,
    "fail": 1,
    "overrule": 4,
    "undo": 3,
    "note": 2,
    "nonsense": 1,
    "stop": 0.3,
}
_NONSENSE: list[tuple[str, dict[str, Any]]] = [
    ("dance", {}),
    ("pause", {"until": "noon"}),
    ("bridge", {"device": "9999"}),
    ("bridge", {"device": 1011}),
    ("resume", {"string": "psu9"}),
    ("fail", {"device": "1011", "reason": "cracked", "at_h": -1.0}),
    ("undo", {"event": 1}),
    ("note", {"text": " "}),
]


class People:
    """Neither gives a command that switches on while the LEDs are out of their chamber."""

    def __init__(self, lab: Lab) -> None:
        self._lab, self._plan = lab, lab.scenario.plan
        self._dice = random.Random(f"people {lab.scenario.seed}")
        self._leds_out = False
        self._status: dict[str, Any] | None = None

    def begin(self) -> None:
        for work in (self._watch(), self._attend(), self._meddle()):
            self._lab.begin(work)

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(LOOK_EVERY_S * self._dice.uniform(0.5, 1))
            self._status = self._lab.history.look()

    async def _attend(self) -> None:
        """Work off the to-do list, with each command as it is printed there."""
        dice, lab = self._dice, self._lab
        while True:
            await asyncio.sleep(dice.uniform(20, 120))
            status = lab.history.look()
            if status is None:
                continue
            if status["actions"]:
                await self._do(dice.choice(status["actions"]), status)
            elif status["state"] == "paused" and not status["readout"]:
                await lab.give("resume")
            elif self._is_hopeless(status):
                await lab.give("stop")

    def _is_hopeless(self, status: dict[str, Any]) -> bool:
        """Say whether only strings are left that are too slow for their cycle, and that rigd has named."""
        scenario = self._lab.scenario
        return self._lab.rig.now() > scenario.span_s and all(
            not scenario.can_keep_pace(name) and any(name in problem for problem in status["problems"])
            for name, string in status["strings"].items()
            if string["state"] != "finished"
        )

    async def _do(self, action: str, status: dict[str, Any]) -> None:
        verb, *words = shlex.split(re.findall("`rigd ([^`]*)`", action)[0])[:-2]
        if " is dark. " in action:
            await self._mend(action.split()[0], words[0] if verb == "bridge" else None, status)
        elif action.startswith("Read-out"):
            await self._read_out()
        elif verb == "resume" or self._dice.random() < 0.3:
            await self._lab.give(verb)

    async def _mend(self, supply: str, named: str | None, status: dict[str, Any]) -> None:
        """Bridge a dark string's dead LED. Now and then the wire is forgotten, or the wrong LED is named."""
        dice, lab = self._dice, self._lab
        if status["strings"][supply]["output"] != "off":
            return
        leds = {name: led for name, led in lab.bench.truth()["devices"].items() if led["supply"] == supply}
        dead = [
            name
            for name, led in leds.items()
            if not status["devices"][name]["bridged"] and "open" in [each["kind"] for each in led["events"]]
        ]
        device = named or next(iter(dead), None)
        if device is None or (not named and dice.random() < 0.2):
            await lab.give("resume", string=supply)
            return
        if dice.random() < 0.8:
            lab.bench.bridge(int(device))
        await asyncio.sleep(dice.uniform(5, 60))
        await self._switch_on("bridge", device=device if dice.random() < 0.9 else dice.choice(list(leds)))

    async def _read_out(self) -> None:
        self._leds_out = True
        self._lab.bench.take_out()
        await asyncio.sleep(self._dice.uniform(30, 300))
        self._lab.bench.remount()
        self._leds_out = False
        await self._switch_on("resume")

    async def _meddle(self) -> None:
        dice, lab = self._dice, self._lab
        apart_s = dice.choice([120, 400, 2000])
        while True:
            await asyncio.sleep(dice.uniform(0, 3) if dice.random() < 0.25 else dice.expovariate(1 / apart_s))
            if lab.rig.now() > lab.scenario.span_s:
                return
            verb, arguments = self._any_command()
            if dice.random() < 0.06:
                lab.begin(lab.die(draw_death(dice, lab.rig.now())))
            lab.begin((self._switch_on if verb in ("resume", "bridge") else lab.give)(verb, **arguments))

    async def _switch_on(self, verb: str, **arguments: Any) -> None:
        while self._lab.rig.alive and not self._lab.rig.engine:
            await asyncio.sleep(0.25)
        if not self._leds_out or verb != "resume" or arguments:
            await self._lab.give(verb, **arguments)

    def _any_command(self) -> tuple[str, dict[str, Any]]:
        dice = self._dice
        verb = dice.choices(list(_VERBS), list(_VERBS.values()))[0]
        devices = self._status["devices"] if self._status else {}
        judged = [name for name, led in devices.items() if led["state"] != "ok"]
        led = dice.choice(judged if judged and dice.random() < 0.6 else list(map(str, self._plan.channels)))
        commands = {
            "resume a string": ("resume", {"string": dice.choice(list(self._plan.supplies))}),
            "bridge": (verb, {"device": led}),
            "withdraw": (verb, {"device": led}),
            "fail": (verb, {"device": led, "reason": "its lens has cracked"}),
            "overrule": (verb, {"device": led}),
            "note": (verb, {"text": f"It is {self._lab.rig.now()} s."}),
            "nonsense": dice.choice(_NONSENSE),
        }
        return commands.get(verb, (verb, {}))
