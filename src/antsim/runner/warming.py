"""Fill the cache of compiled kernels, so that the tasks of an array do not each compile them."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from antsim.engines.specs import ENGINES
from antsim.model.job import Job
from antsim.model.rates import Model
from antsim.planning.next_work import new_ledger
from antsim.runner.first_rings import FirstRings
from antsim.runner.lifetimes import rehearse
from antsim.runner.simulation import Simulation

_MOST_BYTES = 3e8  # that a rehearsal may take on a login node; larger rings are left to the tasks


def compile_kernels(job: Job, expected_engines: Collection[str]) -> None:
    """Run a moment of the job on each engine that it may use. Nothing else is written."""
    if job.lifetimes:
        rehearse(job)
        return
    is_undecided = job.precision and job.engine == "auto"
    for name in ENGINES if is_undecided else expected_engines:
        spec = ENGINES[name]
        model = next(filter(spec.supports, job.sweep.models), None)
        fits = spec.cell_bytes * min(job.sweep.lengths) < _MOST_BYTES
        is_able = spec.detects or not job.detectors
        if model and fits and is_able and spec.takes(job.sweep.lattices[0]):
            _run(_rehearsal(job, model, name if spec.is_selectable else "auto"))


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
        history=(),
    )


def _run(job: Job) -> None:
    ledger = new_ledger(job)
    for unit in ledger.units.values():
        simulation = Simulation(ledger, FirstRings(ledger), unit)
        while not simulation.is_finished:
            simulation.step()
