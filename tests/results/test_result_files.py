"""Results open without antsim, old ones open with it, and broken ones are refused."""

import json
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from running import LIVELY, OBSERVABLES, command, datasets, find_program, parameters, simulate

import antsim

FROZEN = Path(__file__).parents[1] / "frozen"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    keys = {"time": 20, "sample_interval": 2, "replicas": 4, "trajectories": 2}
    config = parameters(LIVELY, length=12, ants=[3, 5], observables=OBSERVABLES, **keys)
    return simulate(tmp_path_factory.mktemp("result") / "a b é.h5", config)


def test_xarray_finds_named_dimensions(result):
    with xarray.open_dataset(result.path, group="points/1", engine="h5netcdf") as point:
        assert {
            name: point[name].dims for name in ("trajectory", "final", "current", "headway")
        } == {
            "trajectory": ("trajectory_replica", "time", "cell"),
            "final": ("replica", "cell"),
            "current": ("interval",),
            "headway": ("size",),
        }
        assert (point.trajectory.sel(time=4.0) == result.points[1].trajectory[:, 2]).all()
    with xarray.open_dataset(result.path, group="summary", engine="h5netcdf") as summary:
        assert set(summary.data_vars) == set(result) and summary.current.dims == ("point",)
    with xarray.open_dataset(result.path, group="rates", engine="h5netcdf") as rates:
        assert rates.deposit.dims == ("point", "behind", "ahead")
        assert rates.hop_marked[0, 0].values.tolist() == [0, 0.4, 1]


def test_h5dump_reads_everything(result):
    h5dump = find_program("h5dump", "install hdf5-tools")
    whole = subprocess.run([h5dump, result.path], capture_output=True, check=True)
    assert whole.stderr == b"" and b"format_version" in whole.stdout
    values = [h5dump, "--dataset=/points/1/trajectory", "--noindex", "--onlyattr=0", result.path]
    text = subprocess.run(values, capture_output=True, check=True).stdout.split(b"DATA {")[1]
    cells = [int(digit) for digit in text.decode() if digit in "012"]
    assert cells == result.points[1].trajectory.ravel().tolist()


def test_data_are_compressed_with_gzip_alone(result):
    with h5py.File(result.path) as file:
        for name in ("trajectory", "final", "current"):
            assert file["points/0"][name].compression == "gzip"
        assert file.attrs["format_version"] == 3 and file.attrs["seed"] == 1


def test_the_frozen_file_of_format_1_opens_whole(tmp_path):
    path = FROZEN / "format-1.h5"
    result, stored = antsim.load(path), datasets(path)
    rows = json.loads((FROZEN / "format-1.json").read_text())
    shown = json.loads(command("show", path, "--format", "json").stdout)
    assert [{key: row[key] for key in rows[0]} for row in shown] == rows
    for index, point in enumerate(result.points):
        for name in ("time", "current", "replica_current", "final", "trajectory"):
            np.testing.assert_array_equal(getattr(point, name), stored[f"points/{index}/{name}"])
        for name in OBSERVABLES:
            assert (point.observable(name).mean == stored[f"points/{index}/{name}"]).all()
        assert (point.rates["deposit"] == stored["rates/deposit"][index]).all()
    (tmp_path / "again.toml").write_text(result.config)
    assert (simulate(tmp_path / "a.h5", tmp_path / "again.toml")["hops"] == result["hops"]).all()


def truncated(path):
    path.write_bytes(path.read_bytes()[:-3000])


def with_attribute(name, value):
    def change(path):
        with h5py.File(path, "r+") as file:
            file.attrs[name] = value

    return change


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (truncated, "truncated"),
        (lambda path: h5py.File(path, "w").close(), "not a result of antsim"),
        (lambda path: path.write_text("[model]"), "not an HDF5 file"),
        (lambda path: path.rename(path.with_name("b")), "no such result"),
        (with_attribute("format_version", 4), "Upgrade antsim"),
        (with_attribute("complete", False), "not marked complete"),
    ],
)
def test_a_file_that_is_no_whole_result_is_refused(tmp_path, result, harm, message):
    harm(path := Path(shutil.copy(result.path, tmp_path / "a.h5")))
    refused = command("show", path)
    assert refused.exit_code == 2 and str(path) in refused.stderr and message in refused.stderr
    with pytest.raises(antsim.InputError):
        antsim.load(path)


def test_a_parameter_file_is_told_from_a_result(result):
    assert "is a parameter file" in command("show", FROZEN / "format-1.toml").stderr
    assert "HDF5" in command("run", result.path).stderr


def test_what_was_not_recorded_names_its_key(tmp_path):
    (point,) = simulate(tmp_path / "a.h5", parameters(LIVELY, length=9, ants=3, time=5)).points
    with pytest.raises(antsim.InputError, match=r"output\.trajectories"):
        point.read("trajectory")
    with pytest.raises(antsim.InputError, match=r"output\.observables"):
        point.observable("headway")


def test_a_table_of_theory_loads_too(tmp_path):
    command("exact", "--rho-grid", "0:1:5", "-o", tmp_path / "a.h5")
    expected = antsim.exact(density="0:1:5")
    assert (antsim.load(tmp_path / "a.h5")["current"] == expected["current"]).all()
