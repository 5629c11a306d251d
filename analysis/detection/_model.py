"""Puts the time scales together, and gives each change one verdict."""

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import Change, Flags, Floats, Kind
from analysis.detection._leds import Leds, middle
from analysis.detection._peers import Move
from analysis.detection._rests import Event, Rests
from analysis.detection._steps import KEPT, Reading, Steps
from analysis.detection._verdicts import has_opened, lost_current
from analysis.detection._wear import Wear


class Model:
    """All that a detector knows. Its attributes, and those of its parts, are the stored format."""

    def __init__(self, names: list[str]) -> None:
        count = len(names)
        self.leds, self.steps, self.rests, self.wear = Leds(names), Steps(count), Rests(count), Wear(count)
        self.starved = np.full(count, -KEPT)  # the last scan in which it was said to be short of current
        # Of each LED that has lately jumped: its latest step's scan, the jump's size, and a smaller one since.
        self.jumps: dict[int, tuple[int, float, tuple[float, list[float], int] | None]] = {}

    def follow(self, signed_v: Floats, celsius: float | None, currents_a: Floats | None) -> list[Change]:
        """Take a scan, and return the verdicts that have become certain."""
        leds, steps, rests = self.leds, self.steps, self.rests
        if not steps.scans:
            leds.level_h[:] = rests.ended_h[:] = leds.times_h
        waits_h = leds.times_h - rests.ended_h  # each LED has its own exposure
        waited_h = waits_h.item(waits_h.argmax())
        volts, calm = steps.follow(leds, signed_v)
        if celsius is not None:
            self._take_temperature(celsius)
        if waited_h > settings.REST:
            calm |= self._follow_gap(volts)
        if currents_a is not None:
            np.copyto(steps.read_a, currents_a, where=volts == volts)
            np.copyto(leds.level_a, currents_a, where=calm & (currents_a > 0))
        if np.count_nonzero(calm):
            np.copyto(leds.level_h, leds.times_h, where=calm)
            leds.level_c[calm] = leds.celsius
            rests.add(leds, volts, calm)
        changes = self._review(ended=False) if steps.pending or self.jumps else []
        # The first two rows are half hours, so that a start is known after one hour.
        if rests.scans and waited_h > settings.ROW_H / (1 if rests.rows > 1 else 2):
            rests.end_hour(leds, waited_h)
            changes += self._report(rests.follow(leds))
            self.wear.learn(leds, rests)
            changes += self.wear.follow(leds, rests)
        return changes

    def _follow_gap(self, volts: Floats) -> Flags:
        """Return the LEDs that count as at their levels, though they have moved since a scan long ago."""
        leds = self.leds
        # A sparse log's start cannot wait for its noise to be learnt.
        calm: Flags = (leds.learning > 0) & (np.abs(volts / leds.level_v - 1) < settings.SHORT_FALL)
        for channel, step in self.steps.creeps(leds).items():
            calm[channel] = True
            self.rests.fill_in(channel, [each.volts - leds.stepped_v[channel] for each in step[:-1]])
        return calm

    def _take_temperature(self, celsius: float) -> None:
        leds, steps, rests = self.leds, self.steps, self.rests
        if not leds.thermometer:
            leds.start_c[:] = leds.level_c[:] = rests.celsius[:] = celsius
            rests.sum_c = celsius * rests.scans
        elif rests.rows < 2:  # hourly means hide the chamber's ripple, which gives a first coefficient
            moves_v = steps.read_v[steps.scans % KEPT] - steps.read_v[(steps.scans - 1) % KEPT]
            shift, warmer_k = middle(moves_v / leds.level_v), celsius - leds.celsius
            self.wear.learn_coefficient(leds, shift, warmer_k, weight=1 / settings.MEMORY**2)
        leds.celsius, leds.thermometer = celsius, True

    @np.errstate(divide="ignore", invalid="ignore")  # a dark peer may have read exactly zero
    def _review(self, ended: bool) -> list[Change]:
        """Rule on the steps that have lasted, all on the same evidence, and on the jumps that were held back."""
        steps, leds = self.steps, self.leds
        due = [(each, plateau) for each in steps.pending if (plateau := steps.plateau(leds, each, ended))]
        moves = [(steps.move(leds, channel, plateau), plateau) for channel, plateau in due]
        rulings = [(move, plateau, *move.judge()) for move, plateau in moves]
        changes = [change for ruling in rulings for change in self._rule(*ruling)]
        for channel, (scan, _, held) in list(self.jumps.items()):
            if ended or steps.scans - scan > settings.SETTLING_SCANS[held is not None]:
                changes += self._release(channel)
        return changes

    def _rule(self, move: Move, plateau: list[Reading], own_v: float, kind: Kind | None) -> list[Change]:
        """Close one step: the LED has opened, gone dark, wholly shorted, or found a new level."""
        leds, steps, channel, when = self.leds, self.steps, move.channel, (plateau[0].time_h, len(plateau))
        overload = move.end_v >= settings.OVERLOAD_V
        starved = move.share < 0 and self.starved[channel] >= steps.pending[channel][0].scan
        if not (steps.confirmed[channel] or overload):
            self.forget(channel)
            if (
                abs(move.share) < settings.REACH
            ):  # it is no company for a later step, though an open must show
                steps.levels_v[:, channel] = move.end_v
            return []
        if has_opened(move):
            changes = self._report([*self._cut_short(channel), (move, "open", *when)])
            self.retire(channel)
            return changes
        dark = move.share < -settings.REACH and (starved or lost_current(move, [r.volts for r in plateau]))
        if not (dark or overload or move.share < settings.DARK - 1):
            return self._new_level(move, plateau, own_v * (not starved), kind)
        leds.dark_v[channel], steps.all_lit = move.end_v * move.abrupt, False  # or else it is judged again
        del steps.pending[channel]
        if dark or overload or leds.lowest_v[channel] == -np.inf:
            return []
        leds.lowest_v[channel] = -np.inf
        return self._report([(move, "short", *when)])

    def _new_level(self, move: Move, plateau: list[Reading], own_v: float, kind: Kind | None) -> list[Change]:
        """Enter a step that is clearly the LED's own, and leave any other to the slow scale."""
        leds, rests, channel, step = self.leds, self.rests, move.channel, self.steps.pending[move.channel]
        sudden = move.abrupt or step[0].time_h - leds.level_h[channel] > settings.REST
        self.steps.settle(leds, channel, plateau)
        leds.level_h[channel], leds.level_c[channel] = plateau[-1].time_h, leds.celsius
        flickers = leds.flicker_v[channel] or (leds.damaged[channel] and own_v < 0)
        clear = kind or flickers or abs(move.own) > settings.CLEAR * abs(move.common)
        # A piece of a longer move has no verdict of its own.
        piece = 0 < own_v < settings.UNEVEN * rests.doubt_v[channel] and not rests.abrupt[channel]
        goes_on = piece and move.peers.any()
        if goes_on or not (move.abrupt and own_v and clear):
            rests.accounted[channel] |= move.own < 0 and move.abrupt and not own_v
            rests.note_doubt(move, step[0].time_h, bool(sudden and not goes_on))
            return []
        leds.step(channel, own_v)
        self.steps.levels_v[:, channel] = leds.level_v[channel]  # so that it is no company for a later step
        # The first readings after a jump may be higher still, as in a cold chamber.
        time_h = next(r.time_h for r in step if r is plateau[0] or r.off_v > plateau[0].off_v > 0)
        return self._enter(move, kind, own_v, time_h, len(plateau))

    def _enter(self, move: Move, kind: Kind | None, own_v: float, time_h: float, count: int) -> list[Change]:
        """Report a step, unless it is small and soon after a jump: the contact may then still be moving."""
        _, jump_v, held = self.jumps.get(move.channel, (0, -np.inf, None))
        if kind != "short" and own_v < jump_v / settings.ALIKE:
            held = held or (kind and (time_h, [move.level_v, move.end_v], count))
            self.jumps[move.channel] = self.steps.scans, jump_v, held if own_v > 0 else None
            return []
        changes = self._report([(move, kind, time_h, count)] if kind else [])
        if kind == "jump":
            self.jumps[move.channel] = self.steps.scans, own_v, None
        return changes

    def _release(self, channel: int) -> list[Change]:
        """Stop waiting for an LED to settle, and report the jump that was held back, if there is one."""
        *_, held = self.jumps.pop(channel, (None,))
        return [self.leds.change(channel, "jump", *held)] if held else []

    def _report(self, events: list[Event]) -> list[Change]:
        """Report events, which end their LEDs' wear. A passage of the critical level before one still counts."""
        leds, wear, changes = self.leds, self.wear, []
        for move, kind, time_h, readings in events:
            channel, due = move.channel, np.zeros_like(wear.reported)
            worn = leds.gradual_v[channel] < -leds.critical_v
            due[0, channel] = worn and wear.passed_h[0, channel] < time_h
            changes += wear.report(leds, due) + self._release(channel)
            changes.append(leds.change(channel, kind, time_h, [move.level_v, move.end_v], readings))
            wear.passed_h[0, channel] = wear.within_v[channel] = np.nan
            leds.damaged[channel] = self.rests.accounted[channel] = True
        return changes

    def _cut_short(self, channel: int) -> list[Event]:
        """Name a move that will never come to rest, if it has gone too far to pass."""
        return self.rests.judge(self.leds, channel, settings.PASSING * self.leds.start_v[channel])

    def finish(self) -> list[Change]:
        """Return the verdicts that a log ends on, on less evidence than usual."""
        leds, changes = self.leds, self._review(ended=True)
        changes += self.wear.report(leds, self.rests.resting & (leds.times_h - self.wear.passed_h > 1))
        return changes + self._report([each for n in range(len(leds.names)) for each in self._cut_short(n)])

    def restart(self, channel: int) -> None:
        """Learn this LED's start again. What it has lately moved by itself counts as gradual."""
        self.rests.judge(self.leds, channel, np.inf)
        self.leds.learning[channel], self.rests.resting[channel] = 1, False
        self.rests.volts[:, channel] = self.rests.sum_v[channel] = self.wear.within_v[channel] = np.nan

    def forget(self, channel: int) -> None:
        """Learn this LED's level and start afresh."""
        self.restart(channel)
        self.leds.level_v[channel] = self.leds.dark_v[channel] = np.nan
        self.steps.confirmed[channel] = self.steps.all_lit = False
        self.steps.pending.pop(channel, None)
        self.jumps.pop(channel, None)

    def retire(self, channel: int) -> None:
        """Give no more verdicts on this LED."""
        self.forget(channel)
        self.leds.retired[channel], self.leds.learning[channel] = True, 0
