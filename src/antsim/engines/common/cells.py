"""What the scalar engines share: one byte a cell, and rates looked up by a cell's neighbourhood.

A neighbourhood is numbered in base 3 by the cells at offsets 0, +1, +2, −1 and −2, lowest digit
first. Each kind of cell (see `SiteRates`) has its own 243 entries. A replica's row has one spare
cell at the end, which is always free and stands for everything beyond a trail's ends.
"""

from typing import Any

import numpy as np

from antsim.engines.common.sampling import MEAN_ANTS, MEAN_MARKED
from antsim.engines.compiling.compiler import inline, subroutine
from antsim.engines.simd.random import signed, unsigned
from antsim.model.rates import ANT, BARE, MARKED

NEIGHBOURHOODS = 3**5

# `marked` and `ants` are sums with weights that add up to `weight`.
TALLY = np.dtype(
    [("hops", np.int64), ("marked", np.float64), ("ants", np.float64), ("weight", np.float64)]
)


def with_spare_cell(cells: np.ndarray) -> np.ndarray:
    return np.pad(cells, ((0, 0), (0, 1)), constant_values=BARE)


def by_neighbourhood(rates: np.ndarray) -> np.ndarray:
    """From [kind, marked, behind, ahead] to [kind, neighbourhood]. Nothing happens under an ant."""
    here, right, far_right, left, far_left = np.arange(NEIGHBOURHOODS) // 3 ** np.c_[:5] % 3
    behind = (left == ANT) * (1 + (far_left == ANT))
    ahead = (right == ANT) * (1 + (far_right == ANT))
    return rates[:, (here == MARKED).astype(int), behind, ahead] * (here != ANT)


def sees_far(rates: np.ndarray) -> bool:
    """Whether rates [kind, neighbourhood] depend on more than a cell and the one ahead of it."""
    return bool(np.ptp(rates.reshape(len(rates), -1, 9), axis=1).any())


@inline
def at(cells: np.ndarray, place: int) -> int:
    return signed(cells[unsigned(place)])


@inline
def place_of(state: Any, cell: int, length: int) -> int:
    """Where in its row a cell is kept, which may lie a few cells beyond either end."""
    if unsigned(cell) < unsigned(length):
        return cell
    return length if state.is_open else cell % length


@inline
def near_neighbourhood(cells: np.ndarray, cell: int) -> int:
    """The first two digits of an inner cell's neighbourhood."""
    return at(cells, cell) + 3 * at(cells, cell + 1)


@inline
def inner_neighbourhood(cells: np.ndarray, cell: int) -> int:
    far = at(cells, cell + 2) + 3 * at(cells, cell - 1) + 9 * at(cells, cell - 2)
    return near_neighbourhood(cells, cell) + 9 * far


@inline
def outer_neighbourhood(state: Any, cells: np.ndarray, cell: int) -> int:
    """The entry of any cell from −1 to L − 1 in a table [kind, neighbourhood]."""
    number = signed(state.kinds[unsigned(cell + 1)])
    for offset in (-2, -1, 2, 1, 0):
        number = 3 * number + at(cells, place_of(state, cell + offset, len(cells) - 1))
    return number


@inline
def apply_event(cells: np.ndarray, place: int, right: int, hop: int, flip: int) -> None:
    """`hop` and `flip` are 0 or 1. A hop from or to the spare cell leaves it to be reset."""
    here, source = at(cells, place), at(cells, right)
    cells[unsigned(place)] = (here ^ 3 * flip) & (hop - 1)
    cells[unsigned(right)] = source | MARKED * hop


@inline
def apply_outer_event(state: Any, cells: np.ndarray, cell: int, hop: int, flip: int) -> None:
    length = len(cells) - 1
    apply_event(cells, place_of(state, cell, length), place_of(state, cell + 1, length), hop, flip)
    cells[unsigned(length)] = BARE


@subroutine
def count_marked_and_ants(cells: np.ndarray) -> tuple[int, int]:
    marked = ants = 0
    for place in range(len(cells)):
        marked += at(cells, place) == MARKED
        ants += at(cells, place) == ANT
    return marked, ants


@subroutine
def report(state: Any, hops: np.ndarray, means: np.ndarray) -> None:
    for replica in range(len(hops)):
        tally = state.tallies[replica]
        hops[replica] = tally["hops"]
        means[MEAN_MARKED, replica] = tally["marked"] / tally["weight"]
        means[MEAN_ANTS, replica] = tally["ants"] / tally["weight"]
        tally["hops"] = tally["marked"] = tally["ants"] = tally["weight"] = 0


@subroutine
def write_cells(state: Any, replica: int, cells: np.ndarray) -> None:
    for cell in range(len(cells)):
        cells[unsigned(cell)] = state.cells[replica, unsigned(cell)]
