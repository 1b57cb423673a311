"""A file that antsim replaces keeps its permissions."""

import os
import stat
from pathlib import Path

import pytest
from batch_jobs import small_job
from running import command

EXACT = ["exact", "--model", "tasep", "--rho-grid", "0:1:3"]


@pytest.mark.parametrize(
    ("name", "mode", "arguments"),
    [
        ("a.h5", 0o600, ["run", "job.toml", "--overwrite", "-o"]),
        ("a.h5", 0o444, [*EXACT, "--overwrite", "-o"]),
        ("a.csv", 0o664, [*EXACT, "--overwrite", "-o"]),
        ("a.svg", 0o640, [*EXACT, "--plot"]),
        ("a.toml", 0o600, ["init", "demo", "--overwrite", "-o"]),
    ],
)
def test_the_mode_stays_also_behind_a_link(name, mode, arguments):
    small_job(length=30, density=0.5, replicas=3, observables=[])
    file, link = Path(name), Path(f"link-{name}")
    file.touch()
    file.chmod(mode)
    link.symlink_to(file)
    if os.geteuid() == 0:
        os.chown(file, 12, 34)
    before = file.stat()
    assert command(*arguments, link).exit_code == 0
    after = file.stat()
    assert link.is_symlink() and after.st_size and stat.S_IMODE(after.st_mode) == mode
    assert (after.st_uid, after.st_gid) == (before.st_uid, before.st_gid)


def test_a_new_file_follows_the_umask():
    former = os.umask(0o027)
    try:
        command("init", "demo")
    finally:
        os.umask(former)
    assert stat.S_IMODE(Path("demo.toml").stat().st_mode) == 0o640
