"""Continuing from the final rings of a finished result."""

import hashlib
import itertools
from functools import lru_cache
from pathlib import Path

import numpy as np

from antsim.config import canonical_config
from antsim.errors import InputError
from antsim.ledger.rounds import Batch
from antsim.model.course import Cohort, Start
from antsim.model.job import Job, Point
from antsim.results.result import Result
from antsim.results.stored_sums import StoredSums

_DIGITS = 16


class Source:
    """A finished result, and which of its points each point of the job continues."""

    def __init__(self, job: Job, path: Path, name: str, output: Path | None) -> None:
        self._setting = f'{name and f"{name}: "}lattice.initial = "{path}"'
        if output and output.resolve() == path:
            raise InputError(f"{self._setting}: is also the output. Give another one with -o.")
        try:
            self._job, self._rules, self._result = job, job.rules, Result(path)
        except InputError as error:
            raise InputError(error.problem, key=self._setting, advice=error.advice) from None
        self._old = old = self._result.job
        if old.lifetimes:
            raise InputError(f"{self._setting}: holds no rings. Give a result of antsim run.")
        self._same: dict[Point, int] = {}
        self._by_ring: dict[tuple[int, int | None], list[int]] = {}
        for index, point in enumerate(old.points):
            self._same.setdefault(point, index)
            self._by_ring.setdefault(_shape(point), []).append(index)
        self._matches = [self._match(index, point) for index, point in enumerate(job.points)]
        self._sums = StoredSums(self._result)
        self._selection = lru_cache(maxsize=64)(self._select)
        self._check_replicas()
        self.digest = _digest(self._result)
        self.salt = int(self.digest[:_DIGITS], 16)

    def _check_replicas(self) -> None:
        job, fewest = self._job, int(self._result["replicas"][self._matches].min())
        if fewest < job.replicas:
            raise InputError(
                f"{self._setting}: has {fewest} replicas, and run.replicas = {job.replicas} "
                f"would have to share rings. Use run.replicas = {fewest} or fewer."
            )
        before = job.requests[0].replicas
        if before < job.replicas and any(map(self._has_groups, self._matches)):
            raise InputError(
                f"{self._setting}: its rings ran in multispin packs, so more of them would not be "
                f"independent of those in use. Keep run.replicas = {before}, and add time."
            )

    def _has_groups(self, match: int) -> bool:
        return len(self._sums.group_starts(match)) < self._result["replicas"][match]

    def _match(self, index: int, point: Point) -> int:
        """The source's point to continue.

        In order of preference: one with the same parameters, the one at the same place in an
        equally long sweep, or the only one whose rings fit.
        """
        old = self._old.points
        candidates = self._by_ring.get(_shape(point), [])
        fits_in_place = index < len(old) and _shape(old[index]) == _shape(point)
        if fits_in_place and old[index] == point:
            return index
        if point in self._same:
            return self._same[point]
        if fits_in_place and len(old) == len(self._job.points):
            return index
        if len(candidates) == 1:
            return candidates[0]
        is_open = point.lattice.is_open
        ring = f"length {point.length} and " + ("open ends" if is_open else f"{point.ants} ants")
        if candidates:
            raise InputError(
                f"{self._setting}: {len(candidates)} of its points have {ring}, and none has the "
                f"parameters of point {index}. Keep its sweep, or continue from a single point."
            )
        kind, key = ("trail", "boundary") if is_open else ("ring", "density")
        raise InputError(
            f"{self._setting}: has no {kind} with {ring}, which point "
            f"{index} needs. Use its lattice.length and lattice.{key}."
        )

    def _select(self, match: int) -> tuple[np.ndarray, np.ndarray]:
        """The rings to take, and how many come from each of the source's groups in turn."""
        starts, wanted = self._sums.group_starts(match), self._job.replicas
        sizes = np.diff(starts, append=self._result["replicas"][match])
        if self._rules.spreads_over_groups:  # as few from each group as will do
            most = next(k for k in itertools.count(1) if np.minimum(sizes, k).sum() >= wanted)
            sizes = np.minimum(sizes, most)
        sizes = np.diff(np.minimum(sizes.cumsum(), wanted), prepend=0)
        rings = np.repeat(starts - (sizes.cumsum() - sizes), sizes) + np.arange(wanted)
        return rings, sizes[sizes > 0]

    def start(self, index: int) -> Start:
        match = self._matches[index]
        is_same = self._old.points[match] == self._job.points[index]
        rings, sizes = self._selection(match)
        runs = [(size, len(list(run))) for size, run in itertools.groupby(sizes.tolist())]
        groups = tuple(Cohort(size * count, size) for size, count in runs if sizes.max() > 1)
        keeps_halves = len(rings) > 1 and not ((rings - np.arange(len(rings))) % 2).any()
        is_mixed = keeps_halves and self._sums.is_mixed(match)
        first_mixed = self._sums.courses[match].start.first_mixed if is_mixed else 0
        age = float(self._result["age"][match]) if is_same else 0.0
        return Start("result", age, groups, is_mixed, int((rings < first_mixed).sum()))

    def rings(self, batch: Batch) -> np.ndarray:
        match = self._matches[batch.point]
        rings = self._selection(match)[0][batch.first : batch.first + batch.replicas]
        is_range = rings[-1] - rings[0] < len(rings)
        return self._result.points[match].read(
            "final", np.s_[rings[0] : rings[-1] + 1] if is_range else rings
        )


def _shape(point: Point) -> tuple[int, int | None]:
    """What two points must share for the cells of one to start the other."""
    return point.length, None if point.lattice.is_open else point.ants


def _digest(result: Result) -> str:
    """A hash of all that led to the final rings. Paths and what was recorded are left out.

    Its first digits salt the seeds. They leave out `auto_version`, so that a job which does not
    depend on `auto` gives the same numbers under every version.
    """
    earlier, job = result.attributes["source_digest"], result.job
    ignored = ["output.trajectories", "output.observables", "output.series", "output.lags"]
    ignored.append("output.detectors")
    if earlier:  # its start is then a path, for which that digest stands
        ignored.append("lattice.initial")
    config = canonical_config(result.config, "run.auto_version", *ignored)
    digest = hashlib.sha256((config + earlier[:_DIGITS]).encode()).hexdigest()[:_DIGITS]
    return digest + earlier[_DIGITS:] + job.rules.digest_suffix
