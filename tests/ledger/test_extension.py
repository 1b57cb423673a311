"""`antsim run --extend`."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from running import (
    ENGINES,
    LIVELY,
    OBSERVABLES,
    assert_same_datasets,
    command,
    on_engine,
    parameters,
    simulate,
    write,
)

import antsim
from antsim.results import chunks

FIRST = {"length": 30, "ants": [6, 15], "time": 50, "sample_interval": 4, "replicas": 5}
FIRST |= {"trajectories": 3, "observables": OBSERVABLES, "series": ["gap_scale"]}


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def extend(config, path="a.h5"):
    return antsim.run(config, output=path, extend=True, quiet=True, workers=1)


def assert_reproduced(result):
    Path("again.toml").write_text(result.config)
    assert_same_datasets(result.path, simulate(Path("again.h5"), "again.toml", workers=2).path)


@pytest.mark.parametrize("engine", ENGINES)
def test_old_work_is_kept_and_the_stored_parameters_reproduce_the_result(monkeypatch, engine):
    monkeypatch.setattr(chunks, "SERIES_BLOCK", 8)
    monkeypatch.setattr(chunks, "_CHUNK_CELLS", 300)
    first = simulate(Path("first.h5"), on_engine(engine, **FIRST))
    shutil.copy("first.h5", "a.h5")
    wider = extend(on_engine(engine, **FIRST | {"replicas": 40, "ants": [3, 6, 15]}))
    for old, new in zip(first.points, wider.points[1:], strict=True):
        assert (new.replica_current[:5] == old.replica_current).all()
        assert (new.final[:5] == old.final).all() and (new.trajectory == old.trajectory).all()
    currents = wider.points[1].current

    longer = extend(on_engine(engine, **FIRST | {"replicas": 41, "ants": [3, 6, 15], "time": 90}))
    assert longer["time"].tolist() == [90] * 3 and longer["replicas"].tolist() == [41] * 3
    point = longer.points[1]
    assert point.time.tolist() == [*range(0, 49, 4), *range(50, 91, 4)]
    assert (point.trajectory[:, :14] == first.points[0].trajectory).all()
    assert (point.trajectory[:, -1] == point.final[:3]).all()
    assert (point.current[:13] * 41 >= currents * 40 - 1e-12).all()
    assert point.current @ np.diff(point.time) / 90 == pytest.approx(longer["current"][1])
    # The rings run on without a break: each hop lowers the sum of the ants' positions by one.
    positions = (point.trajectory == 0) @ np.arange(30)
    hops = np.rint(point.replica_current[:3] * 30 * 90)
    assert ((positions[:, 0] - positions[:, -1] - hops) % 30 == 0).all()
    assert_reproduced(longer)


@pytest.mark.parametrize("replicas", [(1, 1, 1), (1, 1, 3), (2, 4, 4)])
def test_series_and_observables_are_those_of_the_whole_trajectory(replicas):
    keys = FIRST | {"ants": 9, "trajectories": replicas[0], "engine": "random-sequential"}
    for time, count in zip((50, 90, 130), replicas, strict=True):
        result = extend(parameters(LIVELY, **keys | {"time": time, "replicas": count}))
    assert_reproduced(result)
    (point,) = result.points
    assert point.observable("headway").mean.sum() == pytest.approx(1)
    if replicas[-1] == 1:
        ants = point.trajectory[0, 1:] == 0
        neighbours = (ants & np.roll(ants, 1, axis=1)).mean() - 0.3**2
        assert point.observable("correlation").mean[1] == pytest.approx(neighbours)
    else:
        assert point.observable("headway").error_dof == replicas[-1] - 1


def test_no_random_numbers_are_used_twice():
    """From one fixed ring, equal random numbers would give equal hops in every interval."""
    keys = {"initial": "0202020202" * 30, "sample_interval": 10, "burn_in": 0, "trajectories": 2}
    model = {"name": "tasep", "q": [1.0]}
    extend(parameters(model, time=50, replicas=2, **keys))
    result = extend(parameters(model | {"q": [1 - 1e-12, 1.0]}, time=100, replicas=4, **keys))
    assert len({ring.tobytes() for point in result.points for ring in point.final}) == 8
    first_frames = [frames[1].tobytes() for point in result.points for frames in point.trajectory]
    assert len(set(first_frames)) == 4


@pytest.mark.parametrize(
    "engine", ["random-sequential", pytest.param("multispin", marks=pytest.mark.verify)]
)
@pytest.mark.verify
def test_an_extension_has_the_errors_of_one_longer_run(engine):
    """Over 100 points the rms of z is 1 ± 0.07, and the mean squared errors agree to ±4%."""
    model = LIVELY | {"q": "0.25:0.2501:20"}
    keys = {"length": 20, "ants": "5:13:5", "engine": engine, "sample_interval": 50}
    extend(parameters(model, time=100, replicas=16, **keys))
    longer = parameters(model, time=300, replicas=32, **keys)
    extended, whole = (
        extend(longer),
        simulate(Path("b.h5"), longer | {"run": longer["run"] | {"seed": 2}}),
    )
    for column in ("current_error", "pheromone_fraction_error"):
        assert 0.85 < np.mean(extended[column] ** 2) / np.mean(whole[column] ** 2) < 1.18
    for truth, is_true in ((1.0, True), (1.03, False)):
        z = (extended["current"] - truth * extended["current_exact"]) / extended["current_error"]
        assert (0.8 < math.sqrt(np.mean(z**2)) < 1.25) == is_true


@pytest.mark.parametrize("model", [LIVELY, {"name": "chowdhury", "q": 0.25, "Q": 1, "f": 0.1}])
def test_a_finer_precision_keeps_the_work_so_far(model):
    keys = {"length": 12, "ants": [3, 7], "observables": ["headway"]}
    old = extend(parameters(model, time=200, burn_in=500, **keys))
    for precision in (1e-2, 3e-3):
        new = extend(parameters(model, precision=precision, **keys))
        assert new["precision_met"].all() and (new["burn_in"] == 500).all()
        assert (new["current_error"] <= precision * new["current"]).all()
        assert (new["hops"] > old["hops"]).all()
        old = new
    assert_reproduced(new)


def test_defaults_that_follow_the_time_stay_and_the_same_file_is_then_complete():
    model = {"name": "chowdhury", "q": 0.25, "Q": 1, "f": 0.1}
    write(Path("a.toml"), parameters(model, length=12, ants=4, time=100, seed=None))
    command("run", "a.toml")
    refused = command("run", "a.toml", "--set", "time=300")
    assert refused.exit_code == 2 and "--extend" in refused.stderr
    assert "--extend" not in command("run", "a.toml", "--set", "initial=jam").stderr
    assert "Extended" in command("run", "a.toml", "--set", "time=300", "--extend").stderr
    result = antsim.load("a.h5")
    assert result["burn_in"] == 10 and len(result.points[0].time) == 301
    for flags in ([], ["--extend"]):
        assert "already complete" in command("run", "a.toml", "--set", "time=300", *flags).stderr


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("time=20", "run.time = 20 is less"),
        ("replicas=4", "run.replicas = 4 is less"),
        ("ants=[6, 7]", "must keep all of its points"),
        ("seed=2", "run.seed is 2"),
        ("burn_in=3", "run.burn_in is 3"),
        ("sample_interval=2", "sample_interval is 2"),
        ("trajectories=1", "output.trajectories"),
    ],
)
def test_any_other_difference_is_refused(change, message):
    command("run", write(Path("a.toml"), parameters(LIVELY, **FIRST)))
    before = Path("a.h5").read_bytes()
    refused = command("run", "a.toml", "--extend", "--set", change)
    assert refused.exit_code == 2 and message in refused.stderr
    assert Path("a.h5").read_bytes() == before and not Path("a.h5.partial").exists()


def test_a_result_of_format_1_is_refused():
    frozen = Path(__file__).parents[1] / "frozen"
    shutil.copy(frozen / "format-1.h5", "a.h5")
    arguments = ("run", frozen / "format-1.toml", "-o", "a.h5")
    assert "already complete" in command(*arguments).stderr
    assert "--extend" not in command(*arguments, "--set", "replicas=9").stderr
    refused = command(*arguments, "--set", "replicas=9", "--extend")
    assert refused.exit_code == 2 and "format 1" in refused.stderr


def test_the_old_file_stays_whole_until_the_shards_are_merged():
    command("run", write(Path("a.toml"), parameters(LIVELY, **FIRST)))
    before = Path(shutil.copy("a.h5", "plain.h5")).read_bytes()
    more = ("run", "a.toml", "--extend", "--set", "time=80", "--set", "replicas=9")
    command(*more, "-o", "plain.h5")
    for shard in ("1/2", "0/2"):
        assert command(*more, "--shard", shard).exit_code == 0
        assert Path("a.h5").read_bytes() == before
    assert command("merge", "a.h5").exit_code == 0
    assert_same_datasets("a.h5", "plain.h5")


def test_the_advice_for_an_unfinished_extension_keeps_the_result():
    config = write(Path("a.toml"), on_engine("random-sequential", **FIRST))
    first = antsim.run(config, quiet=True)["hops"]
    command("run", config, "--extend", "--set", "replicas=9", "--shard", "0/2")
    other = ["run", config, "--extend", "--set", "replicas=7"]
    assert "add --overwrite and keep --extend" in command(*other).stderr
    assert "Extended" in command(*other, "--overwrite").stderr
    assert (antsim.load("a.h5")["hops"] > first).all()
