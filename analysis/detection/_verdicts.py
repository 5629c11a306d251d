"""Tells what an LED that has left the working range has done: opened, shorted, or only lost its current."""

from statistics import median

import numpy as np

from analysis.detection import _settings as settings
from analysis.detection._peers import Move


def has_opened(move: Move) -> bool:
    """Say whether a rise has stopped its string's current, or is too far for a jump."""
    stopped = (move.others[move.mates] < -settings.REACH).any() and not move.current > 1 - settings.REACH
    if stopped and move.share > (2 * settings.REACH if move.peers.any() else settings.SHORT_FALL):
        return True
    risen = move.mates & (move.others > move.share / settings.ALIKE)
    if move.share < settings.REMOUNTING or risen.sum() >= settings.CROWD - 1:  # as when a string comes alight
        return False
    # Two that open together read like shares of their supply's voltage.
    twin = np.isclose(move.after_v[risen], move.end_v, atol=settings.GATE[0] * move.leds.jump_v).any()
    far = move.share > max(settings.LEAST_OPEN_RISE_V / 2 / move.level_v, settings.SHORT_FALL)
    return bool(twin and far) or move.end_v > move.leds.open_v(move.channel)


def lost_current(move: Move, readings_v: list[float]) -> bool:
    """Say whether an LED that has fallen out of the working range went dark with its string."""
    if move.current == move.current or not move.abrupt:
        return not move.abrupt or move.current < 1 - settings.REACH
    # A shorted LED's small voltage is steady, where a dark LED's floats or leaks away.
    scatter_v = median(abs(volts - move.end_v) for volts in readings_v)
    conducts = move.end_v > max(settings.CONDUCTING * move.level_v, 3 * settings.CLEAR * scatter_v)
    fallen, opened = move.mates & (move.others < -settings.REACH), move.others > settings.LARGEST_JUMP
    if move.share < settings.DARK - 1 and not conducts:  # then all the others must have stayed as they were
        came_alight = np.isnan(move.before_v) & (move.after_v > settings.LEAST_LIT_V) & ~move.leds.retired
        was_dark = move.leds.dark_v[move.channel] >= 0
        return bool(was_dark or not move.peers.any() or (fallen | opened | came_alight).any())
    # LEDs in series carry one current, so one that conducts is not in the string of those that read zero.
    alike = fallen & (np.abs(move.others - move.share) < settings.DARK)
    alike &= move.after_v > move.end_v / settings.CLEAR
    blocked = (opened & move.mates).any() and (alike.any() or not fallen.any())
    return bool(blocked or max(1 + alike.sum(), move.in_a_row(fallen | opened)) >= settings.CROWD)
