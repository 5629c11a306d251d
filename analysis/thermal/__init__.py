"""Temperatures from an infrared camera's frames, and the rise of a region."""

from analysis.thermal._frames import Frames
from analysis.thermal._rise import Region, Rise, find_rise
from analysis.thermal._two_point import BAND_UM, TwoPoint

__all__ = ["BAND_UM", "Frames", "Region", "Rise", "TwoPoint", "find_rise"]
