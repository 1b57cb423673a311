"""Draw rings whose weight depends only on their number of ant clusters.

Given k clusters, every way to cut the ants into k runs and the free cells into k runs is equally
likely, and so is every rotation of the result. Each ring has its own generator.
"""

from typing import Any

import numpy as np

from antsim.engines.compiling.compiler import inline, kernel
from antsim.engines.simd.lanes import (
    WORDS,
    Lanes,
    broadcast,
    if_below,
    low_product,
    store_word,
    with_word,
    word_of,
)
from antsim.engines.simd.random import (
    Generator,
    draw,
    signed,
    unsigned,
)
from antsim.model.rates import BARE, MARKED

_ONE_CUT = 1 << 32


@inline
def _gathered(values: np.ndarray, first: int) -> Lanes:
    """Eight values from `first` on. The last one stands in for those beyond the end."""
    lanes = broadcast(0)
    for word in range(WORDS):
        lanes = with_word(lanes, word, values[min(first + word, len(values) - 1)])
    return lanes


@inline
def _generators(words: np.ndarray, first: int) -> Generator:
    a, b = _gathered(words[:, 0], first), _gathered(words[:, 1], first)
    return a, b, _gathered(words[:, 2], first), _gathered(words[:, 3], first)


@inline
def _split(bits: Lanes, counts: Any) -> tuple[Lanes, Lanes]:
    """Like `split_in_halves`, but each index is the upper half of its word."""
    high, low = low_product(bits >> 32, counts), low_product(bits, counts)
    return high + (low >> 32), (high << 32) + low


@inline
def _write(ring: np.ndarray, position: int, eight_cells: Any, count: int) -> None:
    """Write the lowest `count` bytes of a word, from a position in the first or the second lap."""
    position = position if position < len(ring) else position - len(ring)
    if count == 8 and position + 8 <= len(ring):
        store_word(ring, position, eight_cells)
        return
    for byte in range(count):
        ring[unsigned(position)] = eight_cells >> unsigned(8 * byte)
        position = position + 1 if position + 1 < len(ring) else 0


@kernel
def draw_rings(
    cells: np.ndarray,
    generators: np.ndarray,
    ants: int,
    clusters: np.ndarray,
    marked_probability: float,
) -> None:
    """Fill cells[ring, cell], with the given number of clusters for each ring.

    Runs of ants and of free cells alternate. A run ends after a cell with the probability (cuts
    left)/(cells left) of its kind, which makes all divisions into runs equally likely. After the
    last cell of a kind it always ends. Eight rings are drawn at once, one in each word of a vector.
    """
    length = cells.shape[1]
    marked_below = signed(np.ceil(marked_probability * 2.0**52 - 0.5))  # see `uniform`
    for first in range(0, len(cells), WORDS):
        generator, bits = draw(_generators(generators, first))
        rotations = _split(bits, length)[0] >> 32
        # To save registers, one word holds both what follows the next cell of a kind: the number of
        # cuts between its runs in the upper half, and that of its cells in the lower.
        cuts = _gathered(clusters, first) - 1
        cuts = if_below(cuts, 0, 0, cuts) << 32
        is_free = broadcast(-1 if ants == 0 else 0)
        left, other_left = cuts + (ants or length) - 1, cuts + length - (ants or length) - 1
        for done in range(0, length, 8):
            drawn = broadcast(0)  # eight cells of each ring; those beyond its end are dropped
            for _ in range(8):
                generator, bits = draw(generator)
                is_last = if_below(left, 1, -1, 0)
                gap, fraction = _split(bits, left - is_last)
                cell = if_below(fraction >> 12, marked_below, MARKED << 56, BARE << 56)
                drawn = (drawn >> 8) | (is_free & cell)
                gap |= is_last | (_ONE_CUT - 1)  # below `left` exactly if the run ends here
                is_free ^= if_below(gap, left, -1, 0)
                following = if_below(gap, left, other_left, left - 1)
                other_left = if_below(gap, left, left - (_ONE_CUT + 1), other_left)
                left = following
            for word in range(min(WORDS, len(cells) - first)):
                position = signed(word_of(rotations, word)) + done
                _write(cells[first + word], position, word_of(drawn, word), min(8, length - done))
