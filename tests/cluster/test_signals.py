"""Signals reach the program around antsim: a script, a pool or a shell."""

import contextlib
import os
import random
import shlex
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from batch_jobs import endless_job, python, saved, small_job
from running import ANTSIM, launch, wait_until
from terminals import Terminal

import antsim
from antsim.cluster.stopping import Stop

ENDLESS = [*ANTSIM, "run", "job.toml", "--checkpoint-interval", "0.01"]


@contextlib.contextmanager
def handler(number, function):
    former = signal.signal(number, function)
    try:
        yield
        assert signal.getsignal(number) == function
    finally:
        signal.signal(number, former)


def send_soon(number, condition):
    def send():
        wait_until(condition)
        os.kill(os.getpid(), number)

    threading.Thread(target=send, daemon=True).start()


def test_the_callers_handler_is_called_after_the_checkpoint():
    seen, config = [], warm(endless_job)
    with handler(signal.SIGUSR2, lambda number, frame: seen.append((number, bool(saved())))):
        send_soon(signal.SIGUSR2, is_working)
        with pytest.raises(antsim.Stopped, match="SIGUSR2"):
            antsim.run(config, quiet=True)
    assert seen == [(signal.SIGUSR2, True)]


def warm(job):
    """A stop does not wait for a kernel to compile, and then takes no snapshot."""
    antsim.run(small_job(length=30, density=0.5), output="warm.h5", quiet=True)
    return job()


def is_working():
    names = [thread.name for thread in threading.enumerate()]
    if has_begun := "antsim-worker" in names and Path("job.h5.partial").exists():
        time.sleep(0.3)
    return has_begun


@pytest.mark.parametrize("ending", [None, antsim.InputError("bad"), antsim.Stopped("time")])
@pytest.mark.parametrize(
    ("number", "raised"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, antsim.Stopped)]
)
def test_a_signal_that_the_work_never_saw_is_still_raised(number, raised, ending):
    with pytest.raises(raised), Stop().on_signals():
        signal.raise_signal(number)
        if ending:
            raise ending


def test_every_handler_is_called_even_if_one_exits():
    seen = []
    with (
        handler(signal.SIGTERM, lambda *_: sys.exit(3)),
        handler(signal.SIGUSR1, lambda *_: seen.append("called")),
        pytest.raises(SystemExit),
        Stop().on_signals(),
    ):
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGUSR1)
    assert seen == ["called"]


def test_a_signal_inside_a_finalizer_is_neither_lost_nor_printed(monkeypatch):
    class Signalling:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(sys, "unraisablehook", (printed := []).append)
    with pytest.raises(antsim.Stopped), (stop := Stop()).on_signals(), stop.at_once():
        Signalling()
    assert not printed and sys.unraisablehook == printed.append


@pytest.mark.verify
def test_a_command_in_the_background_of_a_script_still_stops_for_a_programs_sigint():
    endless_job()
    process = launch(program=ENDLESS, preexec_fn=lambda: signal.signal(2, signal.SIG_IGN))
    wait_until(saved, process)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130


def test_a_signal_that_the_caller_ignores_stays_ignored():
    with handler(signal.SIGINT, signal.SIG_IGN), (stop := Stop()).on_signals():
        signal.raise_signal(signal.SIGINT)
        assert stop.reason is None


FORKED_MEANWHILE = """
import os, signal
from antsim.cluster.stopping import Stop
with Stop().on_signals():
    if not os.fork():
        signal.raise_signal(signal.SIGTERM)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]))
"""


def test_a_child_forked_during_a_run_does_not_swallow_signals():
    assert python(FORKED_MEANWHILE).communicate(timeout=60) == (f"{-signal.SIGTERM}\n", "")


SHORT_RUNS = """
import os, sys, time, antsim
job = {"model": {"name": "tasep"}, "lattice": {"length": 20, "ants": 5}, "run": {"time": 10}}
run = lambda seed: antsim.run(job, overrides=[f"seed={seed}"], overwrite=True, quiet=True)
run(0)
while sys.stdin.readline():
    if not os.fork():  # a fresh script, without the cost of the imports
        try:
            print(os.getpid(), flush=True)
            end, seed = time.monotonic() + 5, 0
            while time.monotonic() < end:
                run(seed := seed + 1)
        except antsim.Stopped:
            os._exit(75)
        except KeyboardInterrupt:
            os._exit(130)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


@pytest.mark.verify
@pytest.mark.parametrize(
    ("number", "endings"), [(signal.SIGINT, {130}), (signal.SIGTERM, {75, -signal.SIGTERM})]
)
def test_no_signal_is_lost_in_a_loop_of_short_runs(number, endings):
    """Release 1.0 lost one in five, and would pass 60 trials with probability 2e-6."""
    script, moments = python(SHORT_RUNS, stdin=subprocess.PIPE), random.Random(1)
    for _ in range(60):
        print(file=script.stdin, flush=True)
        child = int(script.stdout.readline())
        time.sleep(moments.uniform(0.02, 0.15))
        os.kill(child, number)
        assert int(script.stdout.readline()) in endings
    assert "Traceback" not in script.communicate()[1]


POOL = """
import glob, multiprocessing, sys, time, antsim
antsim.run("job.toml", output="warm.h5", overrides=["time=1", "burn_in=0", "sample_interval=1"])
with multiprocessing.get_context(sys.argv[1]).Pool(1) as pool:
    pool.apply_async(antsim.run, ["job.toml"], {"checkpoint_interval": 0.01})
    while not glob.glob("job.h5.partial/*.snapshot"):
        time.sleep(0.01)
"""


@pytest.mark.verify
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_leaving_a_pool_ends_a_worker_that_is_running(method):
    endless_job()
    script = python(POOL, method)
    _, errors = script.communicate(timeout=120)
    assert script.returncode == 0 and "Traceback" not in errors
    assert saved()


@pytest.mark.verify
@pytest.mark.parametrize("shell", [["bash"], ["bash", "--norc", "-i"]], ids=["script", "prompt"])
def test_a_typed_ctrl_c_ends_the_shell_loop(shell):
    endless_job()
    loop = f"for s in 1 2; do touch began-$s; [ $s = 2 ] || {shlex.join(ENDLESS)}; done"
    terminal = Terminal([*shell, "-c", loop])
    wait_until(saved, terminal.process)
    terminal.type(b"\x03")
    terminal.status()
    assert b"Run the same command again" in terminal.shown
    assert [path.name for path in Path().glob("began-*")] == ["began-1"]


@pytest.mark.verify
def test_a_sigint_that_a_program_sends_gives_130_even_on_a_terminal():
    endless_job()
    terminal = Terminal(ENDLESS)
    wait_until(saved, terminal.process)
    terminal.process.send_signal(signal.SIGINT)
    assert terminal.status() == 130


@pytest.mark.verify
def test_ctrl_c_reaches_a_command_that_is_waiting():
    os.mkfifo("job.toml")
    process = launch("check", "job.toml")
    with open("job.toml", "w"):  # which returns once antsim is reading
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60) == ("", "Interrupted.\n")
    assert process.returncode == 130
