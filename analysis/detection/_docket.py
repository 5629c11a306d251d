"""Keeps the episodes of the channels that are astray, has them ruled on, and carries out the rulings."""

import math

import numpy as np

from analysis.detection._change import (
    CROWD,
    LASTING_SCANS,
    LEAST_READINGS,
    SHORT_FALL,
    Change,
    Flags,
    Floats,
    Times,
    time_of,
)
from analysis.detection._episodes import Episode, Place, Plateau, Reading, step_of
from analysis.detection._memory import Memory
from analysis.detection._shared import Limits, Rise
from analysis.detection._verdicts import Court, Ruling


def record(
    memory: Memory, astray: list[int], volts: Floats, times_h: Times, starved: Flags | None, before_v: float
) -> None:
    """Open an episode for each channel that has just gone astray, and add this scan to all."""
    channels, episodes = memory.channels, memory.episodes
    for channel in astray:
        if channel not in episodes:
            level_v = channels.level_v.item(channel)
            episodes[channel] = Episode(level_v, channels.gate_v(channel), channels.open_v(channel), before_v)
    for channel, episode in list(episodes.items()):
        reading_v = math.inf if volts.item(channel) > 1e30 else volts.item(channel)
        short = starved is not None and bool(starved[channel])
        if not episode.add(
            Reading(memory.scans, time_of(times_h, channel), reading_v, memory.shared.now_v, short)
        ):
            memory.glitchy |= reading_v == reading_v and any(
                each.volts == math.inf for each in episode.readings
            )
            del episodes[channel]


def discount_steps(memory: Memory, distance_v: Floats) -> None:
    """A channel that stands still at a new level is not noisy: only its moves from scan to scan count."""
    for channel, episode in memory.episodes.items():
        if len(episode.readings) > 1:
            move_v = abs(episode.readings[-1].own_v - episode.readings[-2].own_v)
            if move_v < distance_v[channel]:
                distance_v[channel] = move_v


def rule(memory: Memory, volts: Floats, residual_v: Floats, ended: bool) -> list[Change]:
    """Close the episodes that have lasted. `ended`: there will be no more scans."""
    due = {
        channel: plateau for channel, episode in memory.episodes.items() if (plateau := episode.due(ended))
    }
    if not due:
        return []
    memory.steps = [step for step in memory.steps if memory.scans - step.scan <= 3 * LASTING_SCANS]
    pending = [
        step_of(channel, episode, latest)
        for channel, episode in memory.episodes.items()
        if (latest := episode.opening() or episode.latest())
    ]
    court = Court(memory, memory.steps + pending, volts, residual_v, ended)
    rulings = {channel: court.rule(channel, plateau) for channel, plateau in due.items()}
    return [
        change
        for channel, ruling in rulings.items()
        if not ruling.wait and (ruling.kind or not _joins_a_rise(memory, channel, due[channel]))
        for change in _carry_out(memory, channel, due[channel], ruling, residual_v)
    ]


def _joins_a_rise(memory: Memory, channel: int, plateau: Plateau) -> bool:
    """An LED that rose a little further than its neighbour is judged with it, by its whole rise."""
    first = plateau.readings[0]
    for rise in memory.shared.rises:
        if rise.door_sized and plateau.place is Place.UP and 0 <= first.scan - rise.scan <= 1:
            rise.times_h.setdefault(channel, first.time_h)
            return True
    return False


def _carry_out(
    memory: Memory, channel: int, plateau: Plateau, ruling: Ruling, residual_v: Floats
) -> list[Change]:
    channels, episode = memory.channels, memory.episodes.pop(channel)
    memory.steps.append(step_of(channel, episode, plateau))
    home_v, changes = channels.home_v(channel), []
    if ruling.kind:
        before_v = (home_v if plateau.own_v > home_v else episode.level_v) + episode.shared_before_v
        evidence: dict[str, float | int | str] = {"reason": ruling.reason, "readings": len(plateau.readings)}
        times_h = plateau.readings[0].time_h, episode.readings[-1].time_h
        changes = memory.verdict(channel, ruling.kind, times_h, (before_v, plateau.volts), evidence)
    if ruling.kind == "short":
        memory.shared.drop_rises(channel)
    if ruling.string:
        channels.join([channel, *ruling.string])
    if ruling.kind == "open":
        memory.retire(channel)
    elif ruling.dark or plateau.place is Place.ZERO:
        channels.darken(channel, plateau.volts)
        channels.shorted[channel] |= ruling.kind == "short"
        memory.dark = True
    else:
        channels.move(channel, plateau.own_v, len(plateau.readings), ruling.kind)
        channels.tied[channel] |= bool(ruling.string) or plateau.starved
        memory.tied = True
        memory.shared.note_settled(channel, plateau.readings[0].scan)
        if ruling.kind == "jump":
            channels.tie_slipped(channel, residual_v)
        if following := episode.following(plateau, channels.open_v(channel)):
            memory.episodes[channel] = following
    return changes


def rule_on_shared(memory: Memory, times_h: Times, ended: bool) -> list[Change]:
    """The jumps that no other channel was left to show."""
    channels, shared, changes = memory.channels, memory.shared, []
    while shared.rises:
        for rise in shared.due(memory.scans, ended):
            lit = [channel for channel in rise.times_h if not math.isnan(channels.level_v[channel])]
            if not lit:
                shared.rises.remove(rise)
            elif any(_fell_at_once(memory, channel, rise) for channel in lit):
                continue
            elif size_v := shared.jump_v(rise, _limits(memory, lit)):
                changes += _shared_jump(memory, rise, lit, size_v, times_h)
                break  # the later rises have changed
        else:
            break
    return changes


def _limits(memory: Memory, lit: list[int]) -> Limits:
    level_v, v_per_k = memory.channels.level_v.item(lit[0]), abs(memory.wear.climate.given_v_per_k)
    return Limits(
        least_v=memory.channels.least_jump_v(lit[0]),
        heat_v=SHORT_FALL * level_v,
        cooling_v_per_k=1e-3 * level_v if math.isnan(v_per_k) else 1.25 * v_per_k,
        few=len(lit) < CROWD,
    )


def _fell_at_once(memory: Memory, channel: int, rise: Rise) -> bool:
    """Whether it seems to have shorted before the rise could be told from a spike."""
    episode = memory.episodes.get(channel)
    if episode is None or (plateau := episode.latest()) is None:
        return False
    scan, lasting = plateau.readings[0].scan, len(plateau.readings) >= LEAST_READINGS
    return lasting and plateau.place in (Place.LOW, Place.ZERO) and 0 < scan - rise.scan < LEAST_READINGS


def _shared_jump(memory: Memory, rise: Rise, lit: list[int], size_v: float, times_h: Times) -> list[Change]:
    channels, shared, changes = memory.channels, memory.shared, []
    regained = any(channels.tied[channel] and channels.healthy_v[channel] for channel in lit)
    if len(lit) >= CROWD and not regained:
        shared.rest_v += size_v  # the chamber or the current was changed
        return []
    shared.take(rise, size_v)
    for pending in memory.episodes.values():
        for reading in pending.readings:
            reading.shared_v -= size_v * (reading.scan >= rise.scan)
    # An LED that rose further, and has had its own verdict, was given its level against this rise.
    for channel in rise.settled:
        channels.level_v[channel] += size_v
    for channel in lit:
        home_v, after_v = channels.home_v(channel), channels.level_v.item(channel) + size_v
        if episode := memory.episodes.get(channel):
            episode.level_v = after_v
            plateau = episode.latest()
            if plateau and plateau.place in (Place.UP, Place.DOWN) and plateau.readings[0].scan <= rise.scan:
                after_v = plateau.own_v  # it rose by more or less than the others
                del memory.episodes[channel]
        jumped = after_v - home_v >= channels.least_jump_v(channel) and not (regained and len(lit) > 1)
        if jumped:
            evidence: dict[str, float | int | str] = {
                "reason": "it rose at once and stayed, with no other channel to compare",
                "readings": rise.readings,
            }
            times = rise.times_h[channel], time_of(times_h, channel)
            levels_v = home_v + shared.now_v, after_v + shared.now_v
            changes += memory.verdict(channel, "jump", times, levels_v, evidence)
        channels.move(channel, after_v, rise.readings, "jump" if jumped else None)
    return changes


def witnessed_times_h(memory: Memory, residual_v: Floats, move_v: float, times_h: Times) -> dict[int, float]:
    """For each channel that has gone along with a move of the shared part, its time."""
    near = np.abs(residual_v) <= max(memory.channels.least_gate_v, move_v / 2)
    return {channel: time_of(times_h, channel) for channel in np.flatnonzero(near).tolist()}
