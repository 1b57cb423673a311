"""What all commands share: help, completion and exit statuses."""

import errno
import subprocess
import sys

import pytest
from click.testing import CliRunner

from antsim.cli.main import COMMANDS, cli
from antsim.errors import AntsimError, InputError, Stopped
from antsim.version import __version__


def invoke(*arguments, **more):
    return CliRunner().invoke(cli, arguments, catch_exceptions=False, prog_name="antsim", **more)


def test_version():
    assert invoke("--version").stdout == f"antsim {__version__}\n"


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_every_help_has_an_example(command):
    text = invoke(*command.split(), "--help").stdout
    assert f"antsim {command}" in text.partition("Example")[2]


def test_a_mistyped_command_gets_a_suggestion():
    result = invoke("exakt")
    assert result.exit_code == 2
    assert "Did you mean exact?" in result.stderr


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("ex", "exact"),
        ("exact --rho", "--rho-grid"),
        ("exact --model ta", "tasep"),
        ("init dem", "demo"),
    ],
)
def test_completion(typed, offered):
    shell = {
        "_ANTSIM_COMPLETE": "bash_complete",
        "COMP_WORDS": f"antsim {typed}",
        "COMP_CWORD": str(len(typed.split())),
    }
    assert invoke(env=shell).stdout == f"plain,{offered}\n"


@pytest.mark.parametrize(
    ("failure", "status", "message"),
    [
        (InputError("bad"), 2, "Error: bad"),
        (AntsimError("failed"), 1, "Error: failed"),
        (OSError(errno.ENOSPC, "No space", "a.csv"), 1, "Error: a.csv: No space"),
        (MemoryError(), 1, "Error: out of memory"),
        (Stopped("Run it again."), 75, "Run it again."),
        (KeyboardInterrupt(), 130, "Interrupted."),
    ],
)
def test_a_failure_is_one_line_and_a_status(monkeypatch, failure, status, message):
    def fail(question):
        raise failure

    monkeypatch.setattr("antsim.cli.exact.answer", fail)
    result = invoke("exact")
    (line,) = result.stderr.splitlines()
    assert result.exit_code == status
    assert line.startswith(message)


def test_a_closed_pipe_ends_the_command_quietly():
    arguments = ["exact", "--model", "tasep", "--rho-grid", "0:1:5000"]
    with subprocess.Popen(
        [sys.executable, "-m", "antsim", *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        assert b"tasep" in process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)
