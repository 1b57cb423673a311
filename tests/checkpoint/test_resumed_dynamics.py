"""Series, and the frames that a dynamic correlation remembers, survive checkpoints and shards."""

import pytest
from batch_jobs import small_job, unbroken
from running import ENGINES, assert_same_datasets, command

KEYS = {"length": 30, "density": 0.4, "replicas": 3, "trajectories": 0, "time": 101}
KEYS |= {"sample_interval": 2, "observables": ["dynamic_correlation"], "lags": [2, 40]}
KEYS |= {"series": ["pheromone_fraction", "largest_gap", "gap_scale"]}


@pytest.mark.parametrize("engine", ENGINES)
def test_a_resumed_run_gives_the_same_numbers(stop_after, engine):
    reference = unbroken(small_job(engine, **KEYS))
    for snapshots in (1, 1, 1):
        stop_after(snapshots)
    assert "Resuming" in command("run", "job.toml").stderr
    assert_same_datasets("job.h5", reference)


def test_shards_of_a_transient_with_a_precision_give_the_same_numbers():
    reference = unbroken(small_job(**KEYS | {"initial": "jam", "precision": 0.01}))
    for shard in ("0/2", "1/2"):
        assert command("run", "job.toml", "--shard", shard).exit_code == 0
    assert command("merge", "job.h5").exit_code == 0
    assert_same_datasets("job.h5", reference)
