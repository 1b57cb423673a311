"""A swept slow cell: each point runs on its own hop factors."""

from pathlib import Path

import numpy as np
import pytest
from running import CHOWDHURY, assert_same_datasets, command, parameters, simulate, write

import antsim
from antsim.config import dump_job, load_config, parse_job
from antsim.errors import InputError

FACTORS = [0.2, 0.5, 1.0]
RING = {"length": 6, "ants": [2, 3]}
TRAIL = {"length": 5, "boundary": "open", "entry": [0.3, 0.8], "exit": 0.6}


def swept(factors=FACTORS, lattice=RING, **keys):
    return parameters(CHOWDHURY, hop_factors={"2": factors, "4": 0.7}, **lattice, **keys)


def z_scores(result, config):
    exact = antsim.exact(config, method="master-equation")
    return (result["current"] - exact["current"]) / result["current_error"]


@pytest.mark.parametrize("lattice", [RING, TRAIL], ids=["ring", "trail"])
@pytest.mark.parametrize("engine", ["multispin", pytest.param("auto", marks=pytest.mark.verify)])
def test_currents_agree_with_the_master_equation(lattice, engine):
    """Within 4.5 errors. As the control, factors that are 5% off miss by more."""
    keys = {"lattice": lattice, "engine": engine, "replicas": 256, "burn_in": 200, "time": 5000}
    result = simulate(Path("a.h5"), swept(**keys))
    assert result["hop_factor_2"].tolist() == np.repeat(FACTORS, 2).tolist()
    assert result.points[3].hop_factors[[2, 4]].tolist() == [0.5, 0.7]
    assert abs(z_scores(result, swept(**keys))).max() < 4.5
    assert abs(z_scores(result, swept([0.19, 0.475, 0.95], **keys))).max() > 4.5


@pytest.mark.verify
def test_a_precision_shards_an_extension_and_the_exports():
    keys = {"precision": 0.03, "engine": "random-sequential"}
    first = simulate(Path("a.h5"), swept([0.2, 1], **keys))
    write(Path("b.toml"), swept([0.2, 1], **keys))
    for shard in ("0/2", "1/2"):
        command("run", "b.toml", "--shard", shard, "--workers", 1)
    assert "hop_factor_2" in command("merge", "b.h5").stdout
    assert_same_datasets("a.h5", "b.h5")

    finer = antsim.run(swept(**keys), output="a.h5", extend=True, quiet=True, workers=1)
    assert finer["precision_met"].all() and abs(z_scores(finer, swept(**keys))).max() < 4.5
    kept = finer.to_xarray().current.sel(hop_factor_2=[0.2, 1])
    assert kept.dims == ("hop_factor_2", "ants")
    assert kept.values.ravel().tolist() == first["current"].tolist()
    assert finer.to_pandas("current")["hop_factor_2"].unique().tolist() == FACTORS
    assert antsim.plot(finer).axes[0].get_xlabel() == "hop factor of cell 2"
    assert parse_job(finer.config) == finer.job


@pytest.mark.parametrize("value", ["[0.2, 0.4, 0.6]", '"0.2:0.6:3"', "0.2:0.6:3"])
def test_two_cells_as_an_option(value):
    job = load_config(swept(time=1), [f"hop_factors={{5 = [1, 2], 1 = {value}}}"]).job
    pairs = [point.lattice.hop_factors.array(6)[[1, 5]].tolist() for point in job.points[::2]]
    assert pairs == [[first, second] for first in (0.2, 0.4, 0.6) for second in (1, 2)]
    assert parse_job(dump_job(job)) == job


@pytest.mark.parametrize(
    ("factors", "problem"),
    [([0.5, -1], "cannot be negative"), ([], "empty"), ([0.5, 0.5], "more than once")],
)
def test_each_value_is_checked(factors, problem):
    with pytest.raises(InputError, match=rf"hop_factors\.2.*{problem}"):
        load_config(swept(factors, time=1))
