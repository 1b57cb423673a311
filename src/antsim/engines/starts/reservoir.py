"""Draw stretches of the infinite ring: the stationary state of a trail between equal reservoirs."""

import numpy as np

from antsim.engines.compiling.compiler import kernel
from antsim.engines.simd.random import draw, load_generator, uniform
from antsim.model.rates import ANT, BARE


@kernel
def draw_trails(
    cells: np.ndarray,
    generators: np.ndarray,
    density: float,
    ant_beside_free: float,
    ant_beside_ant: float,
    marked: float,
) -> None:
    """The ants form a Markov chain along the trail, and the marks are independent."""
    for trail in range(len(cells)):
        generator, chance = load_generator(generators[trail]), density
        for cell in range(cells.shape[1]):
            generator, ant_bits = draw(generator)
            generator, mark_bits = draw(generator)
            is_ant = uniform(ant_bits) < chance
            cells[trail, cell] = ANT if is_ant else BARE + (uniform(mark_bits) < marked)
            chance = ant_beside_ant if is_ant else ant_beside_free
