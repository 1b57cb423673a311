"""Whole runs on open trails and among slow cells."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from running import (
    ENGINES,
    LIVELY,
    PARALLEL,
    RATE_ENGINES,
    assert_same_datasets,
    command,
    on_engine,
    parameters,
    simulate,
    write,
)
from trail_reference import REFERENCES

import antsim
from antsim.results.stored_sums import StoredSums
from antsim.runner import simulation
from antsim.runner.simulation import Simulation
from antsim.theory.trail import open_tasep

TASEP = {"name": "tasep"}
PROFILES = ["profile", "pheromone_profile"]
OPEN = {"boundary": "open", "entry": [0.2, 0.7], "exit": [0.3, 0.9]}
SMALL = OPEN | {"length": 20, "hop_factors": {"7": 0.5}, "time": 60, "replicas": 20}
SMALL |= {"sample_interval": 4, "trajectories": 2, "observables": PROFILES}
SERIES = {"series": ["pheromone_fraction", "gap_scale", "density"]}
LARGEST_Z = 4.5  # a right value misses this about once in 10,000 comparisons, with 31 or more dof


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(model, name="a.h5", **keys):
    return simulate(Path(name), parameters(model, **keys))


def slow_except(engine):
    return [pytest.param(each, marks=[pytest.mark.verify] * (each != engine)) for each in ENGINES]


def z_scores(result, column, exact):
    return (result[column] - exact) / result[f"{column}_error"]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def profile_z(point, name="profile", exact=None):
    found = point.observable(name)
    return (found.mean - (found.exact if exact is None else exact)) / found.error


@pytest.mark.parametrize("reference", REFERENCES)
def test_every_column_matches_the_reference(reference):
    model, length, ants, lattice, current, profile, marks = reference
    keys = {"boundary": "open", **lattice.ends} if lattice.is_open else {"ants": ants}
    keys |= {"hop_factors": list(lattice.hop_factors.values) or None, "observables": PROFILES}
    rates = {"name": model.name, **model.parameters}
    result = run(rates, length=length, time=4000, burn_in=1000, replicas=64, **keys)
    exact = {"current": current, "velocity": current / profile.mean()}
    exact["pheromone_fraction"] = marks.sum() / (1 - profile).sum()
    exact |= {"density": profile.mean()} if lattice.is_open else {}
    for column, value in exact.items():
        assert abs(z_scores(result, column, value)) < LARGEST_Z
    assert abs(z_scores(result, "current", 1.04 * current)) > LARGEST_Z
    assert np.abs(profile_z(result.points[0], "profile", profile)).max() < LARGEST_Z
    assert np.abs(profile_z(result.points[0], "pheromone_profile", marks)).max() < LARGEST_Z
    assert result["error_reliable"].all()
    assert result.points[0].current.mean() == pytest.approx(result["current"][0])
    assert result.points[0].replica_current.mean() == pytest.approx(result["current"][0])


def test_the_tasep_has_its_exact_current_and_profile_in_all_three_phases():
    ends = {"boundary": "open", "entry": [0.25, 0.8], "exit": [0.35, 0.7]}
    keys = {"time": 4000, "burn_in": 8000, "replicas": 128, "observables": ["profile"]}
    result = run(TASEP, length=100, **ends, **keys)
    assert result["engine"].tolist() == ["multispin"] * 4 and result["error_reliable"].all()
    pairs = list(zip(result["entry"], result["exit"], strict=True))
    assert pairs == [(0.25, 0.35), (0.25, 0.7), (0.8, 0.35), (0.8, 0.7)]
    assert result["current_exact"].tolist() == [open_tasep.current(*pair, 100) for pair in pairs]
    assert np.abs(z_scores(result, "current", result["current_exact"])).max() < 5
    assert np.abs(z_scores(result, "current", 1.02 * result["current_exact"])).min() > 5
    z = np.array([profile_z(point) for point in result.points])
    assert np.abs(z).max() < 6 and 0.75 < rms(z) < 1.35  # Student's t with 15 or more dof
    control = open_tasep.profile(0.26, 0.7, 100)
    assert rms(profile_z(result.points[1], exact=control)) > 1.35


@pytest.mark.parametrize("engine", RATE_ENGINES)
def test_equal_reservoirs_are_stationary_from_the_first_instant(engine):
    ends = {"boundary": "open", "entry_density": 0.6, "exit_density": 0.6}
    keys = {"length": 12, "time": 2, "sample_interval": 2, "observables": PROFILES}
    keys |= {"replicas": 16000, "engine": engine}
    result = run(LIVELY, **ends, **keys)
    assert result["burn_in"][0] == 0 and result["age"][0] == np.inf
    (bulk,) = antsim.exact({"model": LIVELY}, density=0.6)["current"]
    assert result["current_exact"][0] == pytest.approx(bulk, rel=1e-13)
    for column, value in {"current": bulk, "density": 0.6, "pheromone_fraction": 1 / 3}.items():
        assert abs(z_scores(result, column, value)) < LARGEST_Z
    assert result.points[0].observable("profile").exact.tolist() == [0.6] * 12
    for name in PROFILES:
        assert np.abs(profile_z(result.points[0], name)).max() < LARGEST_Z
    assert abs(z_scores(result, "density", 0.62)) > LARGEST_Z


@pytest.mark.verify
@pytest.mark.parametrize(
    ("engine", "replicas", "time"),
    [("multispin", 32, 200), ("random-sequential", 16, 400), ("rejection-free", 1, 1e5)],
)
def test_errors_are_calibrated_between_equal_reservoirs(engine, replicas, time):
    """The points share no packs. Their rms z is known to 7%, and must be near 1."""
    ends = {"boundary": "open", "entry_density": 0.6, "exit_density": 0.6}
    lengths = [*range(8, 128)] if engine == "multispin" else [*range(8, 28)] * 10
    result = run(LIVELY, length=lengths, **ends, time=time, replicas=replicas, engine=engine)
    current = result["current_exact"]
    exact = {"current": current, "density": 0.6, "velocity": current / 0.6}
    for column, value in (exact | {"pheromone_fraction": 1 / 3}).items():
        z = z_scores(result, column, value)
        assert abs(z.mean()) < 0.3 and 0.85 < z.std() < 1.3, column


@pytest.mark.verify
def test_errors_are_calibrated_in_the_three_phases_of_the_tasep():
    z = []
    for seed in range(40):
        ends = {"boundary": "open", "entry": [0.2, 0.8], "exit": [0.35, 0.7]}
        result = run(TASEP, length=100, **ends, time=1500, burn_in=6000, replicas=64, seed=seed)
        pairs = zip(result["entry"], result["exit"], strict=True)
        density = [open_tasep.profile(*pair, 100).mean() for pair in pairs]
        z.append(
            [
                z_scores(result, *pair)
                for pair in [("current", result["current_exact"]), ("density", density)]
            ]
        )
        z[-1].append(result["error_reliable"])
    *columns, reliable = np.swapaxes(z, 0, 1)
    for values in columns:  # 160 values of Student's t with 15 dof, whose deviation is 1.07
        assert abs(values.mean()) < 0.35 and 0.85 < values.std() < 1.3
    assert reliable.mean() > 0.95


def test_opposite_starts_are_a_full_trail_and_an_empty_bare_one():
    result = run(PARALLEL, **SMALL | {"burn_in": 0})
    assert result.points[0].trajectory[:, 0].tolist() == [[0] * 20, [1] * 20]
    for initial, pheromone, cell in [("full", "all", 0), ("empty", "all", 2), ("auto", "none", 1)]:
        result = run(PARALLEL, **SMALL | {"burn_in": 0}, initial=initial, pheromone=pheromone)
        assert (result.points[0].trajectory[:, 0] == cell).all()


SHOCK = {"boundary": "open", "entry": 0.2, "exit": 0.2, "length": 100}  # it relaxes in 3800


@pytest.mark.parametrize(
    "keys",
    [
        {"burn_in": 2500, "time": 2500},
        {"burn_in": 2500, "time": 500, "replicas": 64},
        {"burn_in": 2500, "time": 500, "replicas": 64, "initial": "empty"},
        {"burn_in": 5000, "time": 5e4, "replicas": 1},
    ],
)
def test_a_wandering_shock_is_flagged_until_it_has_settled(keys):
    for seed in range(2):
        assert not run(TASEP, **SHOCK, **keys, seed=seed)["error_reliable"].any()


@pytest.mark.verify
def test_a_shock_does_not_pass_because_its_replicas_happen_to_agree():
    """It relaxes in 950. Those that pass after 3000 have too small a scatter, and false errors."""
    result = run(TASEP, **SHOCK | {"length": [50] * 40}, burn_in=3000, time=500)
    assert result["error_reliable"].sum() <= 2


def test_a_settled_shock_has_honest_errors():
    result = run(TASEP, **SHOCK | {"length": 60}, burn_in=2e4, time=1e4, replicas=64)
    assert result["error_reliable"].all() and abs(z_scores(result, "density", 0.5)) < LARGEST_Z


def test_a_few_rare_entries_are_not_taken_for_many_hops():
    ends = {"boundary": "open", "entry": 1e-5, "exit": 1, "initial": "empty"}
    result = run(TASEP, length=200, **ends, burn_in=1e4, time=1e5)
    assert result["hops"][0] > 100 and "few_hops" in result["unreliable_because"][0]
    assert result["engine"][0] == "rejection-free"


@pytest.mark.parametrize("model", [TASEP, PARALLEL])
def test_a_closed_end_or_cell_gives_a_current_that_is_certainly_zero(model):
    keys = {"length": 10, "burn_in": 2e4, "time": 100}
    for lattice, density in [
        ({"boundary": "open", "entry": 0.5, "exit": 0}, 1),
        ({"boundary": "open", "entry": 0, "exit": 0.5}, 0),
        ({"boundary": "open", "entry": 0.5, "exit": 0.5, "hop_factors": {6: 0}}, 0.4),
        ({"ants": 3, "hop_factors": {0: 0}}, 0.3),
    ]:
        result = run(model, **keys, **lattice)
        assert result["current"][0] == 0 and result["density"][0] == pytest.approx(density)
        assert "few_hops" not in result["unreliable_because"][0]


def test_the_covariance_of_velocities_allows_for_the_measured_density():
    result = run(TASEP, length=10, **OPEN, time=500, replicas=16, engine="multispin")
    sums = [StoredSums(result).measurement(point).sums for point in range(4)]
    literal = np.corrcoef([each.hops.sum(axis=0) / each.ants.sum(axis=0) for each in sums])

    def largest_miss(column):
        errors = result[f"{column}_error"]
        return np.abs(result.covariance(column) / np.outer(errors, errors) - literal).max()

    assert largest_miss("velocity") < 0.1 < largest_miss("current")


def test_points_that_differ_only_in_their_ends_share_packs():
    ends = {"boundary": "open", "entry_density": "0.1:0.9:4", "exit_density": "0.1:0.9:4"}
    result = run(LIVELY, length=10, **ends, time=20, replicas=16, engine="multispin")
    assert (result.covariance() != 0).all()
    assert np.isinf(result["age"]).tolist() == np.eye(4, dtype=bool).ravel().tolist()


@pytest.mark.parametrize("engine", slow_except("multispin"))
@pytest.mark.verify
def test_shards_and_extensions_give_the_numbers_of_the_stored_parameters(engine):
    write(Path("job.toml"), on_engine(engine, **SMALL, **SERIES))
    for shard in range(2):
        assert command("run", "job.toml", "--shard", f"{shard}/2").exit_code == 0
    assert command("merge", "job.h5").exit_code == 0
    first = simulate(Path("first.h5"), "job.toml")
    assert_same_datasets("job.h5", "first.h5")

    more = SMALL | SERIES | {"entry": [0.2, 0.5, 0.7], "time": 100, "replicas": 24}
    longer = antsim.run(on_engine(engine, **more), output="job.h5", extend=True, quiet=True)
    assert (longer.points[4].trajectory[:, :16] == first.points[2].trajectory).all()
    Path("again.toml").write_text(longer.config)
    assert_same_datasets("job.h5", simulate(Path("again.h5"), "again.toml").path)


@pytest.mark.parametrize("engine", slow_except("passage"))
def test_a_unit_resumes_from_its_snapshot_at_every_step(monkeypatch, engine):
    whole = simulate(Path("whole.h5"), on_engine(engine, **SMALL))
    build, step, steps = Simulation.__init__, Simulation.step, []

    def remembering(self, *arguments):
        build(self, *arguments)
        self.arguments = arguments

    def rebuilding(self):
        saved = {name: array.copy() for name, array in self.arrays().items()}
        build(self, *self.arguments)
        steps.append(self.restore(saved))
        return step(self)

    monkeypatch.setattr(simulation, "_STEP_ATTEMPTS", 20_000)
    monkeypatch.setattr(simulation, "_STEP_INTERVALS", 7)
    monkeypatch.setattr(Simulation, "__init__", remembering)
    monkeypatch.setattr(Simulation, "step", rebuilding)
    assert_same_datasets(whole.path, simulate(Path("a.h5"), on_engine(engine, **SMALL)).path)
    assert len(steps) > 16 and all(steps)


def test_a_precision_is_reached_on_trails():
    ends = {"boundary": "open", "entry": [0.2, 0.8], "exit": [0.2, 0.7]}
    stationary = {"boundary": "open", "entry_density": 0.6, "exit_density": 0.6}
    for model, keys in [(TASEP, ends), (LIVELY, stationary)]:
        result = run(model, length=30, **keys, precision=3e-3)
        assert result["precision_met"].all()
        assert (result["current_error"] <= 3e-3 * result["current"]).all()
        assert np.abs(z_scores(result, "current", result["current_exact"])).max() < LARGEST_Z


def test_a_trail_continues_from_a_trail_but_not_from_a_ring():
    first = run(TASEP, "first.h5", **SMALL)
    second = run(TASEP, **SMALL | {"burn_in": 0, "replicas": 2}, initial="first.h5")
    assert (second.points[3].trajectory[:, 0] == first.points[3].final[:2]).all()
    run(TASEP, "ring.h5", length=20, ants=0, time=1)
    with pytest.raises(antsim.errors.InputError, match="no trail with length 20"):
        run(TASEP, **SMALL, initial="ring.h5")


def test_a_result_reruns_without_its_file_of_factors():
    Path("job").mkdir()
    Path("job/factors.txt").write_text("factor\n1\n0.3\n2\n1\n")
    write(
        Path("job/a.toml"), parameters(TASEP, length=4, ants=2, hop_factors="factors.txt", time=9)
    )
    first = simulate(Path("first.h5"), "job/a.toml")
    Path("job/factors.txt").write_text("1\n0.4\n2\n1\n")
    assert "lattice.hop_factors is" in command("run", "job/a.toml", "-o", "first.h5").stderr
    shutil.rmtree("job")
    assert first.points[0].hop_factors.tolist() == [1, 0.3, 2, 1]
    Path("again.toml").write_text(antsim.load("first.h5").config)
    assert_same_datasets("first.h5", simulate(Path("again.h5"), "again.toml").path)


def test_equal_factors_keep_only_the_closed_forms_that_still_hold():
    keys = {
        "length": 6,
        "ants": 3,
        "time": 10,
        "hop_factors": [0.5] * 6,
        "observables": ["headway"],
    }
    slowed = run(TASEP, **keys)
    assert slowed["current_exact"][0] == pytest.approx(0.15) and slowed["age"][0] == np.inf
    marked = run(LIVELY, **keys)
    assert np.isnan(marked["current_exact"][0]) and np.isfinite(marked["age"][0])
    assert marked.points[0].observable("headway").exact is None


@pytest.mark.parametrize("engine", ["rejection-free", "parallel"])
def test_series_and_profiles_are_those_of_the_trajectory(engine):
    names = ["pheromone_fraction", "largest_gap", "gap_scale", "density"]
    keys = SMALL | {"entry": 0.7, "exit": 0.3, "trajectories": 20, "series": names}
    point = simulate(Path("a.h5"), on_engine(engine, **keys, initial="full")).points[0]
    cells = point.trajectory
    for name, state in zip(PROFILES, (0, 2), strict=True):
        expected = (cells[:, 1:] == state).mean(axis=(0, 1))
        np.testing.assert_allclose(point.observable(name).mean, expected, atol=1e-14)

    def of_gaps(function):
        texts = ("".join(map(str, row)) for row in cells.reshape(-1, 20))
        values = [function(np.array([len(gap) for gap in text.split("0")])) for text in texts]
        return np.reshape(values, cells.shape[:2])

    marked, free = (cells[:, 1:] == 2).sum(axis=2), (cells[:, 1:] != 0).sum(axis=2)
    ratio = marked.sum(axis=0) / free.sum(axis=0)
    twins = {
        "density": (cells == 0).mean(axis=2)[:, 1:],
        "largest_gap": of_gaps(max)[:, 1:],
        "gap_scale": of_gaps(lambda gaps: gaps @ gaps / max(gaps.sum(), 1))[:, 1:],
        "pheromone_fraction": ratio + (marked - ratio * free) / free.mean(axis=0),
    }
    for name, values in twins.items():
        series, error = point.series(name), values.std(axis=0, ddof=1) / 20**0.5
        np.testing.assert_allclose(series.mean[1:], values.mean(axis=0), rtol=1e-12)
        np.testing.assert_allclose(series.error[1:][error > 0], error[error > 0], rtol=1e-9)
    assert np.isnan(point.series("pheromone_fraction").mean[0])  # no cell is free at first
    assert (point.series("density").mean[0], point.series("density").error[0]) == (1, 0)
