"""The manual's recipe: one class and one entry in a table give a whole new observable."""

import json
from typing import ClassVar

import numpy as np
import pytest
from running import LIVELY, command, parameters, write

import antsim
from antsim.observers import OBSERVABLES
from antsim.observers.base import Observer


class Pairs(Observer):
    """The probability of each pair of states in neighbouring cells."""

    name = sums_name = "pairs"
    label = "probability"
    axes: ClassVar = {"left": "left cell", "right": "right cell"}
    cell_nanoseconds = 5.0

    def grids(self):
        return np.arange(3), np.arange(3)

    def observe(self, frames, rows, sums, memory):
        np.add.at(sums, (rows[None, :, None], frames, np.roll(frames, -1, axis=2)), 1)

    def finish(self, sums, samples):
        return sums / (samples[:, None, None] * self.point.length)


def test_an_observer_with_marks_two_axes_and_no_closed_form(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(OBSERVABLES, Pairs.name, Pairs)
    keys = {"length": 12, "ants": 5, "time": 20, "trajectories": 8, "observables": ["pairs"]}
    config = write(tmp_path / "a.toml", parameters(LIVELY, **keys))
    assert command("run", config).exit_code == 0
    assert command("run", config, "--extend", "--set", "time=30").exit_code == 0

    (point,) = antsim.load("a.h5").points
    rings = point.trajectory[:, 1:]
    marked_before_ant = ((rings == 2) & (np.roll(rings, -1, axis=2) == 0)).mean(axis=(1, 2))
    found = point.observable("pairs")
    assert found.mean[2, 0] == pytest.approx(marked_before_ant.mean())
    assert found.error[2, 0] == pytest.approx(marked_before_ant.std(ddof=1) / np.sqrt(8))
    rows = json.loads(command("show", "a.h5", "--data", "pairs", "--format", "json").stdout)
    assert (rows[6]["left"], rows[6]["right"], rows[6]["mean"]) == (2, 0, found.mean[2, 0])
