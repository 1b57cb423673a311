"""Settings that are meant for other programs change nothing, or are named in one line."""

import os
from pathlib import Path

import matplotlib
import pytest
from batch_jobs import python, small_job
from running import assert_same_datasets, command, launch

SEVEN_CURVES = ["exact", "--q", "0.1:0.7:7", "--rho-grid", "0:1:11", "--plot"]
DARK = {
    "figure.facecolor": "black",
    "axes.facecolor": "black",
    "savefig.facecolor": "black",
    "savefig.bbox": "tight",
    "text.color": "white",
    "font.family": "No Such Font",
}
NOTEBOOK = "module://matplotlib_inline.backend_inline"


def test_the_callers_matplotlib_settings_change_nothing_and_stay():
    command(*SEVEN_CURVES, "plain.png")
    with matplotlib.rc_context(DARK):
        before = matplotlib.rcParams.copy()
        command(*SEVEN_CURVES, "dark.png")
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert Path("dark.png").read_bytes() == Path("plain.png").read_bytes()


@pytest.mark.verify
def test_a_matplotlibrc_and_a_notebooks_backend_change_nothing():
    command(*SEVEN_CURVES, "plain.pdf")
    settings = DARK | {"text.usetex": True, "no.such.key": 1, "lines.linewidth": "thick"}
    Path("matplotlibrc").write_text("".join(f"{key}: {value}\n" for key, value in settings.items()))
    foreign = {"MPLBACKEND": NOTEBOOK, "SOURCE_DATE_EPOCH": "today"}
    _, errors = launch(*SEVEN_CURVES, "dark.pdf", env=os.environ | foreign).communicate()
    assert [line for line in errors.splitlines() if "Note" not in line] == ["Wrote dark.pdf"]
    assert Path("dark.pdf").read_bytes() == Path("plain.pdf").read_bytes()


@pytest.mark.verify
def test_an_unreadable_matplotlibrc_is_named():
    Path("matplotlibrc").write_bytes(b"# caf\xe9\n")
    process = launch(*SEVEN_CURVES, "plot.png")
    (line,) = process.communicate()[1].splitlines()
    assert process.returncode == 2 and "matplotlibrc" in line


@pytest.mark.verify
@pytest.mark.parametrize(("backend", "kept"), [("svg", "svg"), (NOTEBOOK, "None")])
def test_the_callers_backend_survives_the_first_import(backend, kept):
    command("run", small_job())
    code = (
        "import os, antsim\nantsim.plot('job.h5')\nimport matplotlib\n"
        "print(os.environ['MPLBACKEND'], matplotlib.rcParams._get_backend_or_none())"
    )
    script = python(code, env=os.environ | {"MPLBACKEND": backend})
    assert script.communicate() == (f"{backend} {kept}\n", "")


@pytest.mark.verify
def test_the_command_runs_among_the_settings_of_other_programs():
    reference = command("run", small_job(), "-o", "plain.h5", "--quiet")
    foreign = {
        "NUMBA_DISABLE_JIT": "1",
        "NUMBA_NUM_THREADS": "0",
        "NUMBA_ENABLE_AVX": "yes",
        "HDF5_DRIVER": "family",
        "HDF5_VOL_CONNECTOR": "async",
        "OMP_NUM_THREADS": "4,2",
        "NCPUS": "all",
        "SLURM_JOB_END_TIME": "soon",
        "COLUMNS": "0",
        "PYTHONWARNINGS": "error",
    }
    process = launch("run", "job.toml", "--quiet", env=os.environ | foreign)
    assert process.communicate() == (reference.stdout, reference.stderr)
    assert_same_datasets("job.h5", "plain.h5")
