"""Passages and the profile in time, in every way of running and reading a job."""

import random
import time
from pathlib import Path

import numpy as np
import pytest
from batch_jobs import saved
from moments import Moments, as_if_long
from numpy.testing import assert_allclose
from replay import RING, TRAIL, assert_replays
from running import (
    assert_same_datasets,
    command,
    launch,
    on_engine,
    simulate,
    wait_until,
    write,
)

import antsim
from antsim.planning import stages
from antsim.results.stored_sums import StoredSums
from antsim.runner import simulation
from antsim.runner.simulation import Simulation

RECORDED = {"detectors": list(range(11)), "series": ["profile_evolution"]}


def cases(quick=None):
    """Each engine that detects, on a ring and on a trail."""
    return [
        pytest.param(engine, lattice, id=id, marks=[pytest.mark.verify] * (id != quick))
        for engine in ("passage", "rejection-free", "parallel")
        for name, lattice in (("ring", RING), ("trail", TRAIL))
        for id in [f"{engine} {name}"]
    ]


@pytest.mark.parametrize(("engine", "lattice"), cases("passage ring"))
def test_where_steps_end_and_resume_changes_no_record(monkeypatch, engine, lattice):
    """The log fills up in the burn-in, and again after it."""
    keys = lattice | RECORDED | {"burn_in": 1e5, "time": 2e5, "sample_interval": 2e4}
    config = on_engine(engine, **keys, replicas=2, trajectories=1)
    build, step, whole, resumed = Simulation.__init__, Simulation.step, [], []

    def noting(self):
        whole.extend(entries := step(self))
        return entries

    def remembering(self, *arguments):
        build(self, *arguments)
        self.arguments = arguments

    def rebuilding(self):
        snapshot = {name: array.copy() for name, array in self.arrays().items()}
        build(self, *self.arguments)
        assert self.restore(snapshot)
        resumed.append(step(self))
        return resumed[-1]

    simulate("a.h5", config)  # with a cold cache, a run also rehearses, which must not be noted
    monkeypatch.setattr(Simulation, "step", noting)
    counts = simulate("a.h5", config).points[0].read("passage_count")
    assert counts.sum(axis=1).min() > 2**16
    monkeypatch.setattr(simulation, "_STEP_ATTEMPTS", 50_000)
    monkeypatch.setattr(Simulation, "__init__", remembering)
    monkeypatch.setattr(Simulation, "step", rebuilding)
    simulate("b.h5", config)
    assert len(resumed) > 20 and [entry for entries in resumed for entry in entries] == whole


@pytest.mark.parametrize(("engine", "lattice"), cases())
def test_a_precision_in_stages_and_in_shards(monkeypatch, engine, lattice):
    """Pilots leave no passages, and ants keep their numbers from stage to stage."""
    monkeypatch.setattr(stages, "_STAGE_SECONDS", 1e-4)
    keys = lattice | RECORDED | {"precision": 5e-3, "sample_interval": 20, "trajectories": 1}
    keys |= {"ants": [3, 4]} if "ants" in keys else {"exit": [0.3, 0.5]}
    write(Path("job.toml"), on_engine(engine, **keys))
    for shard in range(2):
        assert command("run", "job.toml", "--shard", f"{shard}/2").exit_code == 0
    assert command("merge", "job.h5").exit_code == 0
    result = simulate("whole.h5", "job.toml")
    assert_same_datasets("job.h5", "whole.h5")
    assert any(len(course.timeline.legs) > 1 for course in StoredSums(result).courses)
    for point, hops in zip(result.points, result["hops"], strict=True):
        assert_replays(point, is_open="entry" in keys)
        counts = point.read("passage_count")
        if "entry" in keys:  # an entry is a hop too, and leads to a passage at the first detector
            assert abs(hops - counts.sum() - counts[:, 0].sum()) <= len(counts)
        else:
            assert counts.sum() == hops
        profile = point.series("profile_evolution").mean
        assert_allclose(profile[-1], (point.final == 0).mean(axis=0))


@pytest.mark.verify
@pytest.mark.parametrize("engine", ["passage", "parallel"])
def test_a_killed_run_resumes_to_the_same_datasets(engine):
    keys = {"length": 200, "ants": 80, "burn_in": 1e5, "time": 4e6, "replicas": 3}
    write(Path("job.toml"), on_engine(engine, **keys, **RECORDED | {"detectors": [150, 9]}))
    moments = random.Random(engine)
    for _ in range(3):
        before = saved()
        process = launch("run", "job.toml", "--workers", 1, "--checkpoint-interval", "0.01s")
        wait_until(lambda: saved().items() - before.items(), process)  # noqa: B023
        time.sleep(moments.uniform(0, 0.1))
        process.kill()
        process.communicate()
    assert not Path("job.h5").exists()
    resumed = command("run", "job.toml", "--workers", 1)
    assert resumed.exit_code == 0 and "damaged" not in resumed.stderr
    whole = simulate("whole.h5", "job.toml")
    assert np.sum(whole.points[0].read("passage_count")) > 10**6
    assert_same_datasets("job.h5", whole.path)


PARTS = {
    "fixed": ({"time": 4000, "replicas": 5}, ()),
    "precision": ({"precision": 4e-3, "initial": "jam", "burn_in": 10}, ()),
    "extended": (
        {"time": 1000, "replicas": 3},
        ("--extend", "--set=time=3000", "--set=replicas=6"),
    ),
}


@pytest.mark.verify
@pytest.mark.parametrize(
    ("name", "engine"), [("fixed", "parallel"), ("precision", "passage"), ("extended", "passage")]
)
def test_any_moment_of_an_unfinished_run_is_consistent(monkeypatch, name, engine):
    as_if_long(monkeypatch, 1e5)
    keys, options = PARTS[name]
    keys = RING | RECORDED | {"ants": [3, 5], "sample_interval": 50, "trajectories": 2} | keys
    write(Path("job.toml"), on_engine(engine, **keys))
    if options:
        simulate("job.h5", "job.toml")
    moments, unfinished = Moments(*options), 0
    for share in (0, 0.02, 0.1, 0.3, 0.6, 0.9):
        moments.go_to(share)
        part = antsim.load("job.h5", partial=True)
        for point in part.points:
            counts, profile = point.read("passage_count"), point.series("profile_evolution").mean
            if not counts.any():  # it has only a pilot, or nothing
                assert np.isnan(profile).all()
                assert not point.distributions("time_headway")[5].cut_off
                with pytest.raises(antsim.InputError, match="no profile_evolution"):
                    antsim.plot(part, kind="profile_evolution", point=point.index)
                continue
            unfinished += not part["finished"][point.index]
            assert counts.sum() == part["hops"][point.index]
            assert_replays(point, is_open=False)
            assert_allclose(profile[-1], (point.final == 0).mean(axis=0))
            headway = point.distributions("time_headway")[5]
            assert headway.mean_time == pytest.approx(1 / part["current"][point.index], rel=0.2)
        for data in ("passages", "time_headway", "travel_time", "profile_evolution"):
            part.to_xarray(data)
        shown = command("show", "job.h5", "--partial", "--data", "travel_time")
        assert shown.exit_code == 0
    assert unfinished > 1
    for kind in ("time_headway", "travel_time", "profile_evolution"):
        figure = antsim.plot(part, kind=kind, point=[0, 1], cells=(5, 6))
        assert "Unfinished" in figure.get_suptitle()
