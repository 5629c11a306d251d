"""Puts the time scales together. With the dataclasses that it holds, `Model` is a stored format.

A new field needs a default. Any other change needs a new `FORMAT`, and a way to read the old one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import Finding, Flags, Floats, Snapshot
from analysis.detection._leds import Leds
from analysis.detection._limits import Limit
from analysis.detection._peers import Move, Stretch, compare
from analysis.detection._steps import KEPT_SCANS, PendingStep, Reading, Steps
from analysis.detection._trend import Trend
from analysis.detection._verdicts import (
    Verdict,
    beside_dark,
    classify,
    classify_open,
    flows,
    lost_current,
    string_mates,
)

FORMAT = 2


@dataclass(slots=True)
class RecentJump:
    """A jump after which the LED may not have come to rest, and a smaller one that is held back for that."""

    scan: int
    size_v: float
    held: list[Finding] = field(default_factory=list)


@dataclass(slots=True)
class Model:
    """All that a detector knows."""

    leds: Leds
    steps: Steps
    trend: Trend
    limits: list[Limit]
    times_h: Floats  # of the latest scan
    block_h: Floats  # of the latest block
    starved: list[int] = field(default_factory=list)  # in the latest scan
    jumps: dict[int, RecentJump] = field(default_factory=dict)
    lost: dict[int, int] = field(default_factory=dict)  # the scan in which each LED last went dark or opened

    @classmethod
    def unknown(cls, names: list[str]) -> "Model":
        """Return the model of LEDs that have not been read yet."""
        count = len(names)
        steps = Steps(np.full((KEPT_SCANS, count + 1), np.nan), np.zeros(count))
        limits = [Limit("soft_failure", np.zeros(count, bool)), Limit("drift", np.zeros(count, bool))]
        return cls(Leds.unknown(names), steps, Trend.unknown(count), limits, np.zeros(count), np.zeros(count))

    def follow(
        self,
        times_h: Floats,
        signed_v: Floats,
        celsius: float,
        starved: Flags | None,
        currents_a: Mapping[str, float | None] | None,
    ) -> list[Finding]:
        """Take a scan, and return the verdicts that have become certain."""
        leds, steps = self.leds, self.steps
        if not steps.scans:
            self.times_h = self.block_h = times_h
        steps.follow(leds, signed_v, times_h, self.times_h, celsius)
        self.times_h, self.starved = times_h, [] if starved is None else starved.nonzero()[0].tolist()
        if celsius == celsius:
            steps.celsius = celsius
        if currents_a:
            steps.currents_a = flowing_a = steps.currents_a.copy()  # snapshots hold on to the earlier ones
            for string, current_a in currents_a.items():
                if current_a and 0 < current_a < math.inf:
                    flowing_a[string] = current_a
                elif current_a is not None:
                    flowing_a.pop(string, None)
        findings = self._review(ended=False) if steps.pending or self.jumps else []
        waited_h = times_h - self.block_h
        if (interval_h := waited_h.item(waited_h.argmax())) > 0.99 * settings.BLOCK_H:
            steps.learn_grain(leds)
            if self.trend.count == 1:  # the one block so far is at the start's temperature, and so stands
                steps.guess_coefficient(leds)
            scans = KEPT_SCANS if interval_h < 2 * settings.BLOCK_H else settings.MAJORITY
            now = Snapshot(*steps.block(leds, scans, self.trend.moves), steps.currents_a)
            findings += self._damage(self.trend.follow(leds, now, times_h, interval_h))
            if self.starved:
                self.trend.moved_v[self.starved] = np.nan
            for limit in self.limits:
                findings += limit.follow(leds, self.trend, self.block_h)
            self.block_h = times_h
        return findings

    def finish(self) -> list[Finding]:
        """Return the verdicts that a log ends on, on less evidence than usual."""
        findings = self._review(ended=True)
        findings += self._damage(self.trend.cut_short(self.leds, list(self.trend.moves)))
        findings += self._damage(self.trend.review(self.leds, settings.MAJORITY))
        for limit in self.limits:
            findings += limit.close(self.leds, self.trend, settings.MAJORITY - 1, list(limit.passages))
        return findings

    def forget(self, channel: int) -> None:
        """Learn this LED's level and start afresh."""
        self.steps.forget(self.leds, channel)
        self.trend.restart(channel)
        self.jumps.pop(channel, None)

    def retire(self, channel: int) -> None:
        """Give no more verdicts on this LED."""
        readings_v = self.steps.recent[:, channel].copy()  # they may yet account for a neighbour's
        self.forget(channel)
        self.leds.retired[channel], self.steps.recent[:, channel] = True, readings_v
        del self.trend.learning[channel]

    @np.errstate(divide="ignore", invalid="ignore")  # a dark peer may have read exactly zero
    def _review(self, ended: bool) -> list[Finding]:
        """Rule on the pending steps that have lasted, all on the same evidence, and then enter the rulings."""
        due = []
        for channel, step in self.steps.pending.items():
            step.starved |= channel in self.starved
            step.read_h = min(step.read_h, self.trend.read_h.item(channel))
            if (
                self.leds.dark_v[channel] == self.leds.dark_v[channel]
            ):  # a long dark spell hides as much as a gap
                step.unseen |= step.time_h - step.read_h > settings.UNSEEN_H
            if plateau := self._lasting(channel, step, ended):
                self.steps.learn_grain(self.leds)
                stretch = self._stretch(channel, step, plateau)
                due.append((channel, step, plateau, stretch, compare(self.leds, channel, stretch)))
        findings = [finding for each in due for finding in self._rule(*each, ended)]
        for channel, jump in list(self.jumps.items()):
            patience = settings.PATIENCE_SCANS if jump.held else settings.SETTLING_SCANS
            if ended or self.steps.scans - jump.scan > patience:
                noise_v = settings.CLEAR * self.leds.noise_v[channel]  # it grows if the contact wanders
                findings += [
                    held for held in self.jumps.pop(channel).held if held.after_v - held.before_v > noise_v
                ]
        return findings

    def _lasting(self, channel: int, step: PendingStep, ended: bool) -> list[Reading]:
        """Return the readings that show where the LED has gone, once there are enough."""
        readings, leds = step.readings[-settings.LASTING :], self.leds
        lasted = self.steps.scans - readings[0].scan >= settings.LASTING - 1
        if not ended and not (lasted and len(readings) >= settings.MAJORITY):
            return []
        # A supply may be switched off as soon as its string opens, so one reading may be all that there is.
        high_v = leds.level_v.item(channel) + min(
            settings.LEAST_OPEN_RISE_V, leds.open_v(channel) - leds.level_v.item(channel)
        )
        lit = [each for each in readings if each.volts > settings.DARK * leds.level_v.item(channel)]
        if lit and lit[0] is readings[0] and all(each.volts > high_v for each in lit):
            return lit
        plateau = step.plateau(leds.gate_v(channel))
        if ended:
            return plateau if len(plateau) >= settings.MAJORITY else []
        begun = plateau[0] is readings[0] and len(plateau) >= settings.MAJORITY
        return plateau if begun or step.count >= settings.LASTING + settings.MAJORITY else []

    def _stretch(self, channel: int, step: PendingStep, plateau: list[Reading]) -> Stretch:
        leds, before, after = self.leds, self.steps.snapshots[step.scan], self.steps.during(plateau)
        was_dark = (leds.dark_v == leds.dark_v) & (after.volts < (1 - settings.REACH) * before.volts)
        gone = was_dark | leds.retired
        # Peers that were lost just before are ruled on already, but may share its cause.
        gone[[peer for peer, scan in self.lost.items() if step.scan - scan < settings.LASTING]] = False
        after.volts[gone] = np.nan
        after.volts[channel] = median(each.volts for each in plateau)
        lit = np.abs(after.volts / before.volts - 1) < settings.REACH
        alone = np.count_nonzero(lit) == lit[channel]
        pair = sum(abs(other.scan - step.scan) <= 1 for other in self.steps.pending.values()) == 2
        abrupt = step.is_abrupt(plateau, leds.noise_v.item(channel), bool(alone or pair))
        # What the chamber has done since an LED went dark is not in its former level,
        thermal_v = leds.thermal_v(before.celsius) * np.isnan(leds.dark_v)
        sag_v = np.nan_to_num(leds.sag_v(before.volts - leds.stepped_v - thermal_v))
        for peer, jump in self.jumps.items():  # nor is a jump that has been entered since
            sag_v[peer] -= jump.size_v * (jump.scan >= step.scan and peer != channel)
        until_h = 2 * plateau[-1].time_h - plateau[0].time_h  # the level lags by about as long again
        creep_v = leds.creep_v(channel, step.read_h, until_h)
        return Stretch(before, after, sag_v, creep_v, abrupt, at_rest=False, unseen=step.unseen)

    def _rule(
        self,
        channel: int,
        step: PendingStep,
        plateau: list[Reading],
        stretch: Stretch,
        move: Move,
        ended: bool,
    ) -> list[Finding]:
        """Close one pending step, with a verdict if it is clear. The slow scale takes up one that is not."""
        leds = self.leds
        before_v, after_v = stretch.before.volts.item(channel), stretch.after.volts.item(channel)
        confirmed, lit = bool(leds.confirmed[channel]), after_v > settings.DARK * before_v
        verdict = classify_open(leds, channel, move, stretch) if after_v > before_v else None
        if after_v >= settings.OVERLOAD_V and not verdict:
            return []
        crept = not stretch.abrupt and abs(after_v / before_v - 1) < settings.SHORT_FALL
        if step.scan <= settings.LASTING:  # a level of so few readings is as uncertain as a reading
            confirmed &= abs(after_v - before_v) > settings.ALIKE * settings.CLEAR * leds.noise_v.item(
                channel
            )
        if not (confirmed or crept) and after_v < settings.OVERLOAD_V:  # its one reading was a spike
            self.forget(channel)
            leds.start_v[channel] = np.nan
            return []
        unsteady = len(plateau) < settings.MAJORITY or self.steps.scans - plateau[-1].scan >= KEPT_SCANS
        if (
            not move.peers and np.count_nonzero(~leds.retired) > 1
        ):  # the others are dark, and it may be fading
            unsteady |= not stretch.abrupt or not math.isnan(leds.dark_v[channel])
        if not lit:
            verdict = self._whole_short(channel, step, plateau, stretch, move)
            doubtful = leds.cycled[channel] and not _conducts(plateau, before_v)
            if verdict and doubtful and not ended and step.count < settings.SETTLING_SCANS:
                return []  # a logger that runs freely meets the OFF phase on one channel first
        elif after_v < (1 - settings.REACH) * before_v and (
            step.starved or unsteady or lost_current(leds, channel, move, stretch)
        ):
            lit = False
        elif not verdict and stretch.abrupt and not (step.starved and after_v < before_v):
            verdict = classify(leds, channel, move, stretch, plateau[0].volts - before_v)
            if after_v > before_v and self._rises_on(channel, step, plateau, move):
                verdict = None
        if (not lit and math.isnan(leds.dark_v[channel])) or (verdict and verdict[0] == "open"):
            self.lost[channel] = step.scan
        self.steps.settle(leds, channel, plateau, lit)
        if not verdict:
            if lit:
                self._leave_open(channel, step, stretch, move)
            return []
        time_h = step.time_h if step.count > 2 * settings.LASTING else plateau[0].time_h
        if verdict[0] == "jump":  # its first readings may have been higher still, as in a cold chamber
            time_h = min(time_h, *(each.time_h for each in step.readings if each.off_v >= plateau[0].off_v))
        finding = Finding(channel, *verdict, time_h, before_v, after_v, len(plateau))
        return self._enter(finding, move.own_v if lit else 0.0)

    def _rises_on(self, channel: int, step: PendingStep, plateau: list[Reading], move: Move) -> bool:
        """Say whether a step may be part of something longer: a ramp, or a lone LED's warming after the dark."""
        pending, was_dark = self.trend.moves.get(channel), not math.isnan(self.leds.dark_v[channel])
        if was_dark and not move.peers and move.own_v < settings.SHORT_FALL * plateau[0].level_v:
            return True
        if pending is None:
            return False
        unread = plateau[0].time_h - step.read_h > settings.ALIKE * self.trend.interval_h
        on_the_way = step.scan < pending.doubt_until and move.own_v < pending.doubt_v
        return on_the_way or (pending.reported and (unread or was_dark))

    def _whole_short(
        self, channel: int, step: PendingStep, plateau: list[Reading], stretch: Stretch, move: Move
    ) -> Verdict | None:
        """Say whether an LED that reads next to nothing has shorted, rather than gone dark."""
        leds, before_v = self.leds, stretch.before.volts.item(channel)
        conducts = _conducts(plateau, before_v)
        mates = string_mates(leds, channel, move)
        lit_mates = bool((np.abs(mates) < settings.REACH).any())
        newly_lit = (np.isnan(stretch.before.volts) & (stretch.after.volts > settings.LEAST_LIT_V)).any()
        flowing = flows(leds, channel, stretch)
        if step.starved or (newly_lit and not flowing) or leds.lowest_v[channel] <= -leds.start_v[channel]:
            return None
        if (
            leds.strings and leds.strings[channel] in stretch.before.currents_a
        ):  # the supply's word settles it
            return ("short", "it fell to zero while its string kept its current") if flowing else None
        fell_alike = np.abs(stretch.after.volts / stretch.before.volts) < settings.DARK
        if leds.dark_v[channel] == leds.dark_v[channel]:
            relit = conducts and lit_mates and not (mates > settings.LARGEST_JUMP).any()
            relit &= int(np.count_nonzero(fell_alike)) < settings.CROWD and not self._held_off()
            return ("short", "it stayed near zero when its neighbours came alight") if relit else None
        # LEDs in series carry one current, so one that conducts is not in the string of those that read zero.
        after_v = stretch.after.volts.item(channel)
        apart = np.count_nonzero(stretch.after.volts[fell_alike] > after_v / settings.CLEAR) == 1
        apart &= lit_mates and after_v < settings.PASSING * before_v and not beside_dark(channel, move)
        apart |= len(mates) == 1 and mates[0] < 0
        if lost_current(leds, channel, move, stretch) and not (conducts and apart):
            return None
        if lit_mates:
            return "short", "it fell to zero while its neighbours stayed lit"
        return ("short", "it fell to almost zero and still carries current") if conducts else None

    def _held_off(self) -> bool:
        """Say whether an open LED that has not been bridged still reads its supply's voltage."""
        volts = self.steps.recent[self.steps.scans % KEPT_SCANS, :-1]
        return bool((self.leds.retired & (volts > (1 + settings.LARGEST_JUMP) * self.leds.start_v)).any())

    def _leave_open(self, channel: int, step: PendingStep, stretch: Stretch, move: Move) -> None:
        """Tell the slow scale when and how a move began, for the verdict that it may come to."""
        leds = self.leds
        size_v = abs(move.own_v)
        back = move.own_v < 0 or size_v < settings.FLICKER * move.regained_v
        own = size_v > move.allowed_v and not (move.shared or step.starved)
        own &= size_v > (leds.highest_v.item(channel) - leds.lowest_v.item(channel)) / settings.CLEAR**2
        beyond_v = np.maximum(size_v / settings.CLEAR, settings.MAJORITY * leds.noise_v)
        others_stood = not (np.abs(move.others * stretch.before.volts) > beyond_v).any()
        jump = self.jumps.get(channel)
        if leds.damaged[channel] and own and back and stretch.abrupt and (others_stood or jump):
            leds.flicker_v[channel] = max(leds.flicker_v[channel], size_v)
        if jump and own and back:  # the contact is not at rest, and a rise that was held back has not lasted
            jump.scan, jump.held = self.steps.scans, []
        pending = self.trend.begin(channel, step.time_h)
        if pending is None:
            return
        in_gap = step.unseen and self.trend.interval_h < settings.UNSEEN_H  # in a sparse log, all is in gaps
        pending.read_h, sudden = min(pending.read_h, step.read_h), stretch.abrupt or in_gap
        # The blocks may have shown the same step already, but they know neither its scan nor its shape.
        if size_v > pending.step_v * (
            1 / settings.ALIKE if sudden and not pending.abrupt else settings.ALIKE
        ):
            pending.time_h, pending.step_v, pending.abrupt = step.time_h, size_v, sudden
            pending.unseen |= step.unseen
        if move.peers:
            goes_on = not (stretch.abrupt or move.shared) and move.own_v > move.allowed_v
            pending.doubt_v = size_v / settings.CLEAR if stretch.abrupt else settings.MAJORITY * size_v
            pending.doubt_until = math.inf if goes_on else self.steps.scans + settings.MAJORITY
        gave_way = stretch.abrupt and (move.others * stretch.before.volts > size_v).any()
        if (step.starved or gave_way) and move.own_v < 0:
            pending.reported = True

    def _enter(self, finding: Finding, size_v: float) -> list[Finding]:
        """Enter a verdict of the quick scale. One that closely follows a larger jump is held back."""
        channel, leds = finding.channel, self.leds
        earlier = self.trend.cut_short(leds, [channel]) if finding.kind == "open" else []
        findings = self._damage([*earlier, finding])
        jump = self.jumps.get(channel)
        if finding.kind != "jump" and jump:
            findings = self.jumps.pop(channel).held + findings
        if finding.kind == "open":
            self.retire(channel)
            return findings
        leds.step(channel, size_v)
        if not size_v:
            leds.lowest_v[channel] = -math.inf
        if pending := self.trend.begin(channel, finding.time_h):
            pending.reported = True
        if finding.kind == "jump":
            if jump and size_v < jump.size_v:
                jump.scan, jump.held = self.steps.scans, jump.held or findings
                return []
            self.jumps[channel] = RecentJump(self.steps.scans, size_v)
        return (jump.held if jump and finding.kind == "jump" else []) + findings

    def _damage(self, findings: list[Finding]) -> list[Finding]:
        """End these LEDs' wear. A passage of the critical level that is cut short by that still counts."""
        if not findings:
            return findings
        channels = [finding.channel for finding in findings]
        wear = self.limits[0]
        earlier = [
            f.channel
            for f in findings
            if (p := wear.passages.get(f.channel)) and p.moved_v < 0 and f.kind != "short"
        ]
        soft = wear.close(self.leds, self.trend, 1, earlier)
        self.leds.damaged[channels] = True
        return soft + findings


def _conducts(plateau: list[Reading], level_v: float) -> bool:
    """A shorted LED's small voltage is steady, where a dark LED's floats or leaks away."""
    centre_v = median(each.volts for each in plateau)
    scatter_v = median(abs(each.volts - centre_v) for each in plateau)
    return centre_v > max(settings.CONDUCTING * level_v, settings.CLEAR * settings.MAJORITY * scatter_v)
