"""The log in which a kernel notes when an ant hops out of a detector's cell.

The state of an engine that can do so has the field `log`. Without detectors that is None, and
Numba then drops the calls below from the kernel. With them it compiles the same kernel once more,
which draws the same random numbers. That one pauses whenever its log is full.
"""

from typing import Any, NamedTuple

import numpy as np

from antsim.engines.common.sampling import Engine
from antsim.engines.compiling.compiler import inline, kernel
from antsim.engines.simd.lanes import WORDS
from antsim.engines.simd.random import signed, unsigned
from antsim.engines.simd.words import lowest_bit
from antsim.model.rates import ANT

FULL = 2**16  # passages
LONGEST_BLOCK = 128  # the most events or steps that a kernel may do before it asks for room again
NO_DETECTOR = -1
HISTORY = 32  # parallel steps whose passages are logged together
TRACED_STEPS = 64  # of a convoy: as many as it does in one go
MEMBER_SPACING = 2  # cells between the hops of one step of a convoy


class PassageLog(NamedTuple):
    filled: np.ndarray  # [1]: the entries in the next two arrays
    streams: np.ndarray  # ring × detectors + detector
    times: np.ndarray
    ends: np.ndarray  # [ring]: the time at which its present interval ends
    cells: np.ndarray  # [detector]
    detector_at: np.ndarray  # [cell], and one more for all beyond a trail's entry
    history: np.ndarray  # [ring, detector]: bit HISTORY − k says if it held an ant k steps ago
    positions: np.ndarray  # [ring, free cell]: for `note_free_cell`
    slice: np.ndarray  # [1]: like the next two, for `passage/detecting.py`
    trace: np.ndarray  # [step, member]
    steps_to_detector: np.ndarray  # [cell]


def start_log(engine: Engine, cells: np.ndarray, detectors: np.ndarray, time: float) -> PassageLog:
    """Give a log to an engine that has not yet moved cells[ring, cell]. Its clock is at `time`."""
    rings, length = cells.shape
    detector_at = np.full(length + 1, NO_DETECTOR, dtype=np.int16)
    detector_at[detectors] = np.arange(len(detectors))
    positions = np.zeros((rings, 0), dtype=np.int32)
    if hasattr(engine.state, "words"):  # it keeps headways, which do not say where a cell is
        positions = np.nonzero(cells != ANT)[1].astype(np.int32).reshape(engine.state.words.shape)
    room = FULL + LONGEST_BLOCK * len(detectors)
    log = PassageLog(
        filled=np.zeros(1, dtype=np.int64),
        streams=np.zeros(room, dtype=np.uint32),
        times=np.zeros(room),
        ends=np.full(rings, float(time)),
        cells=np.array(detectors, dtype=np.int64),
        detector_at=detector_at,
        history=np.ascontiguousarray(cells[:, detectors] == ANT, dtype=np.int64) << HISTORY,
        positions=positions,
        slice=np.zeros(1),
        trace=np.zeros((TRACED_STEPS, WORDS)),
        steps_to_detector=_steps_to_detector(
            detectors, length if hasattr(engine.state, "convoy") else 0
        ),
    )
    engine.state = engine.state._replace(log=log)
    return log


def _steps_to_detector(detectors: np.ndarray, length: int) -> np.ndarray:
    """From each cell of a convoy's leader: the steps until some member stands on a detector."""
    if not length:
        return np.zeros(0, dtype=np.int32)
    stops = np.unique(np.subtract.outer(detectors, MEMBER_SPACING * np.arange(WORDS)) % length)
    stops = np.append(stops[-1] - length, stops).astype(np.int32)
    last_stop = np.repeat(stops, np.diff([0, *stops[1:], length]))
    return np.arange(length, dtype=np.int32) - last_stop


@kernel
def sort_by_stream(
    streams: np.ndarray, times: np.ndarray, start: float, bounds: np.ndarray, ordered: np.ndarray
) -> None:
    """A counting sort of the times above 0, with `start` added.

    `bounds` has two zeros more than there are streams. Stream i ends up in bounds[i]:bounds[i + 1].
    """
    for entry in range(len(times)):
        bounds[streams[entry] + 2] += times[entry] > 0
    for stream in range(1, len(bounds)):
        bounds[stream] += bounds[stream - 1]
    for entry in range(len(times)):
        if times[entry] > 0:
            ordered[unsigned(bounds[streams[entry] + 1])] = start + times[entry]
            bounds[streams[entry] + 1] += 1


@inline
def has_room(log: Any) -> bool:
    if log is None:
        return True
    return log.filled[0] < FULL


@inline
def note_interval(log: Any, ring: int, duration: float) -> None:
    if log is not None:
        log.ends[ring] += duration


@inline
def note_hop(log: Any, ring: int, cell: int, hop: int, time_left: float) -> None:
    """If `hop` is 1, an ant hops out of this cell, so long before the end of the interval."""
    if log is None:
        return
    detector = log.detector_at[unsigned(cell)]
    if detector != NO_DETECTOR and hop:
        entry = unsigned(log.filled[0])
        log.streams[entry] = ring * len(log.cells) + detector
        log.times[entry] = log.ends[ring] - time_left
        log.filled[0] += 1


@inline
def note_free_cell(log: Any, ring: int, free_cell: int, hop: int, time_left: float) -> None:
    """An event at a ring's free cell. If `hop` is 1, it moves to the cell that the ant leaves."""
    if log is None:
        return
    length = len(log.detector_at) - 1
    position = log.positions[ring, unsigned(free_cell)] + hop
    position = position if position < length else 0
    log.positions[ring, unsigned(free_cell)] = position
    note_hop(log, ring, position, hop, time_left)


@inline
def note_step(log: Any, ring: int, ants: np.ndarray, first_bit: int, steps_left: int) -> None:
    """A parallel step has left these bits. No ant can enter a cell in the step that frees it."""
    if log is None:
        return
    for detector in range(len(log.cells)):
        bit, own = first_bit + log.cells[unsigned(detector)], (unsigned(ring), unsigned(detector))
        has_ant = signed(ants[unsigned(bit >> 6)]) >> (bit & 63) & 1
        log.history[own] = log.history[own] >> 1 | (has_ant << HISTORY)
    if steps_left % HISTORY == 0:  # as at the end of every interval
        _note_history(log, ring, log.ends[ring] - steps_left)


@inline
def _note_history(log: Any, ring: int, now: float) -> None:
    entry = log.filled[0]
    for detector in range(len(log.cells)):
        history = log.history[ring, detector]
        log.history[ring, detector] = history & (1 << HISTORY)
        departures = history & ~(history >> 1) & ((1 << HISTORY) - 1)  # an ant, and then none
        while departures:
            log.streams[unsigned(entry)] = ring * len(log.cells) + detector
            log.times[unsigned(entry)] = now - (HISTORY - 1 - lowest_bit(unsigned(departures)))
            entry, departures = entry + 1, departures & (departures - 1)
    log.filled[0] = entry
