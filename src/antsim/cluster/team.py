"""The processes that share one run: this one alone, or the ranks of an MPI job."""

import contextlib
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from antsim.cluster import allocation
from antsim.cluster.allocation import Limit
from antsim.cluster.launcher import doubt_about_launcher, why_ranks_are_alone
from antsim.cluster.stopping import Halt
from antsim.errors import AntsimError, InputError

Value = TypeVar("Value")

# Failures that all ranks are told of. Any other is a bug, and aborts the job.
EXPECTED = (AntsimError, Halt, OSError, MemoryError)


class Team:
    """A single process. In `MpiTeam`, all members must make the same calls in the same order."""

    rank, size = 0, 1

    def __init__(self) -> None:
        self._tasks_on_node = allocation.srun_tasks_on_node()
        self._tasks_on_these_cores = 1

    def share(self, value: Value) -> list[Value]:
        """Every member's value, in the order of their ranks."""
        return [value]

    def each(self, function: Callable[[], Value]) -> Value:
        """Every member calls `function`. If it fails for one, the error is raised in all."""
        return function()

    def core_limit(self) -> Limit:
        """This member's part of the node's cores."""
        return allocation.core_limit(self._tasks_on_node, self._tasks_on_these_cores)

    def memory_limit(self) -> Limit:
        """This member's part of the node's memory, in bytes."""
        return allocation.memory_limit(self._tasks_on_node)

    def workers(self, asked: int | None, fitting_memory: int) -> tuple[int, str | None]:
        """How many threads this member runs, and a note if a limit leaves cores idle."""
        cores, source = self.core_limit()
        count = min(asked or cores, fitting_memory)
        threads = "1 worker" if count == 1 else f"{count} workers"
        if self.size > 1:
            threads += " for each rank"
        if count < (asked or cores):
            limit = self.memory_limit().source
            return count, f"Note: {threads}, since no more fit in memory ({limit})."
        machine = allocation.machine_cores()
        if note := self._binding_note():
            return count, note
        if asked or count >= machine // self._tasks_on_node:
            return count, None
        return count, f"Note: {threads} on this node of {machine} cores, limited by {source}."

    def _binding_note(self) -> str | None:
        """Says so if the launcher has bound this member to fewer cores than it could use."""
        return None

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        yield

    def leader(self, function: Callable[[], Value]) -> Value:
        """Rank 0 calls `function`, and every member gets its value or its error."""
        value: Any = self.each(lambda: None if self.rank else function())
        return self.share(value)[0]


class MpiTeam(Team):
    def __init__(self) -> None:
        try:
            import mpi4py

            mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            missing = "mpi4py" if isinstance(error, ModuleNotFoundError) else "an MPI library"
            raise InputError(
                f'--mpi needs {missing}. Install it with pip install "antsim[mpi]", and load your '
                "cluster's MPI or pip install mpich."
            ) from None
        if not MPI.Is_initialized():
            # A library that does not suit its launcher may abort the process in the next call.
            if doubt := doubt_about_launcher(MPI.get_vendor()[0]):
                print(doubt, file=sys.stderr, flush=True)
            MPI.Init_thread()
        self._world = MPI.COMM_WORLD
        self.rank, self.size = self._world.rank, self._world.size
        if self.size == 1 and (problem := why_ranks_are_alone()):
            raise InputError(problem)
        node, mask = MPI.Get_processor_name(), allocation.affinity()
        masks_here = [cores for name, cores in self.share((node, mask)) if name == node]
        self._tasks_on_node, self._tasks_on_these_cores = len(masks_here), masks_here.count(mask)

    def share(self, value: Value) -> list[Value]:
        # MPI's blocking calls poll at full speed, and would take a core from the workers.
        arrived, pause = self._world.Ibarrier(), 1e-4
        while not arrived.Test():
            time.sleep(pause := min(2 * pause, 0.01))
        return self._world.allgather(value)

    def each(self, function: Callable[[], Value]) -> Value:
        value: Any = None
        failure = None
        try:
            value = function()
        except EXPECTED as error:
            failure = error
        # A real error matters more than the stop that another rank may report with it.
        if failures := list(filter(None, self.share(failure))):
            raise min(failures, key=lambda error: isinstance(error, Halt))
        return value

    def _binding_note(self) -> str | None:
        tasks = self._tasks_on_node
        bound, unbound = self.core_limit().amount, allocation.cores_if_unbound(tasks)
        if bound >= unbound:
            return None
        return (
            f"Note: the ranks are bound to {tasks * bound} of the {tasks * unbound} cores that "
            "they could use on this node. Start them with mpiexec --bind-to none, or with "
            "srun --cpu-bind=none."
        )

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Abort the job on an unexpected error, or the other ranks would wait for ever."""
        try:
            yield
        except EXPECTED:
            raise
        except Exception:
            traceback.print_exc()
            self._world.Abort(1)
