"""What the series of ant gaps share. A gap is the free cells between one ant and the next."""

from abc import abstractmethod

import numpy as np

from antsim.analysis.relaxation import hops_are_random
from antsim.model.rates import ANT
from antsim.observers.base import SeriesObserver
from antsim.observers.counting import run_lengths


class GapSeries(SeriesObserver):
    """Undefined on a ring without ants. On a trail, each end closes a gap as an ant would."""

    cell_nanoseconds = 1.5
    is_scale = True

    @abstractmethod
    def of_gaps(self, gaps: np.ndarray) -> np.ndarray:
        """The values [frame, ring], from gaps[frame, ring, gap], which zeros may pad."""

    @abstractmethod
    def change_by_one_hop(self, mean: np.ndarray) -> np.ndarray:
        """By how much one hop changes a ring's value, if that value is near this mean."""

    def observe(self, frames: np.ndarray) -> np.ndarray:
        if self.is_open:
            return self.of_gaps(_trail_gaps(frames == ANT))
        if not self.point.ants:
            return np.full(frames.shape[:2], np.nan)
        return self.of_gaps(run_lengths(frames == ANT))

    def change_by_one_event(self, mean: np.ndarray, is_frozen: bool) -> np.ndarray:
        point = self.point
        has_room = self.is_open or min(point.ants, point.free) > 1
        can_vary = has_room and hops_are_random(point)
        return self.change_by_one_hop(mean) if can_vary and not is_frozen else np.zeros_like(mean)


def _trail_gaps(is_ant: np.ndarray) -> np.ndarray:
    """Each gap's size at its last cell, and 0 at all other cells."""
    places = np.arange(1, is_ant.shape[-1] + 1)
    last_ant = np.maximum.accumulate(is_ant * places, axis=-1)
    depths = places - last_ant
    depths[..., :-1] *= is_ant[..., 1:]
    return depths
