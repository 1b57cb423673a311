"""Defaults, sweeps, starts and notices."""

from dataclasses import replace

import pytest

from antsim.config import job_differences, load_config, notices, parse_duration
from antsim.errors import InputError

MINIMAL = {
    "model": {"q": 0.25, "Q": 1, "f": 0.5},
    "lattice": {"length": 100, "density": 0.3},
    "run": {"time": 705},
}


def job_with(*overrides):
    return load_config(MINIMAL, overrides).job


def test_defaults():
    job = job_with()
    (model,) = job.sweep.models
    assert (model.name, model.q01, model.Q01, model.negative_rates) == ("solvable", 0, 0, "reverse")
    assert (job.replicas, job.seed, job.engine, job.sample_interval) == (8, None, "auto", 7.05)
    assert (job.trajectories, job.observables, job.sweep.initial) == (0, (), "auto")


@pytest.mark.parametrize(
    ("override", "burn_in"),
    [
        ("initial=auto", 0),
        ("name=tasep", 0),
        ("initial=jam", 70.5),
        ("pheromone=none", 70.5),
        ("name=chowdhury", 70.5),
        ("negative_rates=clamp", 70.5),
        ("name=chowdhury-parallel", 70),
    ],
)
def test_only_a_stationary_start_goes_without_burn_in(override, burn_in):
    assert job_with(override).burn_in == burn_in


def test_points_are_ordered_whatever_the_order_of_the_keys():
    job = job_with("density=0.5,0.1", "length=10, 20", "f=0.2,0.1", "q=0.3,0.4")
    assert [(p.model.q, p.model.f, p.length, p.density) for p in job.points] == [
        (q, f, length, density)
        for q in (0.3, 0.4)
        for f in (0.2, 0.1)
        for length in (10, 20)
        for density in (0.5, 0.1)
    ]


def test_indexing_and_listing_give_the_same_models():
    models = job_with("q=1,2,3", "f=0.2,0.1", "Q01=0:1:4").sweep.models
    assert [models[index] for index in range(-24, 24)] == 2 * list(models)
    assert hash(models) == hash(tuple(models))
    with pytest.raises(IndexError):
        models[24]


def test_ranges_give_the_decimals_that_a_person_would_write():
    sweep = job_with("density=0.05:0.95:19", "length=10:1e4:4:log", "f=1e-1:1e-3:3:log").sweep
    assert sweep.densities == tuple(n / 20 for n in range(1, 20))
    assert sweep.lengths == (10, 100, 1000, 10000)
    assert [model.f for model in sweep.models] == [0.1, 0.01, 0.001]


def test_halves_round_up():
    assert [p.ants for p in job_with("density=0.145,0.125,0.144").points] == [15, 13, 14]


def test_ants_replace_the_density_of_the_file():
    assert [p.ants for p in job_with("ants=[0,5]").points] == [0, 5]


def test_a_literal_ring_gives_the_length_and_the_ants():
    job = load_config(MINIMAL | {"lattice": {"initial": "0012210"}}).job
    assert [(p.length, p.ants) for p in job.points] == [(7, 3)]


def test_a_result_to_continue_is_found_beside_the_file(tmp_path):
    (tmp_path / "old.h5").touch()
    (tmp_path / "a.yaml").write_text("model: {name: tasep}\nlattice: {initial: old.h5}")
    assert load_config(tmp_path / "a.yaml", need_run=False).sweep.initial == tmp_path / "old.h5"


def test_one_custom_number_fills_every_possible_neighbourhood():
    table = job_with("name=custom", "hop_bare=2", "evaporate=3").sweep.models[0].table
    assert table.hop_bare.tolist() == [[0, 2, 2]] * 3
    assert table.evaporate.tolist() == [[3, 3, 3]] * 3
    assert not table.hop_marked.any()
    assert not table.deposit.any()


@pytest.mark.parametrize(
    ("overrides", "fragment"),
    [
        (["Q=1,2,3"], '"reverse"'),
        (["Q=0.1,1.0", "negative_rates=clamp"], "another model"),
        (["Q=0.1", "density=0.301,0.304,0.5"], "0.301 and 0.304 collapse"),
        (["Q=0.1", "length=2:4:5:log"], "lattice.length gives"),
    ],
)
def test_one_line_of_notice(overrides, fragment):
    (line,) = notices(job_with(*overrides).sweep)
    assert fragment in line
    assert "\n" not in line


@pytest.mark.parametrize("override", ["Q=0.25", "f=0", "name=chowdhury"])
def test_no_notice_where_no_rate_changes(override):
    assert notices(job_with(override).sweep) == []


def test_differences_name_the_key_and_both_values():
    old = job_with("seed=1")
    assert job_differences(old, job_with()) == []
    assert job_differences(old, replace(old, seed=2)) == ["run.seed is 2 here but 1 there"]
    old, new = (job_with(f"ants=[1, 2, 4, {n}, 9, 11, 30]") for n in (5, 6))
    assert job_differences(old, new) == ["entry 4 of lattice.ants is 6 here but 5 there"]


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("1h30m", 5400), ("0.2s", 0.2), ("90", 90), ("01:02:03", 3723), ("1-00:00:01", 86401)],
)
def test_durations(text, seconds):
    assert parse_duration(text, "--max-wall-time") == seconds


@pytest.mark.parametrize("text", ["", "0", "-5", "10:30", "1,5h", "1h30", "soon", "nan"])
def test_unclear_durations_are_refused(text):
    with pytest.raises(InputError, match=f'--max-wall-time = "{text}"'):
        parse_duration(text, "--max-wall-time")
