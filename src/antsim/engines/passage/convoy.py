"""The inner loop of the passage engine: eight consecutive ants pass a stretch of free cells.

The ants of a *convoy* stand in one vector, with the leader as member 0. In each step a new free
cell comes to the leader, and every other cell moves on to the next member. So the eight hops of a
step do not depend on each other. Vectorised sequence alignment works in the same way
(A. Wozniak, Comput. Appl. Biosci. 13, 145, 1997).

Time is counted in units of the slice, so a hop happens if its time is below 1. A free cell is one
number:

    STARTS_BARE     it is bare, and no ant has passed it in this slice
    0 ≤ t < 1       the time at which it was marked; 0 if it was marked from the start
    ENDS_BARE       no more ants pass it in this slice, and it ends bare
    any other ≥ 1   no more ants pass it in this slice, and it ends marked

Each member carries the lifetime of the next mark that it will meet. If that mark is still there at
the hop, the rest of its lifetime is again exponential and independent of all that has happened, so
it serves for the following mark. Most hops therefore need only one random number.
"""

from typing import Any

import numpy as np

from antsim.engines.common.passages import TRACED_STEPS
from antsim.engines.compiling.compiler import (
    inline,
    never_inline,
    never_unroll,
    subroutine,
    usually,
)
from antsim.engines.simd.lanes import WORDS
from antsim.engines.simd.random import unsigned
from antsim.engines.simd.reals import (
    QUEUE_PLACES,
    Reals,
    all_less,
    if_less,
    larger,
    last_member,
    load_reals,
    push,
    repeated,
    smaller,
    store_reals,
)

STARTS_BARE, ENDS_BARE = -(2.0**300), 2.0**300  # far beyond any wait or lifetime
BELOW_1 = 1 - 2.0**-53
DELAY = WORDS - 1  # the steps that a cell takes from the leader to the last member

# The vectors of a convoy. For each member they hold:
ARRIVED = 0  # the time of its last hop
CELL = 1  # the free cell that it has just dealt with
LIFETIME = 2  # that of the next mark
FIRST_STEP = 3  # before this step it meets only cells that it has passed already
HOPS = 4  # its hops, apart from those of the plain steps
BARE_TIME = 5  # for how long the cells that it met were bare
VECTORS = 6

_PLACES = np.array(QUEUE_PLACES)  # a tuple would need a branch for each member

CONVOY = np.dtype(
    [
        ("mean_wait", np.float64),  # 1/Q
        ("mean_lifetime", np.float64),  # 1/f
        ("slowdown", np.float64),  # Q/q
        ("free", np.int64),  # the free cells of the ring
        ("stretch", np.int64),  # those that the convoy is to pass
        ("step", np.int64),
        ("last_first_step", np.int64),
        ("plain_steps", np.int64),  # steps in which all members hopped
        ("entering", np.int64),  # the cell that comes to the leader next
        # The stock of exponential numbers gives waits from its front, and lifetimes from its back.
        ("front", np.int64),
        ("back", np.int64),
    ]
)


@inline
def is_through(convoy: Any) -> bool:
    return convoy["step"] == convoy["stretch"] + DELAY


@inline
def _leaving(entering: int, free: int) -> int:
    """The cell that is with the last member when `entering` is with the leader."""
    leaving = entering - DELAY
    while leaving < 0:
        leaving += free
    return leaving


@inline
def skip_first_steps(convoy: Any, vectors: np.ndarray, cells: np.ndarray, steps: int) -> None:
    """Before any member has its turn, the steps would only move cells into the convoy."""
    entering, free = convoy["entering"] + steps, convoy["free"]
    for member in range(DELAY):
        place = max(entering - 1 - member, 0)
        cell = cells[unsigned(place if place < free else place - free)]
        vectors[CELL, QUEUE_PLACES[member]] = cell if member < steps else ENDS_BARE
    convoy["step"], convoy["entering"] = steps, entering if entering < free else entering - free


@inline
def _has_ended(step: int, stretch: int, cell: Reals, skips: bool) -> bool:
    """Whether no more cells come, and no ant will pass those that are in the convoy."""
    return skips and step > stretch and all_less(BELOW_1, cell)


@inline
def skip_last_steps(convoy: Any, vectors: np.ndarray, cells: np.ndarray) -> None:
    """Once it has ended, the steps would only move the cells out again."""
    step, stretch, free = convoy["step"], convoy["stretch"], convoy["free"]
    if not _has_ended(step, stretch, load_reals(vectors, CELL), True):
        return
    for member in range(step - stretch, min(step, DELAY)):
        place = convoy["entering"] - 1 - member
        while place < 0:
            place += free
        cells[unsigned(place)] = vectors[CELL, unsigned(_PLACES[member])]
    convoy["step"] = stretch + DELAY


@inline
def _keep(trace: Any, step: int, cell: Reals) -> None:
    """For `detecting`. Without detectors the trace is None, and this costs nothing."""
    if trace is not None:
        store_reals(trace, step & (TRACED_STEPS - 1), cell)


@inline
def _hop_time(convoy: Any, ready: Reals, wait: Reals, fades_at: Reals) -> Reals:
    """The part of the wait that comes after the mark has faded takes Q/q times as long."""
    if_marked = ready + wait
    unmarked = larger(smaller(if_marked - fades_at, wait), 0.0)
    return smaller(if_marked, larger(fades_at, ready)) + unmarked * convoy["slowdown"]


@subroutine
def run_steps(
    convoy: Any, vectors: np.ndarray, cells: np.ndarray, stock: np.ndarray, trace: Any, skips: bool
) -> None:
    """Go on until the convoy is through, or the stock is used up."""
    never_inline()
    arrived, cell = load_reals(vectors, ARRIVED), load_reals(vectors, CELL)
    lifetime, mean_wait = load_reals(vectors, LIFETIME), repeated(convoy["mean_wait"])
    step, entering = convoy["step"], convoy["entering"]
    front, back = convoy["front"], convoy["back"]
    free, stretch, last_first_step = convoy["free"], convoy["stretch"], convoy["last_first_step"]
    while front < back and step < stretch + DELAY:
        # A shortcut for steps in which all members hop, with the result of the general step below.
        if step > last_first_step and entering >= DELAY:
            most, done = min(stretch - step, free - entering), 0
            while done < min(most, back - front):
                marked_at = push(cell, cells[unsigned(entering + done)])
                ready, fades_at = larger(marked_at, arrived), marked_at + lifetime
                wait = load_reals(stock, front + done) * mean_wait
                hop_at = ready + wait
                if usually(all_less(hop_at, smaller(fades_at, 1.0))):
                    lifetime = fades_at - hop_at
                else:
                    hop_at = _hop_time(convoy, ready, wait, fades_at)
                    if not usually(all_less(hop_at, 1.0)):
                        break
                    rest = larger(fades_at, 0.0) - hop_at
                    fresh = load_reals(stock, back) * convoy["mean_lifetime"]
                    lifetime, back = if_less(0.0, rest, rest, fresh), back - 1
                    bare_time = load_reals(vectors, BARE_TIME) - smaller(rest, 0.0)
                    store_reals(vectors, BARE_TIME, bare_time)
                cell = arrived = hop_at
                _keep(trace, step + done, cell)
                cells[unsigned(entering + done - DELAY)] = last_member(cell)
                done += 1
            convoy["plain_steps"] += done
            step, front, entering = step + done, front + done, entering + done
            entering = entering if entering < free else 0
            if front >= back:
                break

        cell = push(cell, cells[unsigned(entering)] if step < stretch else ENDS_BARE)
        wait = load_reals(stock, front) * mean_wait
        ready, fades_at = larger(cell, arrived), cell + lifetime
        hop_at = _hop_time(convoy, ready, wait, fades_at)

        idle = larger(load_reals(vectors, FIRST_STEP) - step, cell)  # 1 or more: nothing to do
        # What is left of the mark's lifetime or, if negative, for how long the cell was bare.
        rest = if_less(idle, 1.0, larger(fades_at, 0.0) - smaller(hop_at, 1.0), lifetime)
        ending = if_less(idle, 1.0, if_less(1.0, fades_at, 1.0, ENDS_BARE), cell)
        hops = if_less(larger(idle, hop_at), 1.0, 1.0, 0.0)
        cell = if_less(larger(idle, hop_at), 1.0, hop_at, ending)
        arrived = if_less(idle, 1.0, hop_at, arrived)
        _keep(trace, step, cell)
        lifetime = if_less(0.0, rest, rest, load_reals(stock, back) * convoy["mean_lifetime"])
        back -= not all_less(0.0, rest)
        store_reals(vectors, HOPS, load_reals(vectors, HOPS) + hops)
        store_reals(vectors, BARE_TIME, load_reals(vectors, BARE_TIME) - smaller(rest, 0.0))
        if step >= DELAY:
            cells[unsigned(_leaving(entering, free))] = last_member(cell)
        step, front = step + 1, front + 1
        entering = entering + 1 if entering + 1 < free else 0
        if _has_ended(step, stretch, cell, skips):
            break
    convoy["step"], convoy["entering"] = step, entering
    convoy["front"], convoy["back"] = front, back
    store_reals(vectors, ARRIVED, arrived)
    store_reals(vectors, CELL, cell)
    store_reals(vectors, LIFETIME, lifetime)


@subroutine
def run_marked_steps(
    convoy: Any, vectors: np.ndarray, cells: np.ndarray, stock: np.ndarray, trace: Any, skips: bool
) -> None:
    """The same result as `run_steps`, sooner, if all free cells are marked and stay so.

    In the stock, it replaces each wait by the time of that hop, or by 1 or more if there is none.
    """
    never_inline()
    never_unroll()
    arrived, cell = load_reals(vectors, ARRIVED), load_reals(vectors, CELL)
    hops, mean_wait = load_reals(vectors, HOPS), repeated(convoy["mean_wait"])
    step, entering, front = convoy["step"], convoy["entering"], convoy["front"]
    free, stretch, last_first_step = convoy["free"], convoy["stretch"], convoy["last_first_step"]
    end = min(step + convoy["back"] - front, stretch + DELAY)
    while step < end:
        most = min(end - step, stretch - step, free - entering)
        if step > last_first_step and entering >= DELAY and most > 0:
            # All members have their turn. A time that has reached 1 stays there without a test.
            for done in range(most):
                cell = push(cell, cells[unsigned(entering + done)])
                cell = arrived = larger(cell, arrived) + load_reals(stock, front + done) * mean_wait
                hops = hops + if_less(cell, 1.0, 1.0, 0.0)
                store_reals(stock, front + done, cell)
                _keep(trace, step + done, cell)
                cells[unsigned(entering + done - DELAY)] = last_member(cell)
            step, front = step + most, front + most
            entering = entering + most if entering + most < free else 0
            continue

        # Some members have not begun, or have finished, or the cells straddle the array's end.
        until = end if step >= stretch else min(end, max(step, last_first_step) + 1)
        steps_to_wait = load_reals(vectors, FIRST_STEP) - step
        while step < until:
            cell = push(cell, cells[unsigned(entering)] if step < stretch else ENDS_BARE)
            hop_at = larger(cell, arrived) + load_reals(stock, front) * mean_wait
            idle = larger(steps_to_wait, cell)
            cell, arrived = if_less(idle, 1.0, hop_at, cell), if_less(idle, 1.0, hop_at, arrived)
            hops = hops + if_less(larger(steps_to_wait, cell), 1.0, 1.0, 0.0)
            store_reals(stock, front, larger(steps_to_wait, cell))
            _keep(trace, step, cell)
            if step >= DELAY:
                cells[unsigned(_leaving(entering, free))] = last_member(cell)
            step, front, steps_to_wait = step + 1, front + 1, steps_to_wait - 1.0
            entering = entering + 1 if entering + 1 < free else 0
            if _has_ended(step, stretch, cell, skips):
                end = step
                break
    convoy["step"], convoy["entering"], convoy["front"] = step, entering, front
    store_reals(vectors, ARRIVED, arrived)
    store_reals(vectors, CELL, cell)
    store_reals(vectors, HOPS, hops)
