"""A made infrared camera, whose pixels each have a gain and an offset and follow Planck's law."""

import struct

import numpy as np
from scipy.integrate import quad

SHAPE = (24, 32)
GAIN, OFFSET = np.random.default_rng(0).uniform((0.5, 900), (1.0, 1500), (*SHAPE, 2)).transpose(2, 0, 1)


def levels(celsius, die_rise_k=0.0):
    """The die is the 8 × 6 pixels from (10, 8)."""

    def radiance(c):
        return quad(lambda um: 1e6 * um**-4 / np.expm1(14388 / um / (c + 273.15)), 3, 5)[0] * 1.1e4

    seen = np.full(SHAPE, radiance(celsius))
    seen[8:14, 10:18] = radiance(celsius + die_rise_k)
    return np.round(OFFSET + GAIN * seen)


def ptw(*frames, integration_s=5e-4):
    header = bytearray(3476)
    header[:3], header[44:48] = b"CED", b"Made"
    struct.pack_into("<5I", header, 11, 3476, 1016, 0, 0, len(frames))
    struct.pack_into("<3H", header, 377, SHAPE[1], SHAPE[0], 14)
    struct.pack_into("<f", header, 407, integration_s)
    return bytes(header) + b"".join(bytes(1016) + frame.astype("<u2").tobytes() for frame in frames)
