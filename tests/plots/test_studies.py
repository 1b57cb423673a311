"""The estimators behind docs/gallery/studies.md, and the file that docs/tutorial.md shows."""

import importlib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from antsim.theory.ring import kpz

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def studies(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "paper")
    return importlib.import_module("studies")


def test_the_first_study_shows_the_file_that_it_runs():
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    assert f"```toml\n{(ROOT / 'configs/first-study.toml').read_text('utf-8')}```" in page


def test_known_exponents_are_recovered(studies):
    times = np.geomspace(1, 1e6, 61)
    assert_allclose(studies.growth_exponents(times, 3 * times**0.3), [0.3] * 4 + [0], atol=1e-6)
    assert_allclose(studies.growth_exponents(times, 200 + times**0.45)[3:], [0.45, 200])


def test_a_known_peak_is_recovered(studies):
    constants, lag, length = kpz.Scaling(0.2, -0.3, -2.0), 500, 4096
    width, distance = constants.width(lag), (np.arange(length) + 2048) % length - 2048
    peak = 0.97 * kpz.scaling_function((distance + 0.304 * lag) / width)
    speed, height, _ = studies.peak_shape(constants, lag, 0.2 * (peak / width - 1 / length))
    assert speed == pytest.approx(-0.304, abs=2e-4)
    assert height == pytest.approx(0.97 * 0.54246, abs=1e-3)


def test_the_jackknife_of_a_mean_is_its_standard_error(studies):
    values = np.random.default_rng(1).normal(size=(16, 1))
    (found,) = studies.jackknife(values, list)
    assert_allclose(found, [values.mean(), values.std(ddof=1) / 4])
