import shutil
from pathlib import Path

import pytest
from batch_jobs import GROWING_JOBS, precise_job, small_job, unbroken
from running import ENGINES, assert_same_datasets, command, launch

import antsim


def shard(number, of=3, *options):
    return command("run", "job.toml", "--shard", f"{number}/{of}", *options)


@pytest.mark.parametrize("engine", ENGINES)
def test_shards_merge_into_the_plain_run(engine):
    small_job(engine)
    for number in (2, 0):
        assert shard(number).exit_code == 0
    early = command("merge", "job.h5")
    assert early.exit_code == 1 and "shard 1 of 3 is missing" in early.stderr
    assert "Unfinished shards, of 3: 1." in command("show", "job.h5").stdout
    shard(1)
    assert command("merge", "job.h5").exit_code == 0
    assert not Path("job.h5.partial").exists()
    assert_same_datasets("job.h5", unbroken())
    assert command("merge", "job.h5").exit_code == shard(1).exit_code == 0


@pytest.mark.parametrize(("plain_run", "words"), GROWING_JOBS)
@pytest.mark.verify
def test_shards_run_to_a_precision_and_extend(plain_run, words):
    reference = plain_run()
    for number in (3, 1, 0, 2):
        assert shard(number, 4, *words).exit_code == 0
    assert command("merge", "job.h5").exit_code == 0
    assert_same_datasets("job.h5", reference)
    assert "already complete" in shard(1, 4, *words).stderr


def test_a_continuation_goes_on_after_its_folder_has_moved(monkeypatch):
    home = Path.cwd()
    (home / "here").mkdir()
    monkeypatch.chdir("here")
    unbroken(small_job())
    small_job(initial="unbroken.h5")
    assert command("run", "job.toml", "-o", "plain.h5").exit_code == shard(0, 2).exit_code == 0
    monkeypatch.chdir((home / "here").rename(home / "there"))
    assert shard(1, 2).exit_code == command("merge", "job.h5").exit_code == 0
    assert_same_datasets("job.h5", "plain.h5")
    assert "already complete" in command("run", "job.toml", "-o", "plain.h5").stderr


def test_merge_says_to_keep_overwrite_for_a_missing_shard():
    command("run", small_job())
    shard(0, 2, "--overwrite")
    assert "--shard 1/2, keeping --overwrite" in command("merge", "job.h5").stderr


def test_an_unfinished_run_shows_its_drawn_seed():
    small_job(seed=None)
    seed = shard(0).stderr.split("run.seed = ")[1].split(".")[0]
    assert f"seed = {seed}\n" in command("show", "job.h5", "--config").stdout


def test_submit_notes_shards_that_a_precision_leaves_idle():
    said = [command("submit", precise_job(), "--shards", n, "--dry-run").stderr for n in (3, 4)]
    assert said[0] == "" and "only 3 of the 4 shards" in said[1]


def test_submit_refuses_a_stray_word():
    refused = command("submit", small_job(), "--shards", "2", "--dry-run", "time=5")
    assert refused.exit_code == 2 and "time=5" in refused.stderr


@pytest.mark.verify
def test_simultaneous_shards_agree_on_a_drawn_seed():
    small_job(seed=None)
    processes = [launch("run", "job.toml", "--shard", f"{number}/3") for number in range(3)]
    errors = [process.communicate()[1] for process in processes]
    assert command("merge", "job.h5").exit_code == 0, errors
    result = antsim.load("job.h5")
    assert all(f"run.seed = {result.attributes['seed']}" in text for text in errors)
    Path("drawn.toml").write_text(result.config)
    assert_same_datasets("job.h5", unbroken("drawn.toml"))


def test_a_mismatched_shard_is_refused_or_named():
    small_job()
    shard(0, 2)
    assert "run.seed is 2" in shard(1, 2, "--set", "run.seed=2").stderr
    assert "begun with 2 shards" in shard(1, 3).stderr
    # As if it had run on a machine of its own, and been copied back.
    shard(1, 2, "--set", "run.seed=2", "-o", "elsewhere.h5")
    for journal in Path("elsewhere.h5.partial").glob("*.journal"):
        shutil.copy(journal, "job.h5.partial")
    refused = command("merge", "job.h5")
    assert (
        refused.exit_code == 1 and "shard-1-of-2" in refused.stderr and "run.seed" in refused.stderr
    )


def test_a_damaged_shard_is_named_and_redone():
    small_job()
    shard(0, 2), shard(1, 2)
    (journal,) = Path("job.h5.partial").glob("shard-1-*")
    journal.write_bytes(journal.read_bytes()[:-500] + bytes(500))
    assert f"{journal.name} is damaged" in command("merge", "job.h5").stderr
    shard(1, 2)
    assert command("merge", "job.h5").exit_code == 0
    assert_same_datasets("job.h5", unbroken())


def test_the_rest_can_be_dealt_anew_or_run_plainly():
    small_job()
    shard(0, 3)
    assert shard(1, 2, "--overwrite").exit_code == 0
    assert "Resuming" in command("run", "job.toml").stderr
    assert_same_datasets("job.h5", unbroken())


def test_shards_with_overwrite_keep_the_old_result_until_the_merge():
    command("run", small_job(seed=5))
    small_job()
    assert shard(0, 1).exit_code == 2
    assert shard(0, 1, "--overwrite").exit_code == 0
    assert antsim.load("job.h5").attributes["seed"] == 5
    assert command("merge", "job.h5").exit_code == 0
    assert antsim.load("job.h5").attributes["seed"] == 1


def test_merge_of_nothing_is_bad_input():
    refused = command("merge", "job.h5")
    assert refused.exit_code == 2 and "no such result" in refused.stderr
    assert not list(Path().iterdir())
