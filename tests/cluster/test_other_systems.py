"""Windows and macOS, imitated by taking away what Python's manual says that they lack."""

from pathlib import Path

import pytest
from batch_jobs import antsim_after, endless_job, python, saved, small_job, unbroken
from running import assert_same_datasets, wait_until
from terminals import Terminal

WITHOUT = """
import os, signal, sys
for module, names in ((os, {os!r}), (signal, {signal!r})):
    for name in names.split():
        delattr(module, name)
sys.modules.update(dict.fromkeys({modules!r}.split()))
"""
LINUX_ONLY = {
    "os": "sched_getaffinity sched_setaffinity fdatasync posix_fadvise posix_fallocate O_TMPFILE",
    "signal": "sigwaitinfo sigtimedwait SIGRTMIN SIGRTMAX",
}
MACOS = WITHOUT.format(**LINUX_ONLY, modules="")
WINDOWS = WITHOUT.format(
    os=LINUX_ONLY["os"] + " sysconf chown fork getpgrp tcgetpgrp getuid geteuid pread pwrite",
    signal=LINUX_ONLY["signal"]
    + " SIGUSR1 SIGUSR2 SIGXCPU SIGHUP SIGPIPE SIGKILL SIGWINCH pthread_sigmask pthread_kill",
    modules="fcntl resource termios pwd grp",
)
EVERY_COMMAND = """
import antsim
from antsim.cli.main import main
for line in sys.argv[1:]:
    sys.argv = ["antsim", *line.split()]
    try:
        main()
    except SystemExit as leaving:
        assert not leaving.code, line
assert len(antsim.load("job.h5")["current"]) == 6
"""


@pytest.mark.verify
@pytest.mark.parametrize("system", [WINDOWS, MACOS], ids=["windows", "macos"])
def test_every_command_works(system):
    reference = unbroken(small_job())
    lines = ["--help", "init demo", "check job.toml", "exact --rho-grid -o exact.h5"]
    lines += ["run job.toml", "show job.h5", "plot job.h5 -o job.png", "plot job.h5 -o job.png"]
    lines += ["run job.toml -o parts.h5 --shard 0/1", "merge parts.h5"]
    script = python(system + EVERY_COMMAND, *lines)
    _, errors = script.communicate(timeout=300)
    assert script.returncode == 0, errors
    assert_same_datasets("job.h5", reference)
    assert_same_datasets("parts.h5", reference)
    assert Path("job.png").stat().st_size and not list(Path().glob("*.partial"))


@pytest.mark.verify
def test_ctrl_c_kills_the_command_where_the_sender_is_unknown():
    options = ["run", endless_job(), "--checkpoint-interval", "0.01"]
    terminal = Terminal([*antsim_after(MACOS), *options])
    wait_until(saved, terminal.process)
    terminal.type(b"\x03")
    assert terminal.status() == -2 and b"Run the same command again" in terminal.shown
