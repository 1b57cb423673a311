"""Passages against stored trajectories, and through every way of running a job."""

import csv
import io
import tomllib
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from replay import RING, TRAIL, assert_replays
from running import (
    CHOWDHURY,
    LIVELY,
    PARALLEL,
    assert_same_datasets,
    command,
    datasets,
    parameters,
    simulate,
    write,
)

import antsim
from antsim.engines.common import passages
from antsim.observers import durations
from antsim.results import passages as stored

BUSY = PARALLEL | {"f": 0.2}
CASES = {
    "ring": (LIVELY, RING),
    "slow cell": (LIVELY, RING | {"hop_factors": {"3": 0.5}}),
    "trail": (CHOWDHURY, TRAIL | {"engine": "rejection-free"}),
    "convoy": (CHOWDHURY, RING | {"engine": "passage"}),
    "passage trail": (CHOWDHURY, TRAIL | {"engine": "passage"}),
    "parallel ring": (BUSY, RING),
    "parallel slow cell": (BUSY, RING | {"hop_factors": {"3": 0.5}}),
    "parallel trail": (BUSY, TRAIL),
}
RUN = {"burn_in": 30, "time": 200, "sample_interval": 1, "replicas": 3, "trajectories": 3}


@pytest.fixture
def small_blocks(monkeypatch):
    """So that short runs are read in many parts."""
    monkeypatch.setattr(durations, "_AT_ONCE", 16)
    monkeypatch.setattr(stored, "_AT_ONCE", 16)
    monkeypatch.setattr(stored, "_MOST_GATHERED", 100)


def job(case, **keys):
    model, lattice = CASES[case]
    return parameters(model, **lattice | RUN | {"detectors": list(range(11))} | keys)


def cases(*names):
    """Each of the others would compile one more kernel."""
    quick = ("ring", "convoy", "passage trail")
    return [pytest.param(name, marks=[pytest.mark.verify] * (name not in quick)) for name in names]


@pytest.mark.parametrize("case", cases(*CASES))
def test_passages_replay_the_trajectory_and_count_the_current(tmp_path, small_blocks, case):
    result = simulate(tmp_path / "a.h5", job(case))
    point, is_open = result.points[0], "trail" in case
    assert_replays(point, is_open)
    table = point.passages()
    entries = 0
    if is_open:
        gained = (point.trajectory[:, -1] == 0).sum() - (point.trajectory[:, 0] == 0).sum()
        entries = gained + (table["cell"] == 0).sum()
    assert len(table["time"]) + entries == result["hops"][0] > 300


@pytest.mark.verify
@pytest.mark.parametrize("case", [case for case in CASES if "slow" not in case])
def test_detectors_change_no_other_number(tmp_path, case):
    """The log fills up and is emptied, in the burn-in and after it."""
    keys = {"burn_in": 4e4, "time": 8e4, "sample_interval": 3e4, "replicas": 2, "trajectories": 1}
    if case == "ring":
        keys["engine"] = "rejection-free"
    keys["initial"] = "empty" if "trail" in case else "jam"
    plain = datasets(simulate(tmp_path / "a.h5", job(case, **keys, detectors=None)).path)
    result = simulate(tmp_path / "b.h5", job(case, **keys))
    recorded = datasets(result.path)
    for name in plain:
        assert_array_equal(recorded[name], plain[name], err_msg=name)
    counts, times = recorded["points/0/passage_count"], recorded["points/0/passage_time"]
    assert counts.sum() > passages.FULL and np.ptp(counts, axis=1).max() <= 11
    assert (np.diff(times) <= 0).sum() == counts.size - 1  # time runs back only between streams


@pytest.mark.parametrize("case", cases("ring", "parallel trail"))
def test_ants_keep_their_numbers_in_an_extension(tmp_path, small_blocks, case):
    def extend(**keys):
        return antsim.run(job(case, **keys), output=tmp_path / "a.h5", extend=True, quiet=True)

    before = simulate(tmp_path / "a.h5", job(case)).points[0].passages()
    point = extend(time=300).points[0]
    assert_replays(point, "trail" in case)
    after = point.passages()
    assert after["time"].max() > 290
    for key, values in before.items():
        assert_array_equal(after[key][after["time"] <= 200], values)
    result = extend(time=350, replicas=5)
    assert_replays(result.points[0], "trail" in case)
    assert set(result.points[0].passages()["replica"]) == set(range(5))
    assert_same_datasets(
        result.path, simulate(tmp_path / "b.h5", tomllib.loads(result.config)).path
    )


def literal_durations(table, cell, to_cell, is_travel):
    """(replica, duration) of each headway at a cell, or of each ant's trip to another."""
    rows = list(zip(*(table[key].tolist() for key in table), strict=True))
    found = []
    for replica, _, ant, time in (row for row in rows if row[1] == cell):
        later = [
            row[3]
            for row in rows
            if row[:2] == (replica, to_cell) and row[3] > time and (row[2] == ant or not is_travel)
        ]
        if later:
            found.append((replica, min(later) - time))
    return np.transpose(found)


@pytest.mark.parametrize(
    ("case", "cells", "stretches"),
    [
        ("ring", [2, 9, 5], {9: 5, 5: 2, 2: 9}),
        ("convoy", [0], {0: 0}),
        ("passage trail", [0, 10, 4], {10: 4, 4: 0}),
    ],
)
def test_distributions_are_weighted_counts_of_the_table(
    tmp_path, small_blocks, case, cells, stretches
):
    point = simulate(tmp_path / "a.h5", job(case, detectors=cells)).points[0]
    table = point.passages()
    for name, ends in (
        ("time_headway", {cell: cell for cell in cells}),
        ("travel_time", stretches),
    ):
        found = point.distributions(name)
        assert {cell: own.to_cell for cell, own in found.items()} == ends
        for cell, own in found.items():
            replicas, times = literal_durations(table, cell, ends[cell], name == "travel_time")
            weights = 1 / (200 - times)
            sums = np.histogram2d(replicas, times, [range(4), own.edges], weights=weights)[0]
            assert_allclose(own.mean * own.width, sums.sum(axis=0) / weights.sum())
            misses = sums - np.outer(sums.sum(axis=1), own.mean * own.width)
            errors = np.sqrt(1.5 * (misses**2).sum(axis=0)) / weights.sum()
            errors[own.mean == 0] = 1 / len(times)
            assert_allclose(own.error * own.width, errors)
            assert own.mean_time == pytest.approx(np.average(times, weights=weights))


def test_a_transient_counts_each_duration_once_in_bins_of_ones_own(tmp_path):
    config = job("ring", detectors=[5], initial="jam", burn_in=0)
    point = simulate(tmp_path / "a.h5", config).points[0]
    _, times = literal_durations(point.passages(), 5, 5, False)
    (found,) = point.distributions("time_headway", edges=[1, 4, 10]).values()
    assert_allclose(found.mean, np.histogram(times, [1, 4, 10])[0] / len(times) / [3, 6])
    with pytest.raises(antsim.InputError, match="increasing times"):
        point.distributions("time_headway", edges=[4, 1])


def test_tables_exports_and_plots(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = simulate("a.h5", job("ring", detectors=[8, 3], ants=[0, 4, 6]))
    shown = command("show", "a.h5", "--data", "passages", "--point", 1, "--format", "csv").stdout
    header, *rows = csv.reader(io.StringIO(shown))
    table = result.points[1].passages()
    assert header == list(table) == ["replica", "cell", "ant", "time"]
    assert_array_equal(np.array(rows, dtype=float).T, list(table.values()))
    frame = result.to_pandas("passages")
    assert set(frame.ants) == {4, 6}
    assert_array_equal(frame.time[frame.point == 1], table["time"])
    assert_array_equal(result.to_xarray("passages").time, frame.time)
    for name in ("time_headway", "travel_time"):
        found, frame = result.points[2].distributions(name)[3], result.to_pandas(name)
        assert_array_equal(frame.query("ants == 6 and cell == 3")["mean"], found.mean)
        own = result.to_xarray(name).sel(ants=6, cell=3).dropna("bin", subset=[name])
        assert_array_equal([own.time, own[f"{name}_error"]], [found.time, found.error])
        (drawn,) = antsim.plot(result, kind=name, point=2, cells=(3, 3)).axes[0].containers
        assert_array_equal(drawn.lines[0].get_ydata(), found.mean[found.mean > 0])
        assert "was seen" in command("plot", "a.h5", "--kind", name, "-o", "a.png").stderr


@pytest.mark.parametrize("initial", ["stationary", pytest.param("jam", marks=pytest.mark.verify)])
def test_a_precision_leaves_time_for_whole_laps(tmp_path, initial):
    """The current alone would need less than a tenth of a lap."""
    keys = {"length": 200, "ants": [20, 150], "initial": initial, "precision": 1e-2}
    result = simulate(tmp_path / "a.h5", parameters({"name": "tasep"}, **keys, detectors=[7]))
    laps = result["ants"] / result["current_exact"]
    assert (3 * laps < result["time"]).all() and (result["time"] < 10 * laps).all()
    for point, lap in zip(result.points, laps, strict=True):
        found = point.distributions("travel_time")[7]
        assert not found.cut_off and abs(found.mean_time - lap) < 4 * found.mean_time_error


def test_a_run_that_is_too_short_for_its_durations_says_so(tmp_path):
    """A lap takes about 60."""
    path = simulate(tmp_path / "a.h5", job("ring", detectors=[8], time=40)).path
    assert "Raise run.time" in command("show", path, "--data", "travel_time").stderr
    path = simulate(tmp_path / "a.h5", job("ring", detectors=[8], time=2000, ants=[0, 4, 11])).path
    assert "Raise run.time" not in command("show", path, "--data", "travel_time").stderr


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"engine": "multispin"}, 'cannot time the hops at output.detectors. Use "auto", "rej'),
        ({"detectors": [11]}, "must be a whole number from 0 to 10"),
        ({"detectors": [9], "length": [20, 8]}, "from 0 to 7"),
        ({"detectors": [2.5]}, "must be a whole number"),
        ({"detectors": "0:2000:2001", "length": 3000}, "at most 1000 cells"),
        ({"time": 1e14, "sample_interval": None, "trajectories": 0}, "fewer output.detectors"),
    ],
)
def test_refusals(tmp_path, keys, message):
    checked = command("check", write(tmp_path / "a.toml", job("ring", **keys)))
    assert checked.exit_code == 2 and message in checked.stderr


def test_what_was_not_recorded_is_refused(tmp_path):
    path = simulate(tmp_path / "a.h5", job("passage trail", detectors=[3])).path
    assert "needs two" in command("show", path, "--data", "travel_time").stderr
    path = simulate(tmp_path / "a.h5", job("parallel ring", detectors=None)).path
    for name in ("passages", "time_headway"):
        assert "output.detectors" in command("show", path, "--data", name).stderr


@pytest.mark.verify
def test_memory_does_not_grow_with_the_passages_and_their_size_is_foreseen(tmp_path):
    def config(time):
        return job("parallel ring", time=time, sample_interval=None, replicas=1, trajectories=0)

    def peak(time):
        tracemalloc.start()
        point = simulate(tmp_path / "a.h5", config(time)).points[0]
        point.distributions("travel_time")
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most, point.read("passage_count").sum()

    peak(100)  # the first run imports modules and loads kernels
    (few, _), (many, count) = peak(1e6), peak(6e6)
    assert many - few < count > 5e6  # less than one byte for each
    lines = command("check", write(tmp_path / "a.toml", config(6e6))).stdout
    foreseen = float(lines.split(" passages")[0].split()[-1].replace(",", ""))
    assert 0.5 < foreseen / count < 2
