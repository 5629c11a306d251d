"""How far the chamber has moved all channels in one scan, by the word of those that can be read."""

import math

import numpy as np

from analysis.detection._change import (
    BEYOND_A_SPIKE_V,
    CROWD,
    EXCURSION_V,
    LASTING_SCANS,
    SHORT_FALL,
    UNLIKE,
    Flags,
    Floats,
)
from analysis.detection._episodes import Place
from analysis.detection._memory import Memory

_MORE_THAN_A_STRING = 12
_CONDUCTING = (Place.LOW, Place.DOWN, Place.CALM, Place.UP)


def shared_now_v(memory: Memory, away_v: Floats, starved: Flags | None) -> tuple[float, int]:
    """The shared part of the readings' distances from their levels, and how many bore witness to it."""
    channels = memory.channels
    if starved is not None:
        away_v = np.where(starved, np.nan, away_v)
    if memory.tied and (np.isfinite(away_v) & ~channels.tied).any():
        away_v = np.where(channels.tied, np.nan, away_v)
    ordered_v = away_v.copy()
    ordered_v.sort()
    count = int(ordered_v.searchsorted(math.inf))
    if not count:
        return memory.shared.now_v, 0
    gate_v = channels.least_gate_v
    low_v, high_v = ordered_v.item((count - 1) // 2), ordered_v.item(count // 2)
    now_v = (low_v + high_v) / 2
    if abs(now_v - memory.shared.now_v) > gate_v / 4 or high_v - low_v > gate_v / 2:
        now_v, count = _unusual(memory, away_v)
    if count > 1:
        memory.company_scan = memory.scans
    return now_v, count


def _unusual(memory: Memory, away_v: Floats) -> tuple[float, int]:
    channels, now_v = memory.channels, memory.shared.now_v
    level_v, gate_v = channels.level_v, channels.least_gate_v
    moves_v = away_v - now_v
    able = (away_v > min(now_v, 0) - SHORT_FALL * level_v) & (moves_v < BEYOND_A_SPIKE_V)
    if (confirmed := channels.readings >= 1).any():  # a level from one reading may be a spike's
        able &= confirmed
    if np.count_nonzero(able) < 2 or np.ptp(moves_v[able]) > gate_v:
        _hear_the_strays(memory, moves_v, able)
    count = int(np.count_nonzero(able))
    if not count:
        return now_v, 0
    if count == 1:
        channel = int(able.argmax())
        move_v = moves_v.item(channel)
        company = memory.scans - memory.company_scan < LASTING_SCANS
        if abs(move_v) > gate_v / 2 and (company or channels.readings[channel] < 1):
            return now_v, 0  # the others may only have dropped out, and will tell
        return now_v + move_v, 1
    gate_v = max(gate_v, 5 * float(np.median(channels.noise_v[able])))
    return now_v + _agreed_move_v(moves_v[able], gate_v, 0.9 * channels.jump_v), count


def _hear_the_strays(memory: Memory, moves_v: Floats, able: Flags) -> None:
    """A channel that was astray has either come back or stayed where it was: take the likelier."""
    others = able.copy()
    others[list(memory.episodes)] = False
    expected_v = float(np.median(moves_v[others])) if others.any() else 0.0
    for channel, episode in memory.episodes.items():
        if memory.channels.readings[channel] < 1:
            continue
        move_v = moves_v.item(channel)
        stayed_v = [
            move_v - (reading.own_v - episode.level_v)
            for reading in episode.readings[-3:]
            if episode.place(reading) in _CONDUCTING
        ]
        options_v = [option_v for option_v in stayed_v if abs(option_v) < SHORT_FALL * episode.level_v]
        if able[channel]:
            options_v.append(move_v)
        if options_v:
            moves_v[channel], able[channel] = min(options_v, key=lambda v: abs(v - expected_v)), True


def _agreed_move_v(moves_v: Floats, gate_v: float, least_jump_v: float) -> float:
    """How much of these moves since the last scan is the chamber's doing. In doubt, blame nobody."""
    middle_v = float(np.median(moves_v))
    unlike = UNLIKE if abs(middle_v) > EXCURSION_V else UNLIKE / 2  # a door must not hide a small jump
    alike = np.abs(moves_v - middle_v) <= max(gate_v / 2, unlike * abs(middle_v))
    count = int(alike.sum())
    if count == len(moves_v):
        return middle_v
    still = np.abs(moves_v) <= gate_v / 4
    stayed = int(still.sum())
    risen = bool(moves_v.max() >= least_jump_v)
    if count >= 3 and 2 * count > len(moves_v):
        move_v = float(np.median(moves_v[alike]))
        door_sized = abs(move_v) <= EXCURSION_V
        if abs(move_v) <= gate_v / 2 or (door_sized and count >= _MORE_THAN_A_STRING):
            return move_v
        # A fall beside a rise is a string short of current. One LED may have jumped as the door shut.
        if (move_v > 0 or not risen) and (not stayed or (door_sized and stayed == 1 and count >= CROWD)):
            return move_v
    if stayed:
        return float(np.median(moves_v[still]))
    if risen and middle_v < -gate_v:
        return 0.0
    # LEDs jump upwards, so the lowest that a door can explain is the one to trust.
    possible = moves_v[(moves_v <= EXCURSION_V) & (moves_v >= (-gate_v if risen else -EXCURSION_V))]
    if not possible.size:
        return 0.0
    return float(np.median(possible[possible <= possible.min() + gate_v]))
