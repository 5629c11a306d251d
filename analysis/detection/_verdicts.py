"""Names a lasting move by its sign and its size, and by what the LED's neighbours did."""

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._change import Floats, Kind
from analysis.detection._leds import Leds
from analysis.detection._peers import Move, Stretch

Verdict = tuple[Kind, str]


def classify(leds: Leds, channel: int, move: Move, stretch: Stretch, moved_v: float) -> Verdict | None:
    """Name the move of an LED that is still lit. `moved_v` is what its reading itself has done."""
    own_v, least_v = abs(move.own_v), leds.least_jump_v(channel)
    if not stretch.abrupt:  # under a coarse meter a creep looks like rests with a count or two between them
        least_v = max(least_v, settings.STEEPER * leds.count_v(channel))
    # An LED that stood still while its peers moved is on another supply, or in another chamber.
    beyond_doubt = min(own_v - move.allowed_v, moved_v * np.sign(move.own_v)) >= least_v / 2
    if move.shared or not beyond_doubt:
        return None
    if move.own_v > 0:
        new_v = own_v + move.hidden_v - move.regained_v
        if own_v + move.hidden_v >= least_v and new_v >= least_v / 2:
            return "jump", "it rose and the other channels did not" if move.peers else "it rose and stayed"
        return None
    before_v = stretch.before.volts.item(channel)
    healing_v = leds.stepped_v.item(channel) - leds.lowest_v.item(channel)
    new_v = own_v - max(healing_v, settings.FLICKER * leds.flicker_v.item(channel))
    if own_v < settings.SHORT_FALL * before_v or new_v < max(least_v, settings.PASSING * before_v):
        return None
    # At its supply's limit a string's voltage is fixed, so its LEDs lose what one of them gains.
    if own_v < settings.REACH * before_v and (move.others * stretch.before.volts > own_v).any():
        return None
    return "short", "it fell while its neighbours kept their current"


def classify_open(leds: Leds, channel: int, move: Move, stretch: Stretch) -> Verdict | None:
    """Say whether a rise is an open circuit: too far for a jump, or one that stopped a string's current."""
    before_v, after_v = stretch.before.volts.item(channel), stretch.after.volts.item(channel)
    mates = string_mates(leds, channel, move)
    dark = 0 if flows(leds, channel, stretch) else int(np.count_nonzero(mates < -settings.REACH))
    twins = int(np.count_nonzero(np.abs(stretch.after.volts - after_v) < leds.gate_v(channel))) - 1
    if after_v >= settings.OVERLOAD_V:
        meter_fault = twins > 1 and not dark and (twins >= settings.CROWD or not move.peers)
        return None if meter_fault else ("open", "the meter overloaded")
    if after_v < (1 + settings.REMOUNTING) * leds.top_v[channel] and not dark:
        return None  # it is back where it has been
    if after_v > leds.open_v(channel):
        came_alight = move.shared and not dark and after_v < _highest_lit_v(stretch, move)
        return None if came_alight else ("open", "it read its supply's voltage")
    rise = after_v / before_v - 1
    if dark and rise > (2 * settings.REACH if move.peers else settings.SHORT_FALL):
        return "open", "it rose and its neighbours went dark"
    risen = np.count_nonzero(mates > rise / settings.ALIKE) > twins
    if (
        twins == 1
        and not risen
        and after_v - before_v > max(settings.LEAST_OPEN_RISE_V / 2, settings.SHORT_FALL * before_v)
    ):
        return "open", "it and a neighbour each read a like share of their supply's voltage"
    return None


def flows(leds: Leds, channel: int, stretch: Stretch) -> bool:
    """Say whether the LED's string was measured to have kept its current, so that none of it can be dark."""
    string = leds.strings[channel] if leds.strings else ""
    before_a = stretch.before.currents_a.get(string, np.inf)
    return stretch.after.currents_a.get(string, 0.0) > (1 - settings.REACH) * before_a


def _highest_lit_v(stretch: Stretch, move: Move) -> float:
    steady_v = stretch.after.volts[np.abs(move.others) < settings.REACH]
    return (1 + settings.REACH) * float(steady_v.max()) if len(steady_v) else np.inf


def string_mates(leds: Leds, channel: int, move: Move) -> Floats:
    """Return the moves of the LEDs that may be in series with this one: all, if the wiring is not known."""
    known = move.others == move.others
    if leds.strings:
        known &= np.array(leds.strings) == leds.strings[channel]
    moves: Floats = move.others[known]
    return moves


def lost_current(leds: Leds, channel: int, move: Move, stretch: Stretch) -> bool:
    """Say whether an LED that has fallen far went dark with its string."""
    mates, fall = string_mates(leds, channel, move), move.own_v / stretch.before.volts.item(channel)
    with_it = np.count_nonzero(np.abs(mates - fall) < settings.DARK)
    blocked = (mates > settings.LARGEST_JUMP).any() or (with_it and (mates > settings.SHORT_FALL).any())
    # Neighbours that float near zero show what the open LED's string reads; one far above that is elsewhere.
    elsewhere = not with_it and (mates < settings.DARK - 1).any()
    none_lit = with_it == len(mates) > 0 and fall < settings.DARK - 1
    in_dark_string = beside_dark(channel, move) and not (stretch.unseen or flows(leds, channel, stretch))
    return bool((blocked and not elsewhere) or move.shared or none_lit or in_dark_string)


def beside_dark(channel: int, move: Move) -> bool:
    """Say whether the next channels went out with it. A dark LED reads a volt or so in the light of others."""
    sides, count = (move.others[channel::-1], move.others[channel:]), settings.CROWD - 1
    return any(sum(np.abs(side[side == side][:count]) > 1 - settings.DARK) == count for side in sides)
