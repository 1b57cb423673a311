"""The largest gap of many rings, and a measure of how near each is to a jam."""

from typing import Any

import numpy as np

from antsim.engines.compiling.compiler import inline, kernel
from antsim.engines.simd.lanes import nonzero_bytes
from antsim.engines.simd.random import ONE, unsigned
from antsim.engines.simd.words import lowest_bit
from antsim.model.rates import ANT


def gaps_and_leads(cells: np.ndarray, ants: int) -> tuple[np.ndarray, np.ndarray]:
    """For cells[..., cell]: the largest gap, and the largest sum of an ant's gap and its lag.

    The *lag* is how far an ant is behind its place in an evenly spaced ring with the same centre
    of mass. It is large if traffic is thin before the ant and dense behind it, which makes its gap
    grow. Both numbers are 0 on a ring without ants.
    """
    rings = np.ascontiguousarray(cells).reshape(-1, cells.shape[-1])
    gaps, leads = np.zeros(len(rings), dtype=np.int64), np.zeros(len(rings))
    if ants:
        _measure(rings, ants, gaps, leads)
    return gaps.reshape(cells.shape[:-1]), leads.reshape(cells.shape[:-1])


@inline
def _ant_bits(ring: np.ndarray, first: int) -> Any:
    """One bit for each of the next 64 cells, or of all that are left."""
    if first + 64 <= len(ring):
        return ~nonzero_bytes(ring, first)
    if len(ring) >= 64:
        return ~nonzero_bytes(ring, len(ring) - 64) >> unsigned(first + 64 - len(ring))
    bits = unsigned(0)
    for cell in range(len(ring)):
        bits |= unsigned(ring[cell] == ANT) << unsigned(cell)
    return bits


@kernel
def _measure(rings: np.ndarray, ants: int, gaps: np.ndarray, leads: np.ndarray) -> None:
    length = rings.shape[1]
    for row in range(len(rings)):
        ring, ahead = rings[row], length - 1
        while ring[ahead] != ANT:
            ahead -= 1
        ahead -= length
        # The leads are counted in units of 1/ants of a cell, and so are whole numbers.
        spacing = lead = even_place = places = 0
        for first in range(0, length, 64):
            bits = _ant_bits(ring, first)
            while bits:
                place = first + lowest_bit(bits)
                bits &= bits - ONE
                spacing = max(spacing, place - ahead)
                lead = max(lead, (2 * place - ahead) * ants - even_place)
                ahead, even_place, places = place, even_place + length, places + place
        gaps[row] = spacing - 1
        leads[row] = (lead - places + length * (ants - 1) / 2) / ants - 1
