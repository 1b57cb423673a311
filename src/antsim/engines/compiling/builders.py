"""The processes that compile kernels: at most one for each core, kept while there is work."""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from typing import NamedTuple

from antsim.cluster.allocation import core_limit, memory_limit
from antsim.engines.compiling.arguments import Kind
from antsim.engines.compiling.cache import TARGET_SETTINGS
from antsim.engines.compiling.machine_code import MachineCode

_MOST_BUILDERS = 4
_BUILDER_BYTES = 5 * 10**8  # of the memory limit for each; it takes less than half of that
_IDLE_SECONDS = 10.0
# Searching for cycles would free little. Numba would import SciPy's linear algebra if it could.
_PROGRAM = """
import gc, sys
gc.disable()
sys.modules["scipy"] = None
from antsim.engines.compiling.translation import serve
serve()
"""


class Order(NamedTuple):
    module: str
    name: str  # of the kernel in its module
    sources: str  # their digest, which the builder must find too
    kind: Kind


def most_builders() -> int:
    fitting = max(memory_limit().amount // _BUILDER_BYTES, 1)
    return min(core_limit().amount, fitting, _MOST_BUILDERS)


class _Pool:
    def __init__(self) -> None:
        self._places = threading.Semaphore(most_builders())
        self._lock = threading.Lock()
        self._idle: dict[subprocess.Popen, threading.Timer] = {}
        self._living: set[subprocess.Popen] = set()

    def build(self, order: Order) -> MachineCode:
        with self._places:
            builder = self._take()
            assert builder.stdin and builder.stdout
            try:
                builder.stdin.write(pickle.dumps(order))
                builder.stdin.flush()
                code = pickle.load(builder.stdout)
            except BaseException:
                self._end(builder)
                raise
            timer = threading.Timer(_IDLE_SECONDS, self._retire, [builder])
            timer.daemon = True
            with self._lock:
                self._idle[builder] = timer
                timer.start()
            return code

    def close(self) -> None:
        for builder in list(self._living):
            builder.kill()
            builder.wait()

    def _take(self) -> subprocess.Popen:
        with self._lock:
            if self._idle:
                builder, timer = self._idle.popitem()
                timer.cancel()
                return builder
        builder = _start_builder()
        self._living.add(builder)
        return builder

    def _retire(self, builder: subprocess.Popen) -> None:
        with self._lock:
            if self._idle.pop(builder, None):
                self._end(builder)

    def _end(self, builder: subprocess.Popen) -> None:
        self._living.discard(builder)
        with suppress(OSError), builder:  # closes its pipes, and waits
            builder.kill()


def _start_builder() -> subprocess.Popen:
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("NUMBA_") or name in TARGET_SETTINGS
    }
    environment["PYTHONPATH"] = os.pathsep.join(map(str, sys.path))
    environment["NUMBA_DISABLE_INTEL_SVML"] = "1"  # the code must need no such library
    environment["OPENBLAS_NUM_THREADS"] = "1"
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment,
        start_new_session=True,  # Ctrl-C is for the run to handle
    )


_pools: dict[int, _Pool] = {}  # by process, since a forked one must not share its parent's pipes


def build(order: Order) -> MachineCode:
    """Raises an error if the builder fails, as it would if Numba's internals changed."""
    return (_pools.get(os.getpid()) or _pools.setdefault(os.getpid(), _Pool())).build(order)


@atexit.register
def close() -> None:
    """End this process's builders."""
    if pool := _pools.pop(os.getpid(), None):
        pool.close()
