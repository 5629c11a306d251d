"""The sum of xᵀT⁻¹x over many long rows x, for one tridiagonal T after another.

With T = LDLᵀ the sum is that of z²/D, where Lz = x. Solving for z is a chain in which each number waits for
the one before. Cutting the rows into short pieces lets all the pieces advance side by side, once a much
shorter chain has given the number with which each begins.
"""

import numpy as np
from scipy.linalg.lapack import dpttrs, dtbtrs

from analysis.degradation._estimate import Floats

_PIECE = 32
_WORTH_CUTTING = 60_000  # numbers
_FEWEST_ROWS = 3


class Squares:
    """Holds the rows, and is called with the factors of T as LAPACK's dpttrf gives them."""

    def __init__(self, rows: Floats) -> None:
        self._rows = rows
        self._pieces = None
        if rows.size >= _WORTH_CUTTING and len(rows) >= _FEWEST_ROWS:
            self._pieces = _cut(rows)

    def __call__(self, pivots: Floats, multipliers: Floats) -> float:
        if (pieces := self._pieces) is None:
            # einsum, because a BLAS dot product would wake threads that then spin.
            return float(np.einsum("rn,nr->", self._rows, dpttrs(pivots, multipliers, self._rows.T)[0]))
        carried, weights = _cut(np.append(0.0, -multipliers)), _cut(1 / pivots)
        # The share of each number that reaches the end of its piece.
        reach = np.ones_like(carried)
        for at in range(_PIECE - 1, 0, -1):
            np.multiply(reach[at], carried[at], out=reach[at - 1])
        chain = np.zeros((2, carried.shape[1]))
        chain[1, :-1] = -(reach[0] * carried[0])[1:]
        ends = dtbtrs(chain, np.einsum("krp,kp->rp", pieces, reach).T, uplo="L", diag="U")[0].T
        z, total = np.zeros(ends.shape), 0.0
        z[:, 1:] = ends[:, :-1]
        for x, share, weight in zip(pieces, carried, weights, strict=True):
            z *= share
            z += x
            total += np.einsum("rp,rp->p", z, z) @ weight
        return float(total)


def _cut(values: Floats) -> Floats:
    """Rearrange the last axis into pieces, padded with zeros, and put the place within a piece first."""
    padded = np.zeros((*values.shape[:-1], -(-values.shape[-1] // _PIECE) * _PIECE))
    padded[..., : values.shape[-1]] = values
    return np.ascontiguousarray(np.moveaxis(padded.reshape(*values.shape[:-1], -1, _PIECE), -1, 0))
