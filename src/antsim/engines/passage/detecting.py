"""Log the passages of a convoy, from a trace of the free cells that its last steps have left.

In one step, each member hops out of the cell two behind that of the member in front, if it hops at
all. So the steps that concern a detector are known in advance, and only those are looked at.
"""

from typing import Any

from antsim.engines.common.passages import MEMBER_SPACING, NO_DETECTOR, TRACED_STEPS, note_hop
from antsim.engines.compiling.compiler import inline
from antsim.engines.passage.convoy import FIRST_STEP
from antsim.engines.simd.lanes import WORDS
from antsim.engines.simd.random import unsigned
from antsim.engines.simd.reals import QUEUE_PLACES


@inline
def trace_of(log: Any) -> Any:
    if log is None:
        return None
    return log.trace


@inline
def note_slice(log: Any, duration: float) -> None:
    if log is not None:
        log.slice[0] = duration


@inline
def note_convoy(log: Any, state: Any, ring: int, first_step: int) -> None:
    """Note the hops of the steps that have just been done."""
    if log is None:
        return
    leader, length = state.progress[0]["leader"], state.cells.shape[1]
    hops = first_step - int(state.vectors[FIRST_STEP, QUEUE_PLACES[0]])
    # The cell that the leader leaves if it hops in this step.
    cell = length - 1 - (leader + state.next_cells[unsigned(leader)] + hops) % length
    step = first_step
    while True:
        skipped = log.steps_to_detector[unsigned(cell)]
        step, cell = step + skipped, cell - skipped + length * (cell < skipped)
        if step >= state.convoy[0]["step"]:
            return
        _note_members(log, state, ring, step, cell)
        step, cell = step + 1, cell - 1 if cell else length - 1


@inline
def _note_members(log: Any, state: Any, ring: int, step: int, cell: int) -> None:
    length, slices_left = state.cells.shape[1], state.progress[0]["slices_left"]
    parts = state.spans.present[ring]["parts"]
    for member in range(WORDS):
        if log.detector_at[unsigned(cell)] != NO_DETECTOR:
            place = QUEUE_PLACES[member]
            time = log.trace[step & (TRACED_STEPS - 1), place]
            has_hopped = time < 1 and step >= state.vectors[FIRST_STEP, place]
            note_hop(log, ring, cell, has_hopped, (slices_left - time * parts) * log.slice[0])
        cell += MEMBER_SPACING
        while cell >= length:
            cell -= length
