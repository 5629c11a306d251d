"""The operator's verbs. Each is recorded, and answers in words once it is known what came of it."""

from collections.abc import Mapping
from typing import Any, Literal

from rig.core.errors import InputError, OutputsUnknownError, RigError
from rig.engine.bench.diagnosis import dark_remedy
from rig.engine.clock import until
from rig.engine.engine import Engine
from rig.engine.state import entries

_LONGEST_CHECK_S = 100.0


class Operator:
    def __init__(self, rig: Engine) -> None:
        self._rig, self._run, self._books = rig, rig.run, rig.run.books

    async def obey(self, verb: str, arguments: Mapping[str, Any]) -> str:
        if verb in entries.VERBS:
            answer = entries.VERBS[verb](self._run, **arguments)
            self._run.review()
        elif verb in ("resume", "bridge") and (self._books.end or self._run.interrupted):
            raise RigError(f"the daemon is ending: {self._books.end or self._run.interrupted}")
        else:
            verbs: dict[str, Any] = {
                "pause": self._pause,
                "resume": self._resume,
                "stop": self._stop,
                "bridge": self._bridge,
            }
            answer = await verbs[verb](**arguments)
        if await self._rig.recorder.stored(5.0):
            return answer
        return f"{answer} This is not stored yet: {self._run.journal.error or 'the disk is slow'}."

    async def _pause(self, by: str = "the operator") -> str:
        already = self._books.paused
        if not (already or self._books.end):
            self._books.paused = True
            self._run.event("paused", "warning", f"Paused by {by}.")
            self._run.review()
        await self._confirm_off()
        state = "Already paused" if already else "Paused"
        return f"{state}. Every supply is confirmed off; `rigd resume` carries on."

    async def _stop(self) -> str:
        self._books.end = self._books.end or "the operator stopped the test"
        self._run.review()
        await until(lambda: self._books.finished, 5 * self._rig.patience_s)
        await self._confirm_off()
        return "The test is over. Every supply is confirmed off."

    async def _confirm_off(self) -> None:
        strings = self._run.strings
        if not self._books.end:
            for string in self._rig.strings.values():
                string.switch_off()
        await until(lambda: all(live.output == "off" for live in strings.values()), self._rig.patience_s)
        if unknown := [name for name, live in strings.items() if live.output != "off"]:
            raise OutputsUnknownError(
                f"the run is halted, but not confirmed off and perhaps still on: {', '.join(unknown)}"
            )

    async def _resume(self, string: str | None = None) -> str:
        if string is not None:
            return await self._resume_string(string)
        books = self._books
        cleared: list[str] = []
        refusals = await self._reset_chambers(cleared)
        if books.trip:
            if shortage := await self._rig.recorder.disk_shortage():
                refusals.append(f"the rig stays tripped: {shortage}")
            else:
                books.trip = None
                cleared.append("the rig's trip is cleared")
        for name, book in books.strings.items():
            if book.hold == "tripped":
                self._release(name, None)
                cleared.append(f"{name}'s trip is cleared")
        if books.paused:
            books.paused = False
            cleared.append("the pause is over")
        answer = f"Resumed: {'; '.join(cleared)}." if cleared else "Nothing is resumed."
        if cleared:
            self._run.event("resumed", "info", answer)
            self._run.review()
        for name, book in books.strings.items():
            if book.hold == "dark" and not self._run.strings[name].done:
                answer += f" {name} stays dark. {dark_remedy(self._run, name)}"
        if refusals:
            raise RigError(f"{'; '.join(refusals)}. {answer}")
        return answer

    async def _reset_chambers(self, cleared: list[str]) -> list[str]:
        tripped = [
            each for name, each in self._rig.climates.items() if self._books.chambers[name].state == "tripped"
        ]
        if not tripped:
            return []
        lines = [
            self._rig.lines[name] for name in (self._run.plan.scan.meter, *(each.name for each in tripped))
        ]
        for line in lines:
            line.hurry()
        await until(lambda: all(line.up for line in lines), self._rig.patience_s)
        for each in tripped:
            each.read_now()
        await until(lambda: not any(line.pending for line in lines), self._rig.patience_s)
        refusals = []
        for each in tripped:
            if why := each.reset():
                refusals.append(f"{each.name} stays tripped: {why}")
            else:
                cleared.append(f"{each.name}'s trip is cleared, and it soaks again")
        return refusals

    async def _resume_string(self, name: str) -> str:
        book = self._books.strings.get(name)
        if book is None:
            raise InputError(f"there is no string {name}; choose from {', '.join(self._books.strings)}")
        if book.hold not in ("dark", "tripped"):
            return f"{name} is neither dark nor tripped."
        if self._run.to_bridge(name):
            raise RigError(f"{name} has an open LED. {dark_remedy(self._run, name)}")
        self._run.event("resumed", "info", f"The operator released {name}.", source=name)
        return await self._check(name)

    async def _bridge(self, device: str) -> str:
        led = entries.led_named(self._run, device)
        name, book = led.string, self._books.strings[led.string]
        if led.bridge == "checked":
            return f"{device} is already bridged."
        if led.alive and book.hold != "dark" and led.bridge == "none":
            raise InputError(
                f"{device} has not failed and {name} is not dark. A sound LED needs `rigd withdraw` first."
            )
        if led.alive and led.bridge == "none" and (dead := self._run.to_bridge(name)):
            raise InputError(f"{device} has not failed; the open LED on {name} is {' and '.join(dead)}")
        led.bridge = "claimed"
        self._run.event(
            "note", "info", f"The operator has put a bridge over {device}.", device=device, source=name
        )
        if self._run.to_bridge(name):
            return f"{device} is noted as bridged, but {name} stays dark. {dark_remedy(self._run, name)}"
        return await self._check(name)

    async def _check(self, name: str) -> str:
        """Give the string one ON phase, and tell whether it passed."""
        run, string = self._run, self._rig.strings[name]
        self._release(name, "checking")
        run.review()
        if string.live.done:
            return f"{name} stays off: {string.live.done}."
        wait_s = min(_LONGEST_CHECK_S, 2 * string.schedule.period_s + self._rig.patience_s)
        await until(lambda: string.book.hold != "checking" or not string.live.wanted, wait_s, 0.25)
        await until(lambda: not string.diagnosing, self._rig.patience_s, 0.25)
        if string.book.hold == "checking":
            return f"{name} will be checked when it is next switched on; `rigd status` will show the result."
        if string.book.hold == "dark":
            raise RigError(f"{name} did not pass its check, and is off again. {dark_remedy(run, name)}")
        if string.book.hold == "tripped":
            raise RigError(f"{name} tripped in its check: {string.book.reason}")
        return f"{name} passed its check and runs again, limited to {run.voltage_limit_v(name):g} V."

    def _release(self, name: str, hold: Literal["checking"] | None) -> None:
        string = self._rig.strings[name]
        if string.lit_at is not None:
            string.switch_off()
        string.book.hold, string.book.reason = hold, None
        string.live.settings_due = True
