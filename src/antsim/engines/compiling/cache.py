"""The files of compiled kernels. A damaged one or a full disk only causes a compilation."""

import hashlib
import os
import pickle
from functools import cache
from pathlib import Path

import llvmlite
from llvmlite import binding

from antsim.engines.compiling.machine_code import MachineCode
from antsim.files import replacing
from antsim.version import numba_version

TARGET_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")
_CHECKSUM_BYTES = 32


def file_name(kernel: str, identity: str) -> str:
    """Nodes with different processors may share a home folder, so each has its own files."""
    settings = [os.environ.get(name) for name in TARGET_SETTINGS]
    key = repr((identity, settings, _processor(), llvmlite.__version__, numba_version()))
    return f"{kernel}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"


def read(name: str) -> MachineCode | None:
    try:
        content = (_folder() / name).read_bytes()
    except (OSError, RuntimeError):  # the latter if there is no home folder
        return None
    checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return pickle.loads(pickled) if hashlib.sha256(pickled).digest() == checksum else None


def write(name: str, code: MachineCode) -> bool:
    """Whether it could. Of processes that write at once, the last one wins."""
    pickled = pickle.dumps(code)
    try:
        _folder().mkdir(parents=True, exist_ok=True)
        with replacing(_folder() / name) as temporary:
            temporary.write_bytes(hashlib.sha256(pickled).digest() + pickled)
    except (OSError, RuntimeError):
        return False
    return True


def _folder() -> Path:
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(root or Path.home() / ".cache", "antsim")


@cache
def _processor() -> str:
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    return f"{binding.get_process_triple()} {binding.get_host_cpu_name()} {features}"
