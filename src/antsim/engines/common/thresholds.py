"""Rates as ranges of a uniform 64-bit fraction: low fractions hop, and high ones flip the mark."""

import math
from collections.abc import Sequence

import numpy as np

_LAST = 2**64 - 1


def _size(rate: float, scale: float) -> int:
    return min(int(math.ldexp(rate / scale, 64)), _LAST) if rate else 0


def thresholds(
    hop: Sequence[float], flip: Sequence[float], scales: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """`hop_below` and `flip_above`, which give each event the probability rate / scale."""
    hop_below, flip_above = np.empty((2, len(scales)), dtype=np.uint64)
    for index, scale in enumerate(scales):
        hops, flips = _size(hop[index], scale), _size(flip[index], scale)
        # Rounding can make the ranges overlap. Shorten the larger, so that a tiny rate is kept.
        if hops > flips:
            hops = min(hops, _LAST - flips)
        else:
            flips = min(flips, _LAST - hops)
        hop_below[index], flip_above[index] = hops, _LAST - flips
    return hop_below, flip_above
