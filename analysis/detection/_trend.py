"""The slow time scale: compares each LED from one rest to the next, in blocks of half an hour.

A shared move shifts the LED's start, a move of its own is a step, and what is left is wear and drift.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import Finding, Flags, Floats, Snapshot
from analysis.detection._leds import Leds
from analysis.detection._peers import Move, Stretch, compare
from analysis.detection._ramps import find_ramp
from analysis.detection._robust import column_medians, middle
from analysis.detection._verdicts import classify


@dataclass(slots=True)
class PendingMove:
    """An LED that has left its rest."""

    block: int  # the first, which also names the snapshot from before it
    since_h: float  # on the trend's own clock
    read_h: float  # when the LED was last read at rest
    time_h: float  # the time that a verdict would bear
    step_v: float = 0.0  # the largest step in it that could not be named at once
    abrupt: bool = False
    unseen: bool = False
    reported: bool = False  # it has had its verdict already, or the supply accounts for it
    doubt_v: float = 0.0  # a smaller rise may be the rest of its latest step that got no verdict,
    doubt_until: float = 0.0  # if it begins before this scan
    gradual: bool = False  # it has gone on for so long that it is ageing


@dataclass(slots=True)
class Trend:
    """The latest blocks, and the moves that have begun in them."""

    blocks: Floats  # a row for each, oldest first: the voltages less own steps and temperature
    means_v: Floats  # likewise, with a row for each three hours of them
    moved_v: Floats  # how far the mean of the latest three lies from the start
    still_v: Floats  # how far each LED may move and still be at rest
    jitter_v: Floats  # the mean second difference of its blocks
    run: Floats  # in how many blocks in a row it has been read
    read_h: Floats  # when it was last read
    learning: dict[int, int]  # the LEDs whose start is being learnt, with the blocks that it has taken
    count: int = 0
    clock_h: float = 0.0  # leaves gaps out
    interval_h: float = settings.BLOCK_H  # the usual one
    last_interval_h: float = settings.BLOCK_H
    celsius: float = math.nan
    currents_a: list[dict[str, float]] = field(default_factory=list)  # at the latest blocks
    moves: dict[int, PendingMove] = field(default_factory=dict)
    snapshots: dict[int, Snapshot] = field(default_factory=dict)
    recent_c: list[float] = field(default_factory=list)

    @classmethod
    def unknown(cls, count: int) -> "Trend":
        """Return the trend of LEDs that have not been read yet."""
        blocks = np.full((settings.REST_BLOCKS, count), np.nan)
        means_v = np.full((settings.KEPT_MEANS, count), np.nan, np.float32)  # half the size to save
        return cls(blocks, means_v, *np.zeros((5, count)), dict.fromkeys(range(count), 0))  # type: ignore[call-arg, arg-type]

    def follow(self, leds: Leds, now: Snapshot, times_h: Floats, interval_h: float) -> list[Finding]:
        """Take a block, and return the verdicts on the moves that have come to rest."""
        self.count += 1
        self.interval_h = min(interval_h, 2 * self.interval_h) if self.count > 1 else interval_h
        self.clock_h += self.interval_h
        hours = max(1.0, interval_h + self.last_interval_h)
        self.last_interval_h = max(interval_h, self.last_interval_h / settings.MAJORITY)  # medians lag a gap
        if interval_h > settings.UNSEEN_H:
            self.means_v[:] = np.nan
        fresh = self._append(leds, now)
        blocks = self.blocks
        if self.learning or self.count % 2:
            self._learn_stillness(leds, fresh)
        if self.learning:
            self._learn(leds, fresh)
        limit_v = (
            np.maximum(self.still_v, settings.STILL * hours * leds.start_v) if hours > 1.01 else self.still_v
        )
        for channel in (fresh & (np.abs(blocks[-1] - blocks[-3]) > limit_v)).nonzero()[0].tolist():
            self.begin(channel, self.read_h.item(channel))
        if self.moves:
            self._date(blocks[-1] / blocks[-2] - 1)
        np.copyto(self.read_h, times_h, where=fresh)
        findings = self.review(leds, settings.REST_BLOCKS) if self.moves else []
        if not self.count % settings.REST_BLOCKS:
            findings += self._ramps(leds)
        resting = fresh > self.unsettled() if self.moves or self.learning else fresh
        self.moved_v = (blocks[-1] + blocks[-2] + blocks[-3]) / 3 - leds.start_v
        faster = ((blocks[-1] - blocks[-2]) / interval_h - leds.creep_v_per_h) / settings.CREEP_BLOCKS
        np.add(leds.creep_v_per_h, faster, out=leds.creep_v_per_h, where=resting & (self.run > 1))
        np.copyto(leds.gradual_v, self.moved_v, where=resting)
        return findings

    def _ramps(self, leds: Leds) -> list[Finding]:
        """Seek the ramps of sound LEDs whose chamber leaves them no rest, or only a rough one."""
        restless = self.still_v > settings.ALIKE * settings.STILL * leds.start_v
        restless[list(self.moves)] = True
        self.means_v[:-1] = self.means_v[1:]
        self.means_v[-1] = np.where(self.run > 0, self.blocks.sum(axis=0) / len(self.blocks), np.nan)
        if not np.count_nonzero(restless) or len(restless) < 2:
            return []
        moves = self.means_v[-1] / column_medians(self.means_v[: -2 * settings.MAJORITY + 1]) - 1
        restless &= np.abs(moves - middle(moves[moves == moves])) * leds.start_v > leds.jump_v / 2
        findings, row_h = [], settings.REST_BLOCKS * self.interval_h
        for channel in (restless > leds.damaged).nonzero()[0].tolist():
            pending = self.moves.get(channel)
            finding = find_ramp(leds, channel, self.means_v.astype(float), self.read_h.item(channel), row_h)
            if finding and not (pending and pending.reported):
                self._step(leds, channel, finding.after_v - finding.before_v)
                self.restart(channel)
                findings.append(finding)
        return findings

    def _learn_stillness(self, leds: Leds, fresh: Flags) -> None:
        """Let an LED at rest move as far as its noise, its chamber's hunting and its meter's counts make it."""
        self.still_v = np.maximum(3 * np.maximum(self.jitter_v, leds.noise_v), settings.STILL * leds.start_v)
        if leds.grain_v > settings.FINE_V:
            counts_v = np.where(leds.grain_v < settings.COARSEST[1] * leds.start_v, 1.5 * leds.grain_v, 0.0)
            self.still_v = np.maximum(self.still_v, counts_v)
        bend_v = np.minimum(np.abs(self.blocks[-1] - 2 * self.blocks[-2] + self.blocks[-3]), self.still_v)
        np.add(
            self.jitter_v, (bend_v - self.jitter_v) / settings.CREEP_BLOCKS, out=self.jitter_v, where=fresh
        )

    def _date(self, moves: Floats) -> None:
        """Date each pending move to where the LED left its peers, since they may have moved for longer."""
        own_v = (np.abs(moves - middle(moves[moves == moves])) * self.blocks[-1]).tolist()
        for channel, pending in self.moves.items():
            if own_v[channel] > settings.ALIKE * pending.step_v:
                pending.step_v, pending.abrupt = own_v[channel], False
                pending.time_h = self.read_h.item(channel)

    def _append(self, leds: Leds, now: Snapshot) -> Flags:
        """Add a block. An LED that was not read goes along with the others."""
        blocks, warmer_k = self.blocks, now.celsius - self.celsius
        if self.celsius != self.celsius and now.celsius == now.celsius:
            leds.start_c[np.isnan(leds.start_c)] = now.celsius
        row = now.volts - leds.stepped_v - leds.thermal_v(now.celsius)
        fresh: Flags = row == row
        teaches = abs(warmer_k) > settings.PROBE_NOISE_K and leds.given_v_per_k != leds.given_v_per_k
        common = 0.0
        if teaches or np.count_nonzero(fresh | leds.retired) < len(fresh):
            moves = row / blocks[-1] - 1
            common = middle(moves[moves == moves])
            row = np.where(fresh, row, blocks[-1] * (1 + common))
        blocks[:-1] = blocks[1:]
        blocks[-1] = row
        if teaches and fresh.any():
            self._learn_coefficient(leds, common, warmer_k, now.celsius)
        self.run = (self.run + 1) * fresh
        self.celsius = now.celsius
        if fresh.any():  # dark LEDs' blocks still belong to the temperature at which they were read
            self.recent_c = [*self.recent_c[1 - settings.REST_BLOCKS :], now.celsius]
        self.currents_a = [*self.currents_a[-settings.MAJORITY :], now.currents_a]
        return fresh

    def _learn_coefficient(self, leds: Leds, unexplained: float, warmer_k: float, celsius: float) -> None:
        """Regress the shared move on the temperature's. Differences keep slow wear out of the slope."""
        shift = unexplained + min(leds.sum_shift_k / leds.sum_kk, 0.0) * warmer_k
        if abs(shift) < settings.STILL + settings.PER_KELVIN * abs(warmer_k):
            before_v = leds.thermal_v(celsius)
            weight = 1 / (1 + warmer_k**2)  # the LEDs lag behind a door, so it says little
            leds.sum_shift_k += weight * shift * warmer_k
            leds.sum_kk += weight * warmer_k**2
            self.blocks[-1] -= leds.thermal_v(celsius) - before_v

    def _learn(self, leds: Leds, fresh: Flags) -> None:
        """Take the start once two blocks agree, such that wear and drift go on from where they stood."""
        for channel in [channel for channel in self.learning if fresh[channel]]:
            self.learning[channel] += 1
            column = self.blocks[:, channel]
            if self.learning[channel] == 1:
                column[:] = column[-1]
                self.jitter_v[channel] = 0.0
            hours = max(1.0, 2 * self.interval_h)
            earlier_v, latest_v = np.diff(column[-3:]) / (self.still_v[channel] * hours)
            # Warming slows down as it goes, and wear does not. A chamber's own ramp is far steeper.
            warm = abs(latest_v) < 1 / 4 or (
                abs(latest_v) < settings.CLEAR and earlier_v and latest_v / earlier_v > 0.9
            )
            leds.start_v[channel] = (column[-1] + column[-2]) / 2 - leds.gradual_v[channel]
            warm = warm or self.learning[channel] * self.interval_h > settings.WARM_UP_H
            if self.learning[channel] > 1 and warm:
                del self.learning[channel]
                if channel not in self.moves:
                    column[:] = (column[-1] + column[-2]) / 2
                leds.shared_v[channel] = leds.excused[channel] = 0.0
                # The start is the mean of two blocks. At another temperature than theirs, all LEDs' wear
                # would step when the coefficient is learnt.
                self._take_temperature(leds, channel, _mean_c(self.recent_c[-2:]))

    def begin(self, channel: int, time_h: float) -> PendingMove | None:
        """Return the LED's pending move, which begins now if it has none. There is none before its start."""
        if channel in self.learning:
            return None
        if channel not in self.moves:
            if self.count not in self.snapshots:
                before_v = column_medians(self.blocks[: settings.MAJORITY])
                currents_a = self.currents_a[0] if self.currents_a else {}
                celsius = self.recent_c[0] if self.recent_c else math.nan
                self.snapshots[self.count] = Snapshot(before_v, celsius, currents_a)
            self.moves[channel] = PendingMove(self.count, self.clock_h, self.read_h.item(channel), time_h)
        return self.moves[channel]

    def unsettled(self) -> Flags:
        """Return the LEDs whose present voltage says nothing certain of their wear."""
        flags = np.zeros(len(self.run), bool)
        if self.moves or self.learning:
            flags[[*self.learning, *(c for c, move in self.moves.items() if not move.gradual)]] = True
        return flags

    def review(self, leds: Leds, blocks: int) -> list[Finding]:
        """Close the moves of the LEDs that have been at rest for so many blocks."""
        latest = self.blocks[-blocks:]
        limit_v = np.maximum(self.still_v, 2 * settings.STILL * self.interval_h * leds.start_v)
        at_rest = (np.ptp(latest, axis=0) <= limit_v) & (self.run >= settings.MAJORITY)
        after_v = np.where(self.run > 0, (latest[-1] + latest[-2]) / 2, np.nan)
        after = Snapshot(after_v, self.celsius, self.currents_a[-1] if self.currents_a else {})
        findings = []
        for channel, pending in list(self.moves.items()):
            overdue = self.clock_h - pending.since_h > settings.GRADUAL_H + blocks * self.interval_h
            if not at_rest[channel] or self.count - pending.block < blocks - 1:
                pending.gradual |= overdue and bool(self.run[channel] > blocks)
            elif pending.gradual:
                del self.moves[channel]
            elif finding := self._close(leds, channel, after, overdue):
                findings.append(finding)
        self.snapshots = {move.block: self.snapshots[move.block] for move in self.moves.values()}
        return findings

    def cut_short(self, leds: Leds, channels: list[int]) -> list[Finding]:
        """Name the moves of these LEDs that will never come to rest, if they have gone too far to pass."""
        findings = []
        for channel in channels:
            pending = self.moves.get(channel)
            recent = pending and self.clock_h - pending.since_h < settings.GRADUAL_H
            if pending and recent and not (pending.reported or pending.abrupt or leds.damaged[channel]):
                after = Snapshot(self.blocks[-1], self.celsius, self.currents_a[-1])
                move, stretch = self._compare(leds, channel, pending, after)
                before_v, after_v = stretch.before.volts.item(channel), after.volts.item(channel)
                far = move.peers and abs(move.own_v) - move.allowed_v > settings.PASSING * before_v
                if far and (verdict := classify(leds, channel, move, stretch, after_v - before_v)):
                    self._step(leds, channel, move.own_v)
                    pending.reported = True
                    findings.append(
                        Finding(channel, *verdict, pending.time_h, before_v, after_v, settings.LASTING)
                    )
        return findings

    def _compare(
        self, leds: Leds, channel: int, pending: PendingMove, after: Snapshot
    ) -> tuple[Move, Stretch]:
        before = self.snapshots[pending.block]
        creep_v = leds.creep_v(channel, pending.read_h, self.read_h.item(channel))
        stretch = Stretch(
            before, after, leds.sag_v(before.volts), creep_v, pending.abrupt, True, pending.unseen
        )
        return compare(leds, channel, stretch), stretch

    def _step(self, leds: Leds, channel: int, size_v: float) -> None:
        """Enter a step that the blocks already show."""
        leds.step(channel, size_v)
        self.blocks[:, channel] -= size_v
        self.means_v[:, channel] = np.nan

    def _close(self, leds: Leds, channel: int, after: Snapshot, overdue: bool) -> Finding | None:
        """Enter a move as shared, as the LED's own, or as both. One that is in doubt stays open."""
        pending = self.moves.pop(channel)
        before = self.snapshots[pending.block]
        moved_v = after.volts.item(channel) - before.volts.item(channel)
        if not abs(moved_v) > self.still_v[channel]:
            return None
        pending.abrupt &= pending.step_v > 1.5 * leds.count_v(channel)  # one count of a meter has no shape
        move, stretch = self._compare(leds, channel, pending, after)
        creep_v = stretch.creep_v
        pending.abrupt &= abs(move.own_v) < settings.MAJORITY * pending.step_v
        witnessed = move.peers or pending.abrupt or self.celsius == self.celsius
        judged = not pending.reported and (
            witnessed or abs(moved_v) > settings.SHORT_FALL * before.volts[channel]
        )
        if not pending.abrupt and self._goes_on(leds, channel, pending, move):
            judged = False
        verdict = classify(leds, channel, move, stretch, moved_v) if judged else None
        own_v = move.own_v if verdict else 0.0
        if not verdict and self._is_own(leds, channel, move, pending):
            own_v = sorted((0.0, move.own_v, moved_v))[1]  # it need not have shared in its peers' move
        doubtful = pending.abrupt and not move.shared and move.own_v >= leds.least_jump_v(channel) > own_v
        if judged and doubtful and move.peers and not overdue:
            self.moves[channel] = pending  # until its peers are back where they were
            return None
        self._shift(leds, channel, moved_v - (own_v or creep_v * (abs(creep_v) > self.still_v[channel])))
        before_v = before.volts.item(channel) + leds.stepped_v.item(channel)
        if verdict or (pending.abrupt and abs(own_v) >= leds.gate_v(channel)):
            self._step(leds, channel, own_v)
        readings = settings.REST_BLOCKS * settings.LASTING
        return verdict and Finding(channel, *verdict, pending.time_h, before_v, before_v + moved_v, readings)

    def _goes_on(self, leds: Leds, channel: int, pending: PendingMove, move: Move) -> bool:
        """Say whether a ramp is a piece of something longer: a wandering contact, or a creep amid noise."""
        half = settings.REST_BLOCKS // 2
        paces = (self.blocks[half:].sum(axis=0) / self.blocks[:half].sum(axis=0) - 1) / half
        pace, paces[channel] = paces.item(channel), np.nan
        blocks = self.count - pending.block + half
        crept_v = (pace - middle(paces[paces == paces])) * blocks * self.blocks.item(-1, channel)
        wanders = 0 < move.own_v < leds.highest_v.item(channel) / 2
        return wanders or settings.ALIKE * crept_v * move.own_v > move.own_v**2

    def _is_own(self, leds: Leds, channel: int, move: Move, pending: PendingMove) -> bool:
        """Say whether a move that gets no verdict is nevertheless the LED's own."""
        if move.shared or pending.reported or abs(move.own_v) <= move.allowed_v + self.still_v[channel]:
            return False
        if leds.shared_v[channel] * move.own_v < 0 and abs(move.own_v) < 2 * abs(leds.shared_v[channel]):
            return False  # it undoes a shared shift
        return bool(move.peers) or -leds.jump_v < move.own_v < 0

    def _shift(self, leds: Leds, channel: int, shift_v: float) -> None:
        """Move the start. Shifts that about undo each other leave the first start, which is the most exact."""
        if abs(leds.shared_v[channel] + shift_v) < 2 * self.still_v[channel]:
            shift_v = -leds.shared_v.item(channel)
        leds.start_v[channel] += shift_v
        leds.shared_v[channel] += shift_v
        if shift_v:
            self._take_temperature(leds, channel, self.celsius)

    def _take_temperature(self, leds: Leds, channel: int, celsius: float) -> None:
        """Refer the start to a recent temperature, so that an error in the coefficient matters little."""
        if celsius == celsius:
            added_v = float(np.asarray(leds.thermal_v(celsius))[channel])
            leds.start_v[channel] += added_v
            leds.start_c[channel] = celsius
            self.blocks[:, channel] += added_v
            self.means_v[:, channel] += added_v
            for snapshot in self.snapshots.values():
                snapshot.volts[channel] += added_v

    def carry_over(self, leds: Leds, channel: int) -> None:
        """Count a slow move of the LED's own as gradual, since a planned change is about to end it unjudged."""
        pending = self.moves.get(channel)
        if pending is None or pending.abrupt or pending.reported or pending.gradual:
            return
        move, _ = self._compare(leds, channel, pending, Snapshot(self.blocks[-1], self.celsius, {}))
        if self.count - pending.block > settings.REST_BLOCKS and self._is_own(leds, channel, move, pending):
            leds.gradual_v[channel] += move.own_v

    def restart(self, channel: int) -> None:
        """Learn this LED's start again."""
        self.learning[channel] = 0
        self.blocks[:, channel] = self.means_v[:, channel] = np.nan
        self.moves.pop(channel, None)


def _mean_c(temperatures_c: list[float]) -> float:
    """Return the mean of the temperatures that are known, or nan."""
    known_c = [celsius for celsius in temperatures_c if celsius == celsius]
    return sum(known_c) / len(known_c) if known_c else math.nan
