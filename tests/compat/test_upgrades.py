"""Stored work meets a later antsim, with other engines or other costs."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from batch_jobs import percent_done, saved, small_job, unbroken
from pinned_jobs import AUTO_JOBS, digests
from running import assert_same_datasets, command, parameters, simulate, write

import antsim
from antsim.config import load_config
from antsim.engines.specs import ENGINES
from antsim.ledger.rounds import plan_digest
from antsim.planning import costs
from antsim.planning.estimate import estimate_job
from antsim.planning.next_work import new_ledger


def revise(monkeypatch, engine):
    monkeypatch.setitem(ENGINES, engine, replace(ENGINES[engine], revision=99))


def test_records_of_two_revisions_never_mix(stop_after, monkeypatch):
    small_job()
    stop_after(30)
    before = saved("*")
    revise(monkeypatch, "random-sequential")
    refused = command("run", "job.toml")
    assert refused.exit_code == 2 and saved("*") == before
    assert "from revision 1 to 99" in refused.stderr and antsim.__version__ in refused.stderr

    anew = command("run", "job.toml", "--overwrite")
    assert "drops the work" in anew.stderr and "Resuming" not in anew.stderr
    assert antsim.load("job.h5").engine_revisions == {"random-sequential": 99}


def test_a_result_of_another_revision_is_not_extended(monkeypatch):
    command("run", small_job())
    revise(monkeypatch, "random-sequential")
    assert "already complete" in command("run", "job.toml").stderr
    refused = command("run", "job.toml", "--extend", "--set", "replicas=30")
    assert refused.exit_code == 2 and "from revision 1 to 99" in refused.stderr


def test_the_revision_of_an_unused_engine_does_not_matter(stop_after, monkeypatch):
    reference = unbroken(small_job())
    stop_after(30)
    revise(monkeypatch, "multispin")
    assert "Resuming" in command("run", "job.toml").stderr
    assert_same_datasets("job.h5", reference)


@pytest.mark.parametrize("flags", [[], ["--overwrite"]])
def test_a_checkpoint_keeps_its_plan_when_the_costs_change(stop_after, monkeypatch, flags):
    reference = unbroken(small_job("auto"))
    stop_after(60)
    done, old_plan = percent_done(), plan_digest(new_ledger(load_config("job.toml").job).opening)
    monkeypatch.setattr(costs, "NANOSECOND", 1e-3)
    assert plan_digest(new_ledger(load_config("job.toml").job).opening) != old_plan
    resumed = command("run", "job.toml", *flags).stderr
    assert 20 < done <= int(resumed.split("% done")[0].split()[-1]) <= done + 1
    assert_same_datasets("job.h5", reference)


def test_the_forecast_counts_what_is_recorded_but_the_plan_does_not():
    """`make bench BENCH=forecast` compares the forecast with the clock."""

    def planned(**recorded):
        keys = {"time": 100, "replicas": 416, "sample_interval": 0.25} | recorded
        config = parameters({"name": "tasep"}, length=1000, density="0.05:0.95:19", **keys)
        plan = new_ledger(load_config(config).job)
        return estimate_job(plan.job).core_seconds, [unit.engine for unit in plan.units.values()]

    seconds, engines = planned()
    for recorded in ({"observables": ["headway", "correlation"]}, {"trajectories": 416}):
        assert planned(**recorded)[0] > 1.5 * seconds and planned(**recorded)[1] == engines


def test_show_config_reproduces_a_result_of_format_1():
    frozen = Path(__file__).parents[1] / "frozen" / "format-1.h5"
    shown = command("show", frozen, "--config").stdout
    assert "auto_version = 1" in shown
    Path("again.toml").write_text(shown)
    old, new = antsim.load(frozen), simulate(Path("again.h5"), "again.toml")
    assert digests(new.path) == digests(frozen)
    for column in old:
        np.testing.assert_array_equal(new[column], old[column], err_msg=column)


def test_a_file_without_auto_version_takes_that_of_its_result():
    config = AUTO_JOBS["tasep"]
    old = simulate(Path("job.h5"), config | {"run": config["run"] | {"auto_version": 1}})
    hops = old["hops"].tolist()
    assert "already complete" in command("run", write(Path("job.toml"), config)).stderr
    again = command("run", "job.toml", "--overwrite", "--format", "json")
    assert [row["hops"] for row in json.loads(again.stdout)] == hops
