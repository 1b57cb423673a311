"""Continuing from the final rings of a finished result."""

import hashlib
from pathlib import Path

import numpy as np

from antsim.errors import InputError
from antsim.job import Job, Point
from antsim.runner.plan import Batch
from antsim.store.result import Result, job_of


class Source:
    """A finished result, and which of its points each point of the job continues."""

    def __init__(self, job: Job, path: Path, name: str, output: Path | None) -> None:
        self._setting = f'{name and f"{name}: "}lattice.initial = "{path}"'
        if output and output.resolve() == path:
            raise InputError(f"{self._setting}: is also the output. Give another one with -o.")
        self._job, self._result = job, Result(path)
        self._old = old = job_of(self._result)
        if old.replicas < job.replicas:
            raise InputError(
                f"{self._setting}: has {old.replicas} replicas, and run.replicas = {job.replicas} "
                f"would have to share rings. Use run.replicas = {old.replicas} or fewer."
            )
        self._same: dict[object, int] = {}
        self._by_ring: dict[tuple[int, int], list[int]] = {}
        for index, point in enumerate(old.points):
            self._same.setdefault(_key(point), index)
            self._by_ring.setdefault((point.length, point.ants), []).append(index)
        self._matches = [self._match(index, point) for index, point in enumerate(job.points)]
        history = (self._result.config, self._result.attributes["source_digest"])
        self.digest = hashlib.sha256(repr(history).encode()).hexdigest()[:16]

    def _match(self, index: int, point: Point) -> int:
        old = self._old.points
        candidates = self._by_ring.get((point.length, point.ants), [])
        fits_in_place = index < len(old) and old[index][1:] == point[1:]
        if fits_in_place and _key(old[index]) == _key(point):
            return index
        if _key(point) in self._same:
            return self._same[_key(point)]
        if fits_in_place and len(old) == len(self._job.points):
            return index
        if len(candidates) == 1:
            return candidates[0]
        ring = f"length {point.length} and {point.ants} ants"
        if candidates:
            raise InputError(
                f"{self._setting}: {len(candidates)} of its points have {ring}, and none has the "
                f"parameters of point {index}. Keep its sweep, or continue from a single point."
            )
        raise InputError(
            f"{self._setting}: has no ring with {ring}, which point {index} needs. "
            "Use its lattice.length and lattice.density."
        )

    def age(self, index: int) -> float:
        match = self._matches[index]
        is_same = _key(self._old.points[match]) == _key(self._job.points[index])
        return float(self._result["age"][match]) if is_same else 0.0

    def rings(self, batch: Batch) -> np.ndarray:
        point = self._result.points[self._matches[batch.point]]
        return point.read("final", np.s_[batch.first : batch.first + batch.replicas])


def _key(point: Point) -> object:
    model = point.model  # its NaNs would make equal models unequal
    rates = (*model.parameters.values(), model.negative_rates, model.custom_rates)
    return model.name, rates, point.length, point.ants
