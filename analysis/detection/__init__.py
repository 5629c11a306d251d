"""Find each LED's jumps, shorts, opens, drift and soft failure in a stream of voltage scans."""

from analysis.detection._change import Change
from analysis.detection._detector import Detector

__all__ = ["Change", "Detector"]
