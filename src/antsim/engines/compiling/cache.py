"""A cache of compiled kernels that is safe on a cluster. It builds on Numba's internals."""

import contextlib
import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core import serialize
from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserProvidedCacheLocator
from numba.core.runtime import rtsys

from antsim.engines.compiling.sources import digest_of_sources


def cache_for(function: Callable[..., Any]) -> FunctionCache:
    """Raises OSError or RuntimeError if there is nowhere to write."""
    users_folder = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = str(_cache_folder(users_folder, function.__module__))
        return _OptionalCache(function)
    finally:
        numba.config.CACHE_DIR = users_folder


class _SharedFolder(UserProvidedCacheLocator):
    """Copies of antsim with the same sources share their kernels, wherever they are installed."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return Path(py_file).parent.name

    def get_source_stamp(self) -> int:
        return 0  # the folder is named after the sources


class _CheckedEntry(CompileResultCacheImpl):
    """Machine code with a checksum: Numba alone would run it damaged."""

    # Numba's other places are not named after the sources, and could hold stale code.
    _locator_classes = (_SharedFolder,)

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return hashlib.sha256(content).digest(), content

    def rebuild(self, context: Any, entry: tuple[bytes, bytes]) -> Any:
        checksum, content = entry
        if hashlib.sha256(content).digest() != checksum:
            raise ValueError("damaged cache entry")
        return super().rebuild(context, pickle.loads(content))


class _OptionalCache(FunctionCache):
    """A damaged cache or a full disk only causes a compilation, never a failure."""

    _impl_class = _CheckedEntry

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba would first import all that it can compile, and SciPy: half of the start-up.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        # Numba adds a hash of the pickled closure, which differs between a module read from source
        # and one read from bytecode. The names of the folder and the file already fix the code.
        return signature, codegen.magic_tuple()

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*arguments)


@cache
def _cache_folder(users_folder: str, module: str) -> Path:
    """A folder for the sources of this module on this processor.

    Numba's own cache does not notice an edit to a function that a kernel calls from another file.
    And cluster nodes with different processors would write the same files in a shared home folder.
    """
    digest = hashlib.sha256(digest_of_sources(module).encode())
    target = (numba.config.CPU_NAME, numba.config.CPU_FEATURES, binding.get_host_cpu_name())
    features = binding.get_host_cpu_features().flatten()
    digest.update(repr((target, features, numba.__version__, sys.version)).encode())
    root = users_folder or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    folder = Path(root, "antsim", digest.hexdigest()[:16])
    folder.mkdir(parents=True, exist_ok=True)
    return folder
