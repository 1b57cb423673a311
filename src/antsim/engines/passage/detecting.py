"""Log the passages of a convoy, whose inner loop knows nothing of detectors.

In one step, each member hops out of the cell two behind that of the member in front, if it hops at
all. So the steps that concern a detector are known in advance, and the convoy stops after each.
"""

from typing import Any

from antsim.engines.common.passages import MEMBER_SPACING, NO_DETECTOR, note_hop
from antsim.engines.compiling.compiler import inline
from antsim.engines.passage.convoy import CELL, FIRST_STEP, all_steps
from antsim.engines.simd.lanes import WORDS
from antsim.engines.simd.random import unsigned
from antsim.engines.simd.reals import QUEUE_PLACES


@inline
def _cell_of_leader(state: Any, step: int) -> int:
    """The cell that it leaves if it hops in this step."""
    leader, length = state.progress[0]["leader"], state.cells.shape[1]
    hops = step - int(state.vectors[FIRST_STEP, QUEUE_PLACES[0]])
    return length - 1 - (leader + state.next_cells[unsigned(leader)] + hops) % length


@inline
def note_slice(log: Any, duration: float) -> None:
    if log is not None:
        log.slice[0] = duration


@inline
def next_stop(log: Any, state: Any) -> int:
    """The step before which the convoy must stop."""
    convoy = state.convoy[0]
    if log is None:
        return all_steps(convoy)
    cell = _cell_of_leader(state, convoy["step"])
    return min(convoy["step"] + log.steps_to_stop[unsigned(cell)] + 1, all_steps(convoy))


@inline
def note_convoy(log: Any, state: Any, ring: int) -> None:
    """Note the hops of the step that has just been done."""
    if log is None:
        return
    step, length = state.convoy[0]["step"] - 1, state.cells.shape[1]
    cell, slices_left = _cell_of_leader(state, step), state.progress[0]["slices_left"]
    for member in range(WORDS):
        if log.detector_at[unsigned(cell)] != NO_DETECTOR:
            place = QUEUE_PLACES[member]
            time = state.vectors[CELL, place]
            has_hopped = time < 1 and step >= state.vectors[FIRST_STEP, place]
            note_hop(log, ring, cell, has_hopped, (slices_left - time) * log.slice[0])
        cell += MEMBER_SPACING
        while cell >= length:
            cell -= length
