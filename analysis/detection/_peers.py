"""Splits a move into the part that an LED shares with its peers and the part that is its own."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import Flags, Floats, Snapshot
from analysis.detection._leds import Leds
from analysis.detection._robust import middle


@dataclass(frozen=True, slots=True)
class Stretch:
    """What the whole group did between two moments."""

    before: Snapshot
    after: Snapshot
    sag_v: Floats  # how far each LED lay below its usual voltage before
    creep_v: float  # how far the LED in question would have crept anyway
    abrupt: bool  # the LED in question moved within a scan or two
    at_rest: bool  # both moments are long rests, so nothing that passes is in the move
    unseen: bool  # it spans a long time without readings


@dataclass(frozen=True, slots=True)
class Move:
    """One LED's move over a stretch, beside those of its peers."""

    own_v: float  # beyond what most peers did
    allowed_v: float  # so much of that may still be the doing of its surroundings
    regained_v: float  # so much of a rise only takes it back to where it has been
    hidden_v: float  # what a rise does not show of itself, since it cost its string current
    shared: bool  # enough peers moved with it that none of it is its own
    peers: int  # how many others were lit throughout
    others: Floats  # each other LED's move as a share of its voltage; nan if not known


def compare(leds: Leds, channel: int, stretch: Stretch) -> Move:
    """Set one LED's move beside those of the others."""
    before_v = stretch.before.volts.item(channel)
    others = stretch.after.volts / stretch.before.volts - 1
    move, others[channel] = others.item(channel), np.nan
    lit = np.abs(others) < settings.REACH
    common = middle(others[lit])
    own, gain = move - common, leds.current_gain(channel)
    along = (others - common) * math.copysign(1, own)
    noise = settings.GATE[1] * leds.noise_v / stretch.before.volts
    least = abs(own) / (settings.ALIKE + (abs(own) < settings.PASSING)) / gain  # a door reaches LEDs unevenly
    alike = (along > np.maximum(least, noise)) & (along < (1 + settings.ALIKE) * abs(own))
    alike &= (others < settings.DARK - 1) == (move < settings.DARK - 1)
    sagging = lit & (stretch.sag_v > leds.gate_v(channel) / 4)
    sags = stretch.sag_v / stretch.before.volts
    slipped = lit & (along < -noise) & (along > -settings.ALIKE * own)

    # A string that gets its current back rises together, by what it had lost. Peers that stay low show that
    # it has not, and peers that slip further show that it has lost more.
    regained = int(np.count_nonzero(alike & sagging & (sags > along / (1 + settings.ALIKE))))
    regaining = own > 0 and regained >= np.count_nonzero(sagging & slipped & (along < -own / settings.CLEAR))
    staying = middle(sags[sagging & ~alike])
    sag_v = max(0.0, stretch.sag_v.item(channel) - gain * staying * before_v) if regaining else 0.0
    unlike = _unlike(leds, channel, others[lit] - common, common, stretch) + gain - 1
    allowed = unlike * abs(common) + _explained(leds, channel, stretch, own, alone=not lit.any())
    small = abs(own) <= settings.PASSING + abs(common)  # a door could do it, on top of what all are doing
    lost_v = leds.highest_v.item(channel) - leds.stepped_v.item(channel)
    if lost_v > max(settings.SHORT_FALL * before_v, own * before_v + leds.gate_v(channel)):
        lost_v = 0.0  # a shorted die comes back whole or not at all
    return Move(
        own_v=own * before_v,
        allowed_v=allowed * before_v,
        regained_v=max(lost_v + sag_v, settings.FLICKER * leds.flicker_v.item(channel)),
        hidden_v=min(-2 * gain * middle(along[slipped]) * before_v, leds.jump_v / 3),
        shared=bool(regaining and regained)
        or _in_company(leds, channel, alike, others == others, small, stretch),
        peers=int(np.count_nonzero(lit)),
        others=others,
    )


def _unlike(leds: Leds, channel: int, spread: Floats, common: float, stretch: Stretch) -> float:
    """Return the part of its peers' move by which an LED may outdo them: less, if many of its kind agree."""
    least, most = settings.UNLIKE
    if stretch.at_rest or not common:
        return most
    levels_v = stretch.before.volts
    kindred = np.count_nonzero(np.abs(levels_v / levels_v[channel] - 1) < settings.REACH) - 1
    count = min(len(spread), int(kindred))
    if count < settings.CROWD:
        return most / 2
    least = max(least, most / max(2, count / 2))  # a few may agree by chance
    widest = (
        settings.CLEAR * middle(np.abs(spread)) * (1 + settings.CROWD / len(spread))
    )  # few tell it poorly
    return min(max(widest / abs(common), least), most)


def _explained(leds: Leds, channel: int, stretch: Stretch, own: float, alone: bool) -> float:
    """Return the share that a remounting, a creep, the measured current or the temperature accounts for."""
    before, after, sign = stretch.before, stretch.after, math.copysign(1, own)
    share = leds.excused.item(channel)
    share += settings.ALIKE * max(0.0, sign * stretch.creep_v) / before.volts.item(channel)
    string = leds.strings[channel] if leds.strings else ""
    if string in before.currents_a and string in after.currents_a:
        more = math.log(after.currents_a[string] / before.currents_a[string])
        share += settings.PER_CURRENT * leds.current_gain(channel) * max(0.0, sign * more)
    if stretch.at_rest:  # the temperature has been taken off, but by a coefficient that is not this LED's own
        share += settings.PER_KELVIN * max(0.0, abs(before.celsius - after.celsius))
    elif alone:
        share += settings.PER_KELVIN * max(0.0, sign * (before.celsius - after.celsius))
    return share


def _in_company(leds: Leds, channel: int, alike: Flags, read: Flags, small: bool, stretch: Stretch) -> bool:
    """Say whether the LEDs that moved alike are a string or a chamber, and not several failures."""
    count = 1 + int(np.count_nonzero(alike))
    if count == 1:
        return False
    if leds.strings:
        string = leds.strings[channel]
        mates = alike[read & (np.array(leds.strings) == string)]
        measured = stretch.abrupt and string in stretch.after.currents_a
        together = len(mates) >= (settings.CROWD - 1 if measured else 1) and bool(mates.all())
        if together or not small:
            return together
    if stretch.unseen:  # failures pile up in a gap, but a string or a chamber has neighbouring channels
        run = 1
        for side in (alike[:channel][read[:channel]][::-1], alike[channel:][read[channel:]]):
            run += int(np.logical_and.accumulate(side).sum())
        return run >= settings.CROWD
    # Two may fail in one scan, but hardly creep in step; and a small move of two must first outlast a door.
    return count >= settings.CROWD or not stretch.abrupt or (small and not stretch.at_rest)
