"""The example files, and the page that is made from them."""

import importlib
import re
from pathlib import Path

import pytest

from antsim.config import load_config

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = sorted((ROOT / "configs").glob("*.toml"))


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "paper")
    return importlib.import_module


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_loads_and_is_reproducible(path):
    job = load_config(path).job
    assert job.points
    assert job.seed is not None


def test_the_five_diagrams_hold_the_nineteen_sets_of_the_paper():
    expected = (
        [(0.0005, -0.7, Q01) for Q01 in (-0.8, -0.85, -0.9, -0.99)]
        + [(0.0005, -0.2, Q01) for Q01 in (-0.3, -0.7, -0.9, -0.99)]
        + [(0.5, q01, -0.6) for q01 in (-0.7, -0.8, -0.9, -0.99)]
        + [(f, -0.8, -0.4) for f in (0.3, 0.7, 0.8, 0.9)]
        + [(f, -0.2, -0.99) for f in (0.005, 0.05, 0.5)]
    )
    sweeps = [load_config(path).job.sweep for path in EXAMPLES if path.match("diagram-*")]
    models = [tuple(model.parameters.values()) for sweep in sweeps for model in sweep.models]
    assert models == [(0.25, 1, *rest) for rest in expected]
    assert [(sweep.lengths, len(sweep.densities)) for sweep in sweeps] == [((1000,), 19)] * 5


def test_every_variation_for_the_page_loads(script):
    for example, changes in script("runs").VARIATIONS.values():
        assert load_config(ROOT / f"configs/{example}.toml", changes.split()).job.points


def test_the_manual_shows_every_image_and_all_are_small():
    images = list((ROOT / "docs/gallery/figures").iterdir())
    manual = "".join(page.read_text("utf-8") for page in (ROOT / "docs/gallery").glob("*.md"))
    shown = re.findall(r"\]\(figures/(.+?)\)", manual)
    assert sorted(shown) == sorted(image.name for image in images)
    assert max(image.stat().st_size for image in images) < 100_000


def test_a_table_replaces_only_what_is_between_its_markers(script):
    page = "before\n<!-- begin t -->\nold\n<!-- end t -->\nafter"
    expected = page.replace("old", "\nnew\n")
    assert script("tables").with_tables(page, {"t": "new"}) == expected
