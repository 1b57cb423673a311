"""Draw rings whose weight depends only on their number of ant clusters.

Given k clusters, every way to cut the ants into k runs and the free cells into k runs is equally
likely, and so is every rotation of the result.
"""

import numpy as np

from antsim.engines.compiling.compiler import kernel
from antsim.engines.simd.random import draw, load_generator, signed, split, uniform, unsigned
from antsim.model.rates import BARE


@kernel
def draw_rings(
    cells: np.ndarray,
    generators: np.ndarray,
    ants: int,
    clusters: np.ndarray,
    marked_probability: float,
) -> None:
    length = cells.shape[1]
    for ring in range(len(cells)):
        generator, bits = draw(load_generator(generators[ring]))
        position, _ = split(bits, length)
        # Runs of ants and of free cells alternate. `left` and `runs` count the cells and the runs
        # that are still to be placed of the present kind; `other_…` those of the other kind.
        is_free = signed(ants == 0)
        left, other_left = (length, 0) if is_free else (ants, length - ants)
        runs = other_runs = max(clusters[ring], 1)
        for _ in range(length):
            generator, bits = draw(generator)
            left -= 1
            # End the run here with probability (runs − 1)/left, which makes all divisions into
            # runs equally likely. After the last cell of its kind, the run always ends.
            gap, fraction = split(bits, max(left, 1))
            marked = signed(uniform(fraction) < marked_probability)
            cells[ring, unsigned(position)] = is_free * (BARE + marked)
            position = position + 1 if position + 1 < length else 0
            cut = -signed((gap < runs - 1) | (left == 0))  # a mask, to swap without a branch
            runs += cut
            swap_left, swap_runs = (left ^ other_left) & cut, (runs ^ other_runs) & cut
            left, other_left = left ^ swap_left, other_left ^ swap_left
            runs, other_runs = runs ^ swap_runs, other_runs ^ swap_runs
            is_free ^= cut & 1
