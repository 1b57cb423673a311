"""Kernels give the same numbers on every processor, compile once, and never depend on the cache."""

import json
import os
import subprocess
import sys

import engine_fingerprints
import numba
import numpy as np
import pytest
from engine_harness import ENGINES, busy_model, jam, run, scaled, shuffled, start

from antsim.engines.compiling.compiler import kernel

LANDMARK = 0x1122334455667788


@pytest.mark.verify
def test_a_generic_processor_gives_the_same_numbers_and_a_second_process_compiles_nothing(tmp_path):
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    environment.pop("NUMBA_CPU_FEATURES", None)
    command = [sys.executable, engine_fingerprints.__file__]
    first, second = (
        json.loads(subprocess.check_output(command, env=environment)) for _ in range(2)
    )
    assert first["digests"] == second["digests"] == engine_fingerprints.fingerprints()
    assert first["compilations"] > 0
    assert second["compilations"] == 0


def test_a_kernel_is_cached_whether_or_not_its_module_comes_from_bytecode(tmp_path):
    environment = os.environ | {"PYTHONPYCACHEPREFIX": str(tmp_path)}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    key = (
        "from antsim.engines.random_sequential.ring import _advance as kernel;"
        "print(kernel._cache._index_key((), kernel.targetctx.codegen()))"
    )
    from_source, from_bytecode = (
        subprocess.check_output([sys.executable, "-c", key], env=environment) for _ in range(2)
    )
    assert from_source == from_bytecode


@pytest.mark.parametrize("name", ENGINES)
def test_one_compilation_serves_all_arguments(name):
    run(start(name, scaled(busy_model(name), 0), jam(2, 2)[None]), [1])
    engine = start(name, busy_model(name), shuffled(4, 600, 9))
    engine.advance(np.array([1, 2]), np.arange(4, dtype=np.int32)[::2])
    engine.advance(np.broadcast_to(1.0, 3), np.array([], dtype=np.int64), 10**10)
    assert len(engine.kernel.signatures) == 1


def add_landmark(number):
    return number + LANDMARK


def compiles():
    """Run a small kernel as a new process would, and say whether it had to be compiled."""
    compiled = kernel(add_landmark)
    assert compiled(1) == LANDMARK + 1
    return not compiled.stats.cache_hits


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """A cache folder that holds the small kernel."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert compiles()
    assert not compiles()
    return tmp_path


def change_the_machine_code(content):
    return content.replace(LANDMARK.to_bytes(8, sys.byteorder), bytes(8))


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda content: b""),
        ("*.nbi", lambda content: content[:-20]),
        ("*.nbc", lambda content: content[: len(content) // 2]),
        ("*.nbc", lambda content: content[::-1]),
    ],
)
def test_a_damaged_cache_is_rebuilt(cache, pattern, damage):
    (path,) = cache.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert compiles()
    assert not compiles()


def test_damaged_machine_code_is_not_run(cache):
    (path,) = cache.rglob("*.nbc")
    content = path.read_bytes()
    if change_the_machine_code(content) == content:
        pytest.skip("this processor does not keep a constant in one piece")
    path.write_bytes(change_the_machine_code(content))
    assert compiles()


def test_a_cache_that_cannot_be_made_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()  # unlike a permission, this also stops root
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "file"))
    assert compiles()
    assert compiles()


def test_a_read_only_cache_is_not_replaced_by_one_that_could_go_stale(cache, monkeypatch):
    make_folders = os.makedirs

    def refuse_the_cache(path, *arguments, **options):
        if str(path).startswith(str(cache)):
            raise PermissionError(path)
        make_folders(path, *arguments, **options)

    monkeypatch.setattr(os, "makedirs", refuse_the_cache)
    assert compiles()
    assert compiles()


def test_a_disk_that_fills_up_under_the_cache_does_not_stop_the_run(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError("No space left on device")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(os, "replace", refuse)
    assert compiles()
