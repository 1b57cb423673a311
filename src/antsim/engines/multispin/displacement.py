"""Count a multispin pack's hops from how far its ants have moved, instead of one by one.

A hop lowers the sum of the ants' positions by 1, except that one from site 0 to site L − 1 raises
it by L − 1. So over any stretch of time

    hops = Σ positions before − Σ positions after + L × (hops into site L − 1).

The counter is that of `bit_counter`. It holds the hops again once `end_count` has run.
"""

import numpy as np

from antsim.engines.compiling.compiler import inline, subroutine
from antsim.engines.multispin.bit_counter import DIGITS, add_multiple, add_rows
from antsim.engines.simd.lanes import broadcast, load, store
from antsim.engines.simd.random import signed

_ALL_DIGITS = 2**DIGITS - 1


@inline
def is_quicker(length: int, attempts: float) -> bool:
    """The two sums take as long as counting L log₂ L attempts, and log₂ L is seldom above 16."""
    return length >= 64 and attempts > 16 * length


@subroutine
def _add_positions(counter: np.ndarray, ants: np.ndarray, rows: np.ndarray, invert: int) -> None:
    """Add up the positions of the ants or, with `invert` = −1, those of the free cells."""
    digit = 0
    while 1 << digit < len(ants):
        site, count = 1 << digit, 0
        while site < len(ants):
            store(rows, count, load(ants, site) ^ invert)
            site, count = (site + 1) | (1 << digit), count + 1  # the next with this digit set
            if count == len(rows) - 1 or site >= len(ants):
                add_rows(counter[digit:], rows, count)
                count = 0
        digit += 1


@inline
def begin_count(counter: np.ndarray, ants: np.ndarray, rows: np.ndarray) -> None:
    """Add the ants' positions before a stretch of time to the counter. `rows` is scratch."""
    _add_positions(counter, ants, rows, signed(0))


@inline
def end_count(counter: np.ndarray, ants: np.ndarray, rows: np.ndarray) -> None:
    # Minus the ants' positions is the free cells' positions, less those of all cells.
    _add_positions(counter, ants, rows, signed(-1))
    add_multiple(counter, broadcast(-1), -(len(ants) * (len(ants) - 1) // 2) & _ALL_DIGITS)
