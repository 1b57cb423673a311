import importlib.util
import os
import signal
import sys
from functools import partial
from pathlib import Path

import pytest
from batch_jobs import (
    GROWING_JOBS,
    antsim_after,
    endless_job,
    long_job,
    precise_job,
    saved,
    small_job,
    unbroken,
)
from running import (
    ANTSIM,
    assert_same_datasets,
    command,
    find_program,
    launch,
    require,
    wait_until,
    write,
)

from antsim.cluster import allocation

RANK = [*ANTSIM, "run", "job.toml", "--mpi"]


# Open MPI must neither refuse a small machine or root, nor listen beyond it.
OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
}


def launcher(library):
    require(importlib.util.find_spec("mpi4py"), "needs mpi4py: pip install mpi4py")
    if library == "mpich":
        return partial(launch, program=[find_program("mpiexec.hydra", "pip install mpich")])
    program = find_program("mpiexec.openmpi", "apt install openmpi-bin")
    environment = os.environ | OPEN_MPI | {"MPI4PY_MPIABI": "openmpi"}
    return partial(launch, program=[program], env=environment)


@pytest.fixture(params=["mpich", pytest.param("openmpi", marks=pytest.mark.verify)])
def mpiexec(request):
    return launcher(request.param)


@pytest.mark.cluster
def test_four_ranks_give_the_plain_run(mpiexec):
    reference = unbroken(small_job("multispin"))
    process = mpiexec("-n", "4", *RANK)
    output, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    assert output == command("show", reference).stdout
    assert not Path("job.h5.partial").exists()
    assert_same_datasets("job.h5", reference)


# As on NFS, what is written to a journal reaches other nodes only with fsync or close.
CLOSE_TO_OPEN = """
import time
from pathlib import Path
class Delayed:
    def __init__(self, file): self.file, self.held = file, bytearray()
    def write(self, data): self.held += data; return len(data)
    def fileno(self):
        self.file.write(self.held); self.held.clear()
        return self.file.fileno()
    def close(self):
        time.sleep(0.2)
        self.fileno(); self.file.close()
        {at_close}
plain_open = Path.open
def open_delayed(path, mode="r", *arguments, **options):
    file = plain_open(path, mode, *arguments, **options)
    return Delayed(file) if path.suffix == ".journal" and mode == "xb" else file
Path.open = open_delayed
"""


def two_nodes(mpiexec, second, *words):
    """The status and the messages, with `second` run first on the node of the second rank."""
    words = [*RANK[3:], *words]
    process = mpiexec("-n", "1", *ANTSIM, *words, ":", "-n", "1", *antsim_after(second), *words)
    _, errors = process.communicate(timeout=300)
    return process.returncode, errors


@pytest.mark.cluster
@pytest.mark.verify
@pytest.mark.parametrize(("plain_run", "words"), GROWING_JOBS)
def test_ranks_run_to_a_precision_and_extend_with_delayed_writes(plain_run, words):
    reference = plain_run()
    status, errors = two_nodes(launcher("mpich"), CLOSE_TO_OPEN.format(at_close=""), *words)
    assert status == 0, errors
    assert_same_datasets("job.h5", reference)


@pytest.mark.cluster
@pytest.mark.verify
def test_an_error_at_close_ends_all_ranks(mpiexec):
    small_job()
    over_quota = CLOSE_TO_OPEN.format(at_close="raise OSError(122, 'Disk quota exceeded')")
    status, errors = two_nodes(mpiexec, over_quota)
    assert status == 1 and errors.count("Disk quota exceeded") == 1 and "Traceback" not in errors


BLIND = """
from antsim.checkpoint.folder import Checkpoint
listed = Checkpoint.journals
Checkpoint.journals = lambda self: [p for p in listed(self) if p.stat().st_size < 3000]
"""


@pytest.mark.cluster
@pytest.mark.verify
def test_a_rank_that_cannot_see_earlier_rounds_does_not_go_on():
    precise_job()
    status, errors = two_nodes(launcher("mpich"), BLIND)
    assert status == 1 and "not visible" in errors and not Path("job.h5").exists()


@pytest.mark.cluster
@pytest.mark.verify
def test_a_rank_that_open_mpi_binds_is_noted():
    if allocation.cores_if_unbound(1) < 2 or len(allocation.affinity()) < 2:
        pytest.skip("needs two cores")
    small_job()
    said = [
        launcher("openmpi")("-n", "1", "--bind-to", to, *RANK, "--overwrite").communicate()[1]
        for to in ("hwthread", "none")
    ]
    assert ["--bind-to none" in text for text in said] == [True, False]


FAILING_RANK = """
import errno, sys
from antsim.cli.main import main
from antsim.checkpoint.journal import Journal
def fail(*arguments): raise {}
Journal.append = fail
main()
"""


@pytest.mark.cluster
@pytest.mark.parametrize("error", ["OSError(errno.ENOSPC, 'No space')", "ZeroDivisionError"])
@pytest.mark.verify
def test_one_failing_rank_ends_the_job_resumably(mpiexec, error):
    reference = unbroken(write(Path("job.toml"), long_job("random-sequential", 0.3)))
    failing = [sys.executable, "-c", FAILING_RANK.format(error), *RANK[3:]]
    process = mpiexec("-n", "1", *RANK, ":", "-n", "1", *failing)
    _, errors = process.communicate(timeout=120)
    assert process.returncode != 0 and not Path("job.h5").exists()
    if "ENOSPC" in error:
        assert process.returncode == 1 and errors.count("the disk is full") == 1
        assert "Traceback" not in errors
    assert command("run", "job.toml").exit_code == 0
    assert_same_datasets("job.h5", reference)


@pytest.mark.cluster
@pytest.mark.verify
def test_the_time_limit_of_one_rank_stops_all(mpiexec):
    endless_job()
    process = mpiexec("-n", "1", *RANK, ":", "-n", "1", *RANK, "--max-wall-time", "2s")
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 75 and errors.count("same command again") == 1


@pytest.mark.cluster
def test_sigusr1_to_mpiexec_stops_at_a_checkpoint(mpiexec):
    """The manual names this signal, because it is the only one that both launchers pass on."""
    endless_job()
    process = mpiexec("-n", "2", *RANK, "--checkpoint-interval", "0.01")
    wait_until(lambda: len(saved()) > 1, process)
    process.send_signal(signal.SIGUSR1)
    _, errors = process.communicate(timeout=120)
    assert process.returncode == 75 and errors.count("Stopped by SIGUSR1") == 1


@pytest.mark.cluster
@pytest.mark.verify
def test_a_run_resumes_after_sigterm_to_mpiexec(mpiexec):
    reference = unbroken(write(Path("job.toml"), long_job("random-sequential", 5)))
    process = mpiexec("-n", "2", *RANK, "--checkpoint-interval", "0.01")
    wait_until(lambda: len(saved()) > 1, process)
    process.terminate()
    process.communicate(timeout=120)
    assert "Resuming" in command("run", "job.toml").stderr
    assert_same_datasets("job.h5", reference)


@pytest.mark.cluster
@pytest.mark.verify
def test_the_launcher_of_another_library_is_named():
    mpiexec = launcher("openmpi")
    find_program("mpiexec.hydra", "pip install mpich")
    small_job()
    process = mpiexec("-n", "2", *RANK, env=os.environ | OPEN_MPI)
    _, errors = process.communicate(timeout=120)
    assert process.returncode and "the mpiexec of the MPI library that mpi4py loads" in errors


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    refused = command("run", small_job(), "--mpi")
    assert refused.exit_code == 2 and "antsim[mpi]" in refused.stderr
