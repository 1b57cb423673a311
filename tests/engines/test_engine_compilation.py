"""Kernels give the same numbers on every processor, compile once, and never depend on the cache."""

import json
import os
import subprocess
import sys
from pathlib import Path

import engine_fingerprints
import numpy as np
import pytest
from engine_harness import ENGINES, busy_model, jam, run, scaled, shuffled, start
from small_kernels import LANDMARK, Bundle, add_landmark, read_bundle

from antsim.engines.compiling import builders, machine_code, notices, sources


@pytest.mark.verify
def test_a_generic_processor_gives_the_same_numbers_and_a_second_process_compiles_nothing(tmp_path):
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    environment.pop("NUMBA_CPU_FEATURES", None)
    command = [sys.executable, engine_fingerprints.__file__]
    first, second = (
        json.loads(subprocess.check_output(command, env=environment)) for _ in range(2)
    )
    assert first["digests"] == second["digests"] == engine_fingerprints.fingerprints()
    assert first["notices"] and all("Compiling" in notice for notice in first["notices"])
    assert second["notices"] == []


@pytest.mark.parametrize("name", ENGINES)
def test_one_compilation_serves_all_arguments(name):
    first = start(name, scaled(busy_model(name), 0.1), jam(2, 2)[None])
    run(first, [1])
    kinds = set(first.kernel.loaded)
    engine = start(name, busy_model(name), shuffled(4, 600, 9))
    engine.advance(np.array([1, 2]), np.arange(4, dtype=np.int32)[::2])
    engine.advance(np.broadcast_to(1.0, 3), np.array([], dtype=np.int64), 10**10)
    assert set(engine.kernel.loaded) == kinds


def test_a_run_with_cached_kernels_does_not_import_numba():
    run(start("multispin", busy_model("multispin"), jam(4, 2)[None]), [1])
    script = (
        "import sys; from engine_harness import *;"
        "run(start('multispin', busy_model('multispin'), jam(4, 2)[None]), [1]);"
        "print('numba' in sys.modules)"
    )
    answer = subprocess.check_output([sys.executable, "-c", script], cwd=Path(__file__).parent)
    assert answer.strip() == b"False"


def test_arguments_results_and_exceptions_cross_to_machine_code_and_back():
    records = np.zeros(2, [("weight", np.float32), ("count", np.int64)])
    table = np.arange(24, dtype=np.int16).reshape(4, 6)
    assert read_bundle(Bundle(table, True, None, records), 0.5) == (True, 4.0, 4)
    assert read_bundle(Bundle(table[::-2, 1:], False, None, records), 0.5) == (False, 4.5, 2)
    assert records["count"].tolist() == [0, 2]
    with pytest.raises(IndexError, match="a negative scale"):
        read_bundle(Bundle(table, True, None, records), -1.0)
    assert len(read_bundle.loaded) == 2 and all(read_bundle.loaded.values())


def test_a_kernel_depends_on_the_sources_that_it_imports_and_on_no_others(monkeypatch):
    def digest_after_editing(name):
        def edited(path):
            return path.read_text() + ("# edited" if path.match(name) else "")

        monkeypatch.setattr(sources, "_text", edited)
        return sources.digest_of_sources.__wrapped__("antsim.engines.multispin.ring")

    unedited = digest_after_editing("nothing")
    for used in ("multispin/ring.py", "census.py", "vector_code.py", "translation.py"):
        assert digest_after_editing(used) != unedited
    for unused in ("passage/ring.py", "specs.py", "observers/*"):
        assert digest_after_editing(unused) == unedited


def notices_of_a_run():
    """Run a small kernel as a new process would."""
    told = []
    add_landmark.loaded.clear()
    with notices.told_to(told.append):
        assert add_landmark(1) == LANDMARK + 8
    return told


def compiles():
    return any("Compiling" in notice for notice in notices_of_a_run())


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """The cache file of the small kernel."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert compiles()
    assert not compiles()
    (path,) = (tmp_path / "antsim").iterdir()
    return path


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content.replace(b".text", b".test"),
    ],
)
def test_a_damaged_cache_is_not_run_but_rebuilt(cache, damage):
    cache.write_bytes(damage(cache.read_bytes()))
    assert compiles()
    assert not compiles()


def test_a_cache_that_cannot_be_made_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()  # unlike a permission, this also stops root
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    assert compiles()
    assert "cannot be kept" in notices_of_a_run()[-1]


def test_a_disk_that_fills_up_under_the_cache_does_not_stop_the_run(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError("No space left on device")

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(Path, "write_bytes", refuse)
    assert compiles()


@pytest.mark.parametrize(
    "change",
    [
        "import numba.core.codegen; del numba.core.codegen.JITCodeLibrary",
        "import os; os.kill(os.getpid(), 9)",
        "import antsim.engines.compiling.machine_code as code; code._RETURNED = 1",
    ],
)
def test_a_kernel_still_runs_if_numbas_internals_change(tmp_path, monkeypatch, change):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(builders, "_pools", {})
    monkeypatch.setattr(builders, "_PROGRAM", change + builders._PROGRAM)
    assert "compiles its kernels again" in notices_of_a_run()[-1]
    assert list(add_landmark.loaded.values()) == [None]
    assert not list(tmp_path.iterdir())


def test_a_kernel_still_runs_if_llvmlite_cannot_load_it(monkeypatch):
    monkeypatch.setattr(machine_code, "binding", None)
    assert "compiles its kernels again" in notices_of_a_run()[-1]


def test_another_processor_has_its_own_files(cache, monkeypatch):
    monkeypatch.setattr("antsim.engines.compiling.cache._processor", lambda: "another")
    assert compiles()
    assert len(list(cache.parent.iterdir())) == 2


@pytest.mark.verify
def test_numbas_own_dispatcher_gives_the_same_numbers(tmp_path):
    script = (
        "import json, engine_fingerprints; from antsim.engines.compiling import builders;"
        "builders.build = None; print(json.dumps(engine_fingerprints.fingerprints()))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", script]
    answer = subprocess.check_output(command, env=environment, cwd=Path(__file__).parent)
    assert json.loads(answer) == engine_fingerprints.fingerprints()


@pytest.mark.verify
def test_processes_that_compile_at_once_leave_one_whole_file(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    command = [sys.executable, "-c", "import small_kernels; small_kernels.add_landmark(1)"]
    processes = [subprocess.Popen(command, cwd=Path(__file__).parent) for _ in range(3)]
    assert [process.wait() for process in processes] == [0, 0, 0]
    assert len(list((tmp_path / "antsim").iterdir())) == 1
    assert not compiles()
