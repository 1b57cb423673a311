import errno
import os
import signal

# As the command does. BLAS reads this when NumPy is first imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from batch_jobs import in_a_folder_of_its_own  # noqa: F401
from running import command

from antsim.checkpoint.folder import Checkpoint
from antsim.results import chunks
from antsim.runner import simulation

# A shell starts its background jobs with SIGINT ignored, and their children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def stop_after(monkeypatch):
    """Run with short steps and many records, and fail after so many snapshots."""
    monkeypatch.setattr(simulation, "_STEP_INTERVALS", 16)
    monkeypatch.setattr(chunks, "_CHUNK_CELLS", 1000)
    save = Checkpoint.save_snapshot

    def run(snapshots, *options):
        count = iter(range(1, 10**6))

        def save_or_fail(*arguments):
            save(*arguments)
            if next(count) == snapshots:
                raise OSError(errno.EIO, "Input/output error")

        with monkeypatch.context() as patch:
            patch.setattr(Checkpoint, "save_snapshot", save_or_fail)
            often = ("--checkpoint-interval", "1e-9", "--workers", 1)
            stopped = command("run", "job.toml", *often, *options)
        assert stopped.exit_code == 1 and "Input/output error" in stopped.stderr
        return stopped

    return run
