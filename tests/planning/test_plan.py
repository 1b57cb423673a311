import pickle
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from running import PAPER, parameters

from antsim.cluster import allocation
from antsim.config import load_config
from antsim.errors import InputError
from antsim.ledger.rounds import is_preview, plan_digest
from antsim.model.course import Cohort, Course, Start
from antsim.planning.estimate import estimate_job
from antsim.planning.next_work import new_ledger
from antsim.planning.sharing import shard_shares

SLUGGISH = PAPER | {"q01": -0.2, "Q01": -0.99}
TRAIL = {"name": "chowdhury", "q": 0.25, "Q": 0.75, "f": 0.005}


def job_of(model=PAPER, **keys):
    return load_config(parameters(model, **{"length": 1000, "time": 1e4} | keys)).job


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(
    st.integers(1, 9000),
    st.integers(2, 40),
    st.sampled_from(["auto", "multispin", "rejection-free"]),
)
def test_units_cover_each_replica_once_and_keep_groups_apart(replicas, points, engine):
    job = job_of(density=f"0:1:{points}", replicas=replicas, engine=engine, time=10)
    plan = new_ledger(job)
    covered = [[] for _ in range(points)]
    units = [unit for unit in plan.units.values() if not is_preview(unit.id)]
    for unit in units:
        assert len({batch.point for batch in unit.batches}) == len(unit.batches)
        lanes = (plan.move(unit, b.point).course.cohort_of(b.first).lanes for b in unit.batches)
        assert unit.engine != "multispin" or sum(lanes) <= 512
        for batch in unit.batches:
            covered[batch.point] += range(batch.first, batch.first + batch.replicas)
    assert all(sorted(seen) == list(range(replicas)) for seen in covered)
    for moves in plan.moves.values():
        assert len(moves[0].course.group_starts) >= min(replicas, 16)
    assert estimate_job(job).units == len(units)


@pytest.mark.parametrize(
    ("model", "keys", "engine"),
    [
        (PAPER, {"density": 0.5}, "random-sequential"),
        (SLUGGISH, {"density": 0.1}, "rejection-free"),
        (PAPER, {"density": "0.05:0.95:19", "replicas": 416}, "multispin"),
        (PAPER, {"density": "0.3:0.95:14", "replicas": 8}, "random-sequential"),
        (PAPER, {"density": 0.5, "replicas": 32}, "random-sequential"),
        (PAPER, {"density": 0.5, "replicas": 8000, "length": 10**6}, "random-sequential"),
        (TRAIL, {"density": "0.1:0.9:5", "replicas": 8, "time": 2e5}, "passage"),
        (TRAIL, {"density": 0.5, "precision": 1e-3, "time": None}, "passage"),
        (TRAIL, {"density": 0.5, "time": 10, "sample_interval": 1, "burn_in": 1e5}, "passage"),
        (TRAIL, {"density": 0.5, "sample_interval": 1, "burn_in": 0}, "random-sequential"),
        (TRAIL, {"density": 0.5, "time": 2e5, "auto_version": 1}, "random-sequential"),
        (TRAIL | {"q": 1e-9, "f": 1}, {"density": 0.5, "time": 1e12}, "rejection-free"),
        ({"name": "tasep"}, {"density": 0.5, "length": 10**6, "replicas": 1}, "passage"),
        ({"name": "tasep"}, {"density": "0.05:0.95:19", "replicas": 416}, "multispin"),
    ],
)
def test_auto_picks_the_engine_that_suits(model, keys, engine):
    assert {each.engine for each in new_ledger(job_of(model, **keys)).units.values()} == {engine}


def test_a_model_that_lacks_parameters_equals_its_copy():
    # Points share packs by equal models, and what a model lacks is NaN.
    tasep, slower = job_of({"name": "tasep", "q": [1, 0.5]}, density=0.5).sweep.models
    assert {tasep, pickle.loads(pickle.dumps(tasep))} == {tasep} and tasep != slower


def test_shards_are_balanced_by_cost():
    plan = new_ledger(job_of(length=[100, 3000], density=[0.1, 0.5, 0.9], replicas=24))
    hands = shard_shares(plan, 5)
    assert Counter(unit for hand in hands for unit in hand) == Counter(
        unit for unit in plan.units if not is_preview(unit)
    )
    loads = [sum(plan.units[unit].seconds for unit in hand) for hand in hands]
    assert max(loads) < 1.1 * min(loads)


def test_a_job_past_the_disk_limit_is_refused():
    job = job_of(length=10**7, density=0.5, trajectories=8, sample_interval=1e-3)
    with pytest.raises(InputError, match=r"a\.toml: .* of disk.*output\.sample_interval"):
        estimate_job(job, "a.toml")


@pytest.mark.parametrize(
    ("variables", "tasks", "cores"),
    [
        ({}, (), 64),
        ({"SLURM_CPUS_PER_TASK": "3", "SLURM_CPUS_ON_NODE": "12"}, (), 3),
        ({"SLURM_CPUS_ON_NODE": "12"}, (4, 4), 3),
        ({"NSLOTS": "2"}, (), 2),
        ({"SLURM_CPUS_PER_TASK": "100"}, (), 64),
        ({"SLURM_CPUS_PER_TASK": "many"}, (128, 128), 1),
    ],
)
def test_workers_default_to_the_allocation(monkeypatch, variables, tasks, cores):
    monkeypatch.setattr(allocation.os, "environ", variables)
    monkeypatch.setattr(allocation, "affinity", lambda: frozenset(range(64)))
    monkeypatch.setattr(allocation, "_cgroup_values", lambda name: ["max 100000"])
    assert allocation.core_limit(*tasks).amount == cores


def test_a_containers_quota_limits_the_workers(monkeypatch):
    monkeypatch.setattr(allocation.os, "environ", {})
    monkeypatch.setattr(allocation, "affinity", lambda: frozenset(range(64)))
    monkeypatch.setattr(allocation, "_cgroup_values", lambda name: ["250000 100000"])
    assert allocation.core_limit().amount == 3


@pytest.mark.parametrize(
    ("model", "keys", "coins"),
    [
        (PAPER, {}, 1),  # dense points with 26 lanes each would get much wider errors
        (SLUGGISH, {"density": "0.1:0.3:19"}, 3),
        (PAPER, {"density": "0.5:0.9:200", "replicas": 32}, 2),
        (PAPER, {"engine": "multispin"}, 0),
        (PAPER, {"auto_version": 2}, 0),
    ],
)
def test_packs_get_more_coins_only_where_errors_hardly_widen(model, keys, coins):
    plan = new_ledger(job_of(model, **{"density": "0.05:0.95:19", "replicas": 416} | keys))
    courses = [moves[0].course for moves in plan.moves.values()]
    assert {course.coins for course in courses if course.is_packed} == {coins}


def test_a_plan_with_other_coins_has_another_digest():
    (opening,) = new_ledger(job_of(density="0.05:0.95:19", replicas=416)).opening
    moves = {
        point: move._replace(course=replace(move.course, coins=2))
        for point, move in opening.moves.items()
    }
    assert plan_digest([opening]) != plan_digest([opening._replace(moves=moves)])


def test_the_batch_of_each_replica():
    cohorts = Cohort(7, 3), Cohort(10, 8, 2), Cohort(2, 5)
    course = Course("multispin", True, Start("random", 0.0), job_of(ants=1).timeline, cohorts)
    listed = [(first, size) for first, size in course.batches() for _ in range(size)]
    assert list(map(course.batch_of, range(19))) == listed
