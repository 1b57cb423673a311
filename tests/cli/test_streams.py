"""A run ends with its result, whatever becomes of its streams."""

import fcntl
import io
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from batch_jobs import long_job, saved, small_job
from running import ANTSIM, launch, wait_until, write
from terminals import Terminal

import antsim


def tiny_job():
    return small_job(length=30, density=0.5, replicas=3, observables=[], seed=None)


class OnlyWrite:
    def __init__(self):
        self.text = ""

    def write(self, text):
        self.text += text


class GoneTerminal(io.StringIO):
    def isatty(self):
        return True

    def write(self, text):
        raise BrokenPipeError


def closed():
    with io.StringIO() as stream:
        return stream


@pytest.mark.parametrize("stream", [lambda: None, closed, OnlyWrite, GoneTerminal, object])
def test_a_call_needs_nothing_of_the_streams(monkeypatch, stream):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stdout", output := OnlyWrite())
    monkeypatch.setattr(sys, "stderr", errors := stream())
    assert antsim.run(tiny_job())["current"][0] > 0
    assert output.text == "" and sys.stderr is errors
    if stream is OnlyWrite:
        assert "Wrote job.h5" in errors.text


@pytest.mark.verify
@pytest.mark.parametrize(
    ("redirection", "status"),
    [("<&- >&- 2>&-", 0), ("2>/dev/full", 0), ("2</dev/null", 0), (">/dev/full", 1)],
)
def test_the_command_gives_its_result_without_streams(redirection, status):
    """Only a summary that was asked for in a file, and is not there, is a failure."""
    line = f"{shlex.join(ANTSIM)} run {tiny_job()} --set initial=jam --set burn_in=0 {redirection}"
    assert subprocess.run(["bash", "-c", line], capture_output=True).returncode == status
    assert antsim.load("job.h5").warnings  # so there was something to print after the summary


@pytest.mark.verify
@pytest.mark.parametrize(
    "program",
    [
        [*ANTSIM, "run", "job.toml", "--checkpoint-interval", "0.01"],
        [sys.executable, "-c", "import antsim; antsim.run('job.toml', checkpoint_interval=0.01)"],
    ],
    ids=["command", "script"],
)
def test_a_disowned_run_outlives_its_terminal(program):
    write(Path("job.toml"), long_job("random-sequential", 2))
    terminal = Terminal(program, controls=False)
    wait_until(lambda: saved() and b"Simulating" in terminal.shown, terminal.process)
    terminal.close()
    assert not Path("job.h5").exists()
    assert terminal.status() == 0
    assert len(antsim.load("job.h5")["current"]) == 2


@pytest.mark.verify
def test_a_pipe_that_another_program_made_non_blocking_gets_every_row():
    source, sink = os.pipe()
    fcntl.fcntl(sink, fcntl.F_SETFL, os.O_NONBLOCK)
    options = ["--model", "tasep", "--rho-grid", "0:1:20000", "--format", "csv"]
    process = launch("exact", *options, stdout=sink)
    os.close(sink)
    with open(source) as rows:
        assert len(list(rows)) == 20001
    assert process.wait() == 0
