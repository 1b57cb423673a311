"""Replay the passages of a small lattice against its stored trajectory."""

import numpy as np

RING = {"length": 11, "ants": 4}
TRAIL = {"length": 11, "boundary": "open", "entry": 0.4, "exit": 0.5}


def assert_replays(point, is_open):
    """With a detector on every cell, the passages tell where each numbered ant is at all times."""
    table, length = point.passages(), point.trajectory.shape[2]
    for replica, frames in enumerate(point.trajectory):
        rows = np.flatnonzero(table["replica"] == replica)
        rows = rows[np.argsort(table["time"][rows], kind="stable")]
        by_frame = np.split(rows, np.searchsorted(table["time"][rows], point.time, "right"))
        assert not len(by_frame[0]) and not len(by_frame[-1])
        cell_of = dict(enumerate(np.flatnonzero(frames[0] == 0)))
        for frame, hops in zip(frames, by_frame, strict=False):
            for ant, cell in zip(table["ant"][hops], table["cell"][hops], strict=True):
                if is_open and ant == len(cell_of):
                    cell_of[ant] = length - 1
                assert cell_of[ant] == cell
                cell_of[ant] = cell - 1 if is_open else (cell - 1) % length
            seen = length - 1 if is_open else length  # an ant enters without a passage
            taken = sorted(cell for cell in cell_of.values() if 0 <= cell < seen)
            assert taken == np.flatnonzero(frame[:seen] == 0).tolist()
