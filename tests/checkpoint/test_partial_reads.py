"""`--partial`: the values so far of a live, stopped, killed or sharded run."""

import csv
import gc
import io
import signal
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from batch_jobs import long_job, saved, unbroken
from moments import FOLDER, Moments, as_if_long
from running import (
    CHOWDHURY,
    ENGINES,
    LIVELY,
    PARALLEL,
    assert_same_datasets,
    command,
    launch,
    on_engine,
    parameters,
    simulate,
    wait_until,
    write,
)
from scipy import stats

import antsim
from antsim.engines.passage.rates import MOST_PARTS

JOB = Path("job.toml")
RECORDED = {"trajectories": 1, "observables": ["ant_gap"], "series": ["pheromone_fraction"]}


def rows(*arguments):
    shown = command("show", "job.h5", "--partial", "--format", "csv", *arguments)
    assert shown.exit_code == 0, shown.stderr
    return list(csv.DictReader(io.StringIO(shown.stdout)))


@pytest.mark.parametrize("engine", ENGINES)
def test_a_part_of_one_ring_equals_a_run_of_that_length(monkeypatch, engine):
    as_if_long(monkeypatch, 1e5)
    keys = {"length": 60, "ants": 25, "replicas": 1, "burn_in": 50, "sample_interval": 20}
    keys |= RECORDED | {"series": ["pheromone_fraction", "profile_evolution"]}
    if engine in ("rejection-free", "parallel"):
        keys["detectors"] = [3, 40]
    write(JOB, on_engine(engine, time=4000, **keys))
    Moments().go_to(0.4)
    part = antsim.load("job.h5", partial=True)
    (time,) = part["time"]
    assert 1000 < time < 3500 and not part["finished"][0] and not part["precision_met"][0]
    whole = simulate(Path("short.h5"), on_engine(engine, time=time, **keys))
    assert part["hops"] == whole["hops"]
    assert part["pheromone_fraction"] == pytest.approx(whole["pheromone_fraction"], rel=1e-12)
    assert 0.5 < part["current_error"] / whole["current_error"] < 2
    found, wanted = part.points[0], whole.points[0]
    names = ["time", "current", "final", "trajectory", "pheromone_fraction", "profile_evolution"]
    for name in names + ["passage_time"] * ("detectors" in keys):
        np.testing.assert_array_equal(found.read(name), wanted.read(name), err_msg=name)
    np.testing.assert_allclose(found.read("ant_gap"), wanted.read("ant_gap"), rtol=1e-12)


def test_a_part_holds_no_passages_from_beyond_its_time(monkeypatch):
    """The engine has by then worked out some later intervals of the TASEP."""
    as_if_long(monkeypatch, 1e5)
    keys = {"length": 60, "ants": 25, "replicas": 1, "burn_in": 50, "sample_interval": 20}
    keys |= {"time": 4000, "engine": "passage", "detectors": [3, 40], "trajectories": 1}
    write(JOB, parameters({"name": "tasep", "q": 1.0}, **keys))
    Moments().go_to(0.4)
    part = antsim.load("job.h5", partial=True).points[0]
    whole = simulate(Path("whole.h5"), JOB).points[0]
    frames, times = part.read("trajectory"), whole.read("passage_time")
    assert 50 < frames.shape[1] < 175 and (frames.shape[1] - 1) % MOST_PARTS
    np.testing.assert_array_equal(frames, whole.read("trajectory")[:, : frames.shape[1]])
    np.testing.assert_array_equal(part.read("passage_time"), times[times <= part.read("time")[-1]])
    assert part.read("passage_count").sum() == len(part.read("passage_time"))


JOBS = {
    "fixed": (parameters(LIVELY, length=40, density=[0.2, 0.7], time=300, **RECORDED), []),
    "packs": (
        on_engine("multispin", length=30, density=[0.2, 0.5], time=60, replicas=70, **RECORDED),
        [],
    ),
    "stationary": (
        parameters(LIVELY, length=30, density=[0.3, 0.6], precision=8e-3, **RECORDED),
        [],
    ),
    "mixed": (
        parameters(
            PARALLEL, length=[20, 50], density=0.3, precision=1.5e-2, detectors=[0], **RECORDED
        ),
        [],
    ),
    "trail": (
        parameters(CHOWDHURY, length=20, boundary="open", entry=[0.1, 0.6], exit=0.4, time=500),
        [],
    ),
    "extended": (
        parameters(LIVELY, length=40, density=0.2, time=300, replicas=4, **RECORDED),
        ["--extend", "--set", "time=700", "--set", "replicas=7", "--set", "density=0.1,0.2"],
    ),
}
QUICK = ("fixed", "mixed")


@pytest.mark.filterwarnings("ignore:.*this covariance")
@pytest.mark.parametrize(
    "name",
    [*QUICK, *(pytest.param(name, marks=pytest.mark.verify) for name in JOBS if name not in QUICK)],
)
def test_any_moment_can_be_read_and_reading_changes_nothing(monkeypatch, name):
    as_if_long(monkeypatch, 1e4)
    config, options = JOBS[name]
    write(JOB, config)
    for output in ("job.h5", "unbroken.h5") if options else ():
        simulate(Path(output), JOB)
    command("run", JOB, "-o", "unbroken.h5", "--workers", 1, *options)
    final, moments = antsim.load("unbroken.h5"), Moments(*options)
    shares, percents = np.sort([0, 1, *np.random.default_rng(1).random(5) ** 2]), []
    for share in shares:
        moments.go_to(share)
        before, part = saved("*"), antsim.load("job.h5", partial=True)
        shown, done = rows(), part["finished"]
        assert saved("*") == before and list(part) == list(final)
        np.testing.assert_array_equal(
            [float(row["current"] or "nan") for row in shown], part["current"]
        )
        np.testing.assert_array_equal(part["current"][done], final["current"][done])
        assert not part["precision_met"][~done].any()
        for point, current, replicas in zip(
            part.points, part["current"], part["replicas"], strict=True
        ):
            assert np.isnan(current) == (replicas == 0)
            if replicas:  # the series, the replicas and the row tell of the same hops
                assert point.replica_current.mean() == pytest.approx(current)
                assert np.average(point.current, weights=np.diff(point.time)) == pytest.approx(
                    current
                )
                assert (
                    final.job.sweep.is_open
                    or ((point.final == 0).sum(axis=1) == part["ants"][point.index]).all()
                )
        for data in (*final.job.series, *final.job.observables):
            assert rows("--data", data)
        part.covariance()
        progress = command("show", "job.h5", "--partial").stdout
        percents.append(int(progress.partition("% done")[0].split()[-1]))
    assert percents == sorted(percents) and percents[-1] == 100 and done.all()
    moments.go_to(0.5)
    rows()
    assert command("run", JOB, "--workers", 2, *options).exit_code == 0
    assert_same_datasets("job.h5", "unbroken.h5")


@pytest.mark.verify
def test_a_live_run_is_read_while_it_writes_and_after_a_kill():
    write(JOB, long_job("random-sequential", 2, replicas=1))
    process = launch("run", JOB, "--workers", 2)
    wait_until(lambda: saved("*.journal"), process)
    wait_until(lambda: all(row["current"] not in ("", "nan") for row in rows()), process)
    process.send_signal(signal.SIGKILL)
    process.communicate()
    assert np.isfinite(antsim.load("job.h5", partial=True)["current_error"]).all()
    command("run", JOB)
    assert_same_datasets("job.h5", unbroken())


def test_a_run_that_ends_during_the_reading_gives_its_result(monkeypatch):
    write(JOB, JOBS["fixed"][0])
    Moments().go_to(0.5)
    look_ahead = antsim.checkpoint.store.Store.look_ahead

    def finish_first(store, *arguments, **keys):
        command("run", JOB)
        look_ahead(store, *arguments, **keys)

    monkeypatch.setattr(antsim.checkpoint.store.Store, "look_ahead", finish_first)
    assert antsim.load("job.h5", partial=True) == antsim.load("job.h5")


def test_shards_give_the_replicas_that_they_have_done():
    write(JOB, parameters(PARALLEL, length=50, density=[0.3, 0.8], time=2000, replicas=24))
    whole = antsim.load(unbroken())
    command("run", JOB, "--shard", "1/3")
    part = antsim.load("job.h5", partial=True)
    assert not part["finished"].any() and (part["replicas"] < 24).all()
    for own, all_replicas in zip(part.points, whole.points, strict=True):
        assert np.isin(own.replica_current, all_replicas.replica_current).all()
    assert "--partial -o" in command("merge", "job.h5").stderr


def test_no_partial_file_passes_for_a_whole_one():
    write(JOB, JOBS["fixed"][0])
    Moments().go_to(0.7)
    for refused in (("show", "job.h5", "--data", "current"), ("plot", "job.h5", "-o", "a.png")):
        assert "--partial" in command(*refused).stderr
    with pytest.raises(antsim.InputError, match="partial=True"):
        antsim.load("job.h5")
    before = saved("*")
    copied = command("merge", "job.h5", "--partial", "-o", "copy.h5")
    assert "not finished at point" in copied.stderr and "~" in copied.stdout
    assert saved("*") == before and not Path("job.h5").exists()
    with h5py.File("copy.h5") as file:
        assert not file.attrs["complete"]
    assert antsim.load("copy.h5", partial=True) == antsim.load(FOLDER, partial=True)
    for refused in (
        ("show", "copy.h5"),
        ("run", JOB, "-o", "copy.h5", "--extend"),
        ("run", JOB, "-o", "next.h5", "--set", "initial=copy.h5"),
        ("merge", "job.h5", "--partial", "-o", "copy.h5"),
        ("merge", "job.h5", "--partial", "-o", "job.h5"),
        ("merge", "job.h5", "--partial"),
    ):
        assert command(*refused).exit_code == 2, refused


def test_a_finished_result_is_its_own_partial_one(monkeypatch, tmp_path):
    write(JOB, JOBS["fixed"][0])
    Moments().go_to(0.7)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    point = antsim.load("job.h5", partial=True).points[0]
    gc.collect()
    assert len(point.current) == 100
    command("run", JOB)
    assert antsim.load("job.h5", partial=True) == antsim.load("job.h5")
    command("merge", "job.h5", "--partial", "-o", "copy.h5")
    assert_same_datasets("job.h5", "copy.h5")
    del point
    gc.collect()
    assert not list(scratch.iterdir())


def test_a_stop_names_the_way_to_the_values_so_far():
    write(JOB, long_job("random-sequential"))
    stopped = command("run", JOB, "--max-wall-time", "1e-3")
    assert stopped.exit_code == 75 and "antsim show job.h5 --partial" in stopped.stderr


@pytest.mark.verify
@pytest.mark.parametrize(
    "keys", [{"time": 4000, "replicas": 1}, {"time": 1500}, {"precision": 5e-3}], ids=str
)
def test_partial_errors_cover_the_exact_values(monkeypatch, keys):
    """Each point is read at a random moment while it is unfinished.

    With Student's t for each row's `error_dof`, the share beyond the 95% interval must be within
    the binomial 99.9% range. Currents that are 3% off must fail.
    """
    as_if_long(monkeypatch, 3e3)
    model = LIVELY | {"Q01": [-0.3, -0.4, -0.5, -0.6, -0.7, -0.8]}
    write(JOB, parameters(model, length=50, ants="5:44:40", engine="rejection-free", **keys))
    Moments().scatter(np.random.default_rng(1))
    unfinished = [row for row in rows() if row["finished"] == "false" and int(row["error_dof"])]
    current, exact, error, dof = (
        np.array([float(row[name]) for row in unfinished])
        for name in ("current", "current_exact", "current_error", "error_dof")
    )
    bound, (_, most) = error * stats.t.isf(0.025, dof), stats.binom.interval(0.999, len(dof), 0.05)
    assert len(dof) >= 200 and 0 < np.sum(abs(current - exact) > bound) <= most
    assert np.sum(abs(1.03 * current - exact) > bound) > most
