"""The marked cells, as a fraction of the free cells.

On a trail the free cells vary too, and may be none. There it is the ratio of the two means.
"""

import math
from collections.abc import Sequence

import numpy as np

from antsim.analysis.error_floors import marks_are_certain
from antsim.analysis.series_errors import SeriesBlock
from antsim.model.job import Job
from antsim.model.rates import BARE, MARKED
from antsim.observers.base import SeriesObserver
from antsim.observers.density import Density
from antsim.theory.trail.known import lattice_profiles, ring_form


class _Marked(Density):
    name, state = "marked_share", MARKED


class _Bare(Density):
    name, state = "bare_share", BARE


class _Ants(Density):
    name = "ant_share"


class PheromoneFraction(SeriesObserver):
    name = "pheromone_fraction"
    label = "marked fraction of the free cells"
    cell_nanoseconds = 0.5
    needs_positions = False

    def observe(self, frames: np.ndarray) -> np.ndarray:
        return np.count_nonzero(frames == MARKED, axis=2) / (self.point.free or math.nan)

    @classmethod
    def parts(cls, job: Job) -> tuple[type[SeriesObserver], ...]:
        return (_Marked, _Bare, _Ants) if job.sweep.is_open else (cls,)

    def combine(self, parts: Sequence[SeriesBlock], replicas: int) -> SeriesBlock:
        """To first order, r = m/(m + b) has the error of (1 − r)·m − r·b, over m + b.

        The covariance of m and b follows from the variance of their sum, which is that of the ants.
        """
        if len(parts) == 1:
            return parts[0]
        (marked, marked_error), (bare, bare_error), (_, ant_error) = parts
        free = np.where(marked + bare > 0, marked + bare, np.nan)
        r = marked / free
        variance = (1 - r) * marked_error**2 + r * bare_error**2 - r * (1 - r) * ant_error**2
        return r * replicas, np.sqrt(np.maximum(variance, 0)) * replicas / free

    def change_by_one_event(self, mean: np.ndarray, is_frozen: bool) -> np.ndarray:
        model, free = self.point.model, self.point.free or math.nan
        fractions, places = np.unique(mean, return_inverse=True)
        changes = [0 if marks_are_certain(model, is_frozen, x) else 1 / free for x in fractions]
        return np.array(changes, dtype=float)[places]

    def stationary(self) -> float:
        point = self.point
        if self.is_open:
            ants, marked = (float(profile.mean()) for profile in lattice_profiles(*point))
            return marked / (1 - ants or math.nan)
        form = ring_form(point.model, point.length, point.lattice)
        return form.pheromone_fraction if form and point.ants and point.free else math.nan
