"""Fill the cache of compiled kernels, before an array of tasks or beside a first run."""

import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from antsim.engines.compiling.builders import most_builders
from antsim.engines.compiling.notices import told_to
from antsim.engines.specs import ENGINES
from antsim.model.job import Job
from antsim.model.rates import Model
from antsim.planning.next_work import new_ledger
from antsim.runner.first_rings import FirstRings
from antsim.runner.simulation import Simulation
from antsim.runner.workers import THREAD_NAME

_MOST_BYTES = 3e8  # that a rehearsal may take on a login node; larger rings are left to the tasks
_MOST_BYTES_BESIDE_A_RUN = 3e7


def compile_kernels(job: Job, expected_engines: Collection[str]) -> None:
    """Run a moment of the job on each engine that it may use. Nothing else is written."""
    if job.lifetimes:
        from antsim.engines.common.gaps import gaps_and_leads  # other runs need not wait for it

        gaps_and_leads(np.zeros((1, 1), dtype=np.uint8), 1)
    is_undecided = (job.precision or job.lifetimes) and job.engine == "auto"
    for rehearsal in _rehearsals(job, ENGINES if is_undecided else expected_engines, _MOST_BYTES):
        _run(rehearsal)


@contextmanager
def compiling_ahead(job: Job, expected_engines: Collection[str]) -> Iterator[None]:
    """Once a kernel is missing from the cache, compile those that come later on the idle cores."""
    threads: list[threading.Thread] = []
    once = threading.Lock()

    def begin(notice: str) -> None:
        if once.acquire(blocking=False) and most_builders() > 1:
            for rehearsal in _rehearsals(job, expected_engines, _MOST_BYTES_BESIDE_A_RUN):
                thread = threading.Thread(
                    None, _try, THREAD_NAME, [_with_fixed_start(rehearsal)], daemon=True
                )
                with suppress(RuntimeError):  # the system allows no more threads
                    thread.start()
                    threads.append(thread)

    with told_to(begin):
        yield
    for thread in threads:
        thread.join()


def _with_fixed_start(job: Job) -> Job:
    """With a start that needs no kernel, since the run is already compiling that one."""
    return replace(job, sweep=replace(job.sweep, initial="mixed"))


def _try(rehearsal: Job) -> None:
    with suppress(Exception):  # if it matters, the run meets it too
        _run(rehearsal)


def _rehearsals(job: Job, engines: Collection[str], most_bytes: float) -> Iterator[Job]:
    """Packs come first, since they take longest. The ends of a sweep may need different kernels."""
    for spec in sorted(map(ENGINES.__getitem__, engines), key=lambda spec: -spec.lanes):
        models = list(filter(spec.supports, job.sweep.models))
        fits = spec.cell_bytes * min(job.sweep.lengths) < most_bytes
        is_able = spec.detects or not job.detectors
        if fits and is_able and spec.takes(job.sweep.lattices[0]):
            for model in models[:1] + models[1:][-1:]:
                yield _rehearsal(job, model, spec.name if spec.is_selectable else "auto")


def _rehearsal(job: Job, model: Model, engine: str) -> Job:
    """One of the job's shortest rings for one step, with all that the job records."""
    sweep = job.sweep
    one_point = replace(
        sweep,
        models=[model],
        lengths=(min(sweep.lengths),),
        densities=sweep.densities[len(sweep.densities) // 2 :][:1],
        ants=sweep.ants[len(sweep.ants) // 2 :][:1],
        ends=tuple((key, values[:1]) for key, values in sweep.ends),
        swept_cells=tuple((cell, (min(own), max(own))) for cell, own in sweep.swept_cells),
        initial="auto" if isinstance(sweep.initial, Path) else sweep.initial,
    )
    step = 1.0 if model.is_parallel else 1 / (model.table.largest_rate or 1.0)
    time = min(step, job.sample_interval or step)
    return replace(
        job,
        sweep=one_point,
        engine=engine,
        time=time,
        sample_interval=job.sample_interval or time,
        trajectories=min(job.trajectories, 1),
        seed=0,
        replicas=2,
        burn_in=0.0,
        precision=None,
        lifetimes=None,
        history=(),
    )


def _run(job: Job) -> None:
    ledger = new_ledger(job)
    for unit in ledger.units.values():
        simulation = Simulation(ledger, FirstRings(ledger), unit)
        while not simulation.is_finished:
            simulation.step()
