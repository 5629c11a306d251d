"""The operator's verbs. Each is recorded, and answers in words once it is known what came of it."""

import asyncio
from collections.abc import Callable
from typing import Any

from rig.core.errors import InputError, OutputsUnknownError, RigError
from rig.engine.bench.shelf_rest import shelf_at_rest
from rig.engine.clock import until
from rig.engine.engine import Engine
from rig.engine.requests import checked
from rig.engine.state import corrections, readouts
from rig.engine.state.chamber_states import ChamberState
from rig.engine.state.corrections import signed
from rig.engine.state.diagnosis import claim, claims, dark_remedy
from rig.engine.state.halts import pause
from rig.engine.state.review import halt_of, review
from rig.engine.state.run_state import LiveString
from rig.engine.state.string_states import StringEvent, StringState

_LONGEST_CHECK_S = 150.0


class Operator:
    """Carries out a person's commands on a running engine. Only these give a string a person's events."""

    def __init__(self, engine: Engine) -> None:
        self._engine, self._run, self._saved = engine, engine.run, engine.run.saved
        self._verbs: dict[str, Callable[..., Any]] = {
            **corrections.VERBS,
            "pause": self._pause,
            "resume": self._resume,
            "stop": self._stop,
            "bridge": self._bridge,
        }

    async def obey(self, verb: str, arguments: dict[str, Any]) -> Any:
        """Carry out a verb and return its answer, or raise `RigError`."""
        function = checked(self._verbs, verb, arguments)
        if verb in corrections.VERBS:
            answer = function(self._run)
            review(self._run)
        else:
            answer = await function()
        if not isinstance(answer, str) or await self._engine.recorder.stored(5.0):
            return answer
        return f"{answer} This is not stored yet: {self._run.journal.error or 'the disk is slow'}."

    async def _pause(self, by: str | None = None) -> str:
        state = "Paused" if pause(self._run, by) else "Already paused"
        await self._confirm_off()
        resume, caution = self._run.command("resume"), await shelf_at_rest(self._run)
        if self._saved.end:
            return f"The test is over. Every supply is confirmed off.{caution}"
        return f"{state}. Every supply is confirmed off; {resume} switches them on again.{caution}"

    async def _stop(self, by: str | None = None) -> str:
        self._saved.end = self._saved.end or f"{by or 'the operator'} stopped the test"
        review(self._run)
        await until(lambda: self._saved.finished, 5 * self._engine.patience_s)
        await self._confirm_off()
        return f"The test is over. Every supply is confirmed off.{await shelf_at_rest(self._run)}"

    async def _confirm_off(self) -> None:
        bench, strings = self._engine.bench, self._run.strings
        if not (self._saved.end or self._run.interrupted):
            switching = [bench.start(supply.switch_off(), name) for name, supply in bench.supplies.items()]
            await asyncio.wait(switching, timeout=self._engine.patience_s)
        await until(lambda: all(each.output == "off" for each in strings.values()), self._engine.patience_s)
        if unknown := [name for name, each in strings.items() if each.output != "off"]:
            raise OutputsUnknownError(
                f"the run is halted, but not confirmed off and perhaps still on: {', '.join(unknown)}"
            )

    async def _resume(self, string: str | None = None, by: str | None = None) -> str:
        self._refuse_if_ending()
        if string is not None:
            return await self._resume_string(string, by)
        run, holds = self._run, self._run.holds + self._run.pauses
        cleared, refusals = await self._clear_trips()
        if holds != run.holds + run.pauses:  # whoever was told of that must not have it undone by this
            review(run)
            raise RigError(
                "something was stopped or paused just now, so nothing is switched on; look, and try again"
            )
        cleared += self._end_halts()
        answer = f"Resumed: {'; '.join(cleared)}." if cleared else "Nothing is resumed."
        if cleared:
            run.event("resumed", "info", answer, detail=signed(by))
        review(run)
        if self._saved.readouts.phase:
            answer += (
                f" The strings stay off for read-out {self._saved.readouts.begun}, as the chambers cool."
            )
        for each in run.strings.values():
            if each.saved.state is StringState.DARK:
                answer += f" {each.name} stays dark. {dark_remedy(run, each)}"
        if refusals:
            raise RigError(f"{'; '.join(refusals)}. {answer}")
        return answer

    async def _clear_trips(self) -> tuple[list[str], list[str]]:
        """Clear the trips of the chambers and the rig whose causes have gone. Return those, and the others."""
        cleared, refusals = [], []
        for name, chamber in self._engine.bench.chambers.items():
            if chamber.watch.state is not ChamberState.TRIPPED:
                continue
            if why := await chamber.reset(self._engine.patience_s):
                refusals.append(f"{name} stays tripped: {why}")
            else:
                cleared.append(f"{name}'s trip is cleared, and it soaks again")
        if self._saved.trip:
            if shortage := await self._engine.recorder.disk_shortage():
                refusals.append(f"the rig stays tripped: {shortage}")
            else:
                self._saved.trip = None
                cleared.append("the rig's trip is cleared")
        return cleared, refusals

    def _end_halts(self) -> list[str]:
        run, saved, cleared = self._run, self._saved, []
        forgotten = [each.name for each in run.strings.values() if each.saved.state is StringState.PAUSED]
        if saved.readouts.phase == "open":
            cleared.append(readouts.close(run))
        if saved.paused:
            saved.paused, saved.paused_at = False, None
            cleared.append("the pause is over")
        for string in run.strings.values():
            if string.saved.state is StringState.TRIPPED:
                cleared.append(f"{string.name}'s trip is cleared")
            elif string.name in forgotten and not cleared and not halt_of(run, string):
                cleared.append(f"{', '.join(forgotten)} may run again")
            run.apply(string, StringEvent.RESUME)
        return cleared

    async def _resume_string(self, name: str, by: str | None) -> str:
        run, string = self._run, self._run.strings.get(name)
        if string is None:
            raise InputError(f"there is no string {name}; choose from {', '.join(run.strings)}")
        if string.saved.state not in (StringState.DARK, StringState.TRIPPED):
            return f"{name} is neither dark nor tripped."
        if string.unbridged_opens:
            raise RigError(f"{name} has an open LED. {dark_remedy(run, string)}")
        run.event("resumed", "info", f"The operator released {name}.", source=name, detail=signed(by))
        return await self._check(string)

    async def _bridge(self, device: str, by: str | None = None) -> str:
        self._refuse_if_ending()
        run = self._run
        device = corrections.channel_named(run, device)
        led, label = self._saved.devices[device], run.label(device)
        string = run.strings[led.string]
        if led.bridge == "checked":
            return f"{label} is already bridged."
        if led.alive and led.bridge == "none":
            self._refuse_if_sound(string, device)
        claim(run, string, device)
        message = f"The operator has put a bridge over {label}."
        run.event("note", "info", message, device=device, source=string.name, detail=signed(by))
        if string.unbridged_opens:
            return f"{label} is noted as bridged, but {string.name} stays dark. {dark_remedy(run, string)}"
        return await self._check(string)

    def _refuse_if_sound(self, string: LiveString, device: str) -> None:
        run, label = self._run, self._run.label(device)
        if string.saved.state is not StringState.DARK:
            raise InputError(
                f"{label} has not failed and {string.name} is not dark. "
                f"A sound LED needs {run.command('withdraw', device)} first."
            )
        if dead := string.unbridged_opens:
            named = " and ".join(map(run.label, dead))
            raise InputError(f"{label} has not failed; the open LED on {string.name} is {named}")

    async def _check(self, string: LiveString) -> str:
        """Release a string for one ON phase, and tell whether it passed."""
        run, name, saved = self._run, string.name, string.saved
        supply = self._engine.bench.supplies[name]
        if supply.lit_at is not None:
            supply.switch_off_soon()
        run.apply(string, StringEvent.RELEASE)
        review(run)
        wait_s = min(_LONGEST_CHECK_S, 2 * run.schedules[saved.group].period_s + self._engine.patience_s)
        await until(lambda: saved.state is not StringState.CHECKING, wait_s, 0.25)
        await until(lambda: string.may_switch_on or string.output == "off", self._engine.patience_s, 0.25)
        if saved.state is StringState.DARK:
            raise RigError(f"{name} did not pass its check, and is off again. {dark_remedy(run, string)}")
        if saved.state is StringState.TRIPPED:
            raise RigError(f"{name} tripped in its check: {saved.reason}")
        if saved.state is StringState.FINISHED:
            return f"{name} stays off: {saved.reason}."
        if saved.state is StringState.RUNNING:
            return f"{name} passed its check and runs again, limited to {string.voltage_limit_v:g} V."
        when = (
            "once the meter answers"
            if claims(string) and string.output == "on"
            else "when it is next switched on"
        )
        return f"{name} will be checked {when}; {run.command('status')} will show the result."

    def _refuse_if_ending(self) -> None:
        if why := self._saved.end or self._run.interrupted:
            raise RigError(f"the daemon is ending: {why}")
