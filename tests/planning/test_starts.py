import brute_force
import numpy as np
import pytest
from running import LIVELY, PAPER, parameters, simulate
from statistics_tools import chi_square_p

import antsim
from antsim.config import load_config
from antsim.ledger.rounds import Batch
from antsim.model.rates import Model
from antsim.planning.starts import Starts


def first_rings(config, replicas, first=0):
    job = load_config(config).job
    cells = np.empty((replicas, job.points[0].length), dtype=np.uint8)
    starts, batch = Starts(job), Batch(0, first, replicas)
    words = starts.words(batch)
    starts.draw(starts.start(0).name, batch, words, cells)
    return cells, words


@pytest.mark.parametrize(("length", "ants"), [(7, 3), (6, 5), (5, 1), (2, 1), (4, 0)])
def test_the_stationary_start_has_the_master_equations_distribution(length, ants):
    """p above 10^-4, and below it for a model whose q is 5% higher."""
    rings, _ = first_rings(parameters(LIVELY, length=length, ants=ants, time=1), 400_000)
    truth = brute_force.stationary(Model("solvable", **LIVELY), length, ants) if ants else None
    if truth is None:  # without ants the marks never change, so only the product form says
        assert (rings == 2).mean() == pytest.approx(1 / 3, abs=4 * (2 / 9 / rings.size) ** 0.5)
        return
    assert chi_square_p(rings, truth) > 1e-4
    off = Model("solvable", **LIVELY | {"q": 0.2625})
    assert chi_square_p(rings, brute_force.stationary(off, length, ants)) < 1e-4


def test_the_random_start_is_uniform():
    rings, _ = first_rings(parameters(LIVELY, length=8, ants=3, time=1, initial="random"), 100_000)
    marked = [ring for ring in brute_force.states(8, 3) if 1 not in ring]
    assert chi_square_p(rings, dict.fromkeys(marked, 1 / 56)) > 1e-4
    tilted = {ring: (1 + 0.05 * (8 * (ring[0] == 0) - 3) / 5) / 56 for ring in marked}
    assert chi_square_p(rings, tilted) < 1e-4


def test_a_replica_starts_alike_in_any_batch():
    config = parameters(LIVELY, length=30, ants=10, time=1)
    (rings, seeds), (later_rings, later_seeds) = first_rings(config, 9), first_rings(config, 4, 5)
    assert (rings[5:] == later_rings).all() and (seeds[5:] == later_seeds).all()
    assert len(np.unique(seeds)) == seeds.size


@pytest.mark.parametrize(
    ("keys", "ring"),
    [
        ({"initial": "jam"}, "000222222"),
        ({"initial": "even"}, "022022022"),
        ({"initial": "even", "pheromone": "none"}, "011011011"),
        ({"initial": "120021012"}, "120021012"),
    ],
)
def test_fixed_starts_are_the_first_frame(tmp_path, keys, ring):
    config = parameters(PAPER, length=9, ants=3, time=1, burn_in=0, trajectories=2, **keys)
    frames = simulate(tmp_path / "a.h5", config).points[0].trajectory[:, 0]
    assert ["".join(map(str, frame)) for frame in frames] == [ring, ring]


def test_no_pheromone_makes_auto_a_bare_random_start():
    rings, _ = first_rings(parameters(PAPER, length=50, ants=20, time=1, pheromone="none"), 3)
    assert rings.max() == 1 and (rings[0] != rings[1]).any()


def test_a_run_continues_from_a_results_final_rings(tmp_path):
    keys = {"length": 30, "time": 50, "trajectories": 4, "replicas": 4}
    old = simulate(tmp_path / "old.h5", parameters(LIVELY, ants=[5, 9], **keys))
    config = parameters(LIVELY, ants=[9, 5], initial=str(old.path), burn_in=0, **keys)
    new = simulate(tmp_path / "new.h5", config)
    for point, source in zip(new.points, old.points[::-1], strict=True):
        assert (point.trajectory[:, 0] == source.final).all()
    assert new["error_reliable"].all()  # the rings are known to be stationary

    config["model"]["f"] = 0.4
    assert not simulate(tmp_path / "new.h5", config)["error_reliable"].any()


def test_a_continuation_does_not_replay_the_same_random_numbers(tmp_path):
    keys = {"length": 30, "ants": 9, "time": 5, "replicas": 2}
    first = parameters(LIVELY, **keys)
    second = parameters(LIVELY, **keys, initial=str(simulate(tmp_path / "a.h5", first).path))
    third = parameters(LIVELY, **keys, initial=str(simulate(tmp_path / "b.h5", second).path))
    assert len({first_rings(config, 2)[1].tobytes() for config in (first, second, third)}) == 3


def test_a_chain_of_continuations_depends_on_neither_paths_nor_recordings(tmp_path):
    def last_currents(name, **recorded):
        keys, start = {"length": 30, "ants": 9, "time": 50}, "auto"
        for stage in range(3):
            config = parameters(LIVELY, **keys, **recorded, initial=start)
            result = simulate(tmp_path / f"{name}{stage}.h5", config)
            start = str(result.path)
        return result.points[0].replica_current.tolist()

    plain = last_currents("a")
    assert plain == last_currents("b", trajectories=1, observables=["headway"])
    assert plain != last_currents("c", seed=2)


@pytest.mark.parametrize(
    ("keys", "output", "message"),
    [
        ({"replicas": 5}, "new.h5", "run.replicas = 4 or fewer"),
        ({"ants": 6}, "new.h5", "no ring with length 30 and 6 ants"),
        ({}, "old.h5", "is also the output"),
    ],
)
def test_a_result_that_does_not_fit_is_refused(tmp_path, keys, output, message):
    base = {"length": 30, "ants": 5, "time": 5, "replicas": 4}
    old = simulate(tmp_path / "old.h5", parameters(LIVELY, **base))
    with pytest.raises(antsim.InputError, match=message):
        simulate(tmp_path / output, parameters(LIVELY, **base | keys, initial=str(old.path)))
    assert [path.name for path in tmp_path.iterdir()] == ["old.h5"]


def test_a_changed_source_is_not_taken_for_the_same_run(tmp_path):
    base = {"length": 30, "ants": 5, "time": 5}
    old = simulate(tmp_path / "old.h5", parameters(LIVELY, **base))
    config = parameters(LIVELY, **base, initial=str(old.path))
    simulate(tmp_path / "new.h5", config)
    simulate(old.path, parameters(LIVELY, **base, seed=2))
    with pytest.raises(antsim.InputError, match=r"lattice\.initial has changed"):
        antsim.run(config, output=tmp_path / "new.h5")
