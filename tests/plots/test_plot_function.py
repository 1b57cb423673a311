"""`antsim.plot`, and the animation."""

import io
import pickle

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_rgb
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageSequence

import antsim
from antsim.plots.spacetime import COLOURS


def test_it_returns_an_editable_figure_and_writes_nothing(recorded, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = matplotlib.rcParams.copy()
    figure = antsim.plot(recorded.path, kind="headway", point=np.array([0, 4]), title="5 $")
    assert not list(tmp_path.iterdir())
    assert dict.items(matplotlib.rcParams) == dict.items(settings)
    assert sum(line.get_label() == "points" for line in figure.axes[0].lines) == 2
    figure.axes[0].set_ylabel("mine")
    figure.savefig("mine.svg")
    assert "mine" in (tmp_path / "mine.svg").read_text()
    assert {label.get_fontsize() for label in figure.axes[1].get_xticklabels()} == {9}
    assert Image.open(io.BytesIO(pickle.loads(pickle.dumps(figure))._repr_png_())).format == "PNG"


def test_it_takes_results_and_theory_together(recorded):
    theory = antsim.exact(model="tasep", density=[0.2, 0.4])
    lines = antsim.plot([recorded, str(recorded.path)], theory).axes[0].lines
    assert [line.get_label() for line in lines] == ["points", "closed-form"] * 2 + ["closed-form"]
    assert_array_equal(lines[-1].get_ydata(), theory["current"])


def test_a_window_may_be_a_pair_with_an_open_end(recorded):
    (image,) = (
        antsim.plot(recorded, kind="spacetime", time=(None, 9), cells=[3, np.inf]).axes[0].images
    )
    assert image.get_array().shape[:2] == (4, 37)


@pytest.mark.parametrize(
    ("options", "fragment"),
    [
        ({"kind": "spactime"}, "Did you mean"),
        ({"point": 0.5}, "whole number"),
        ({"against": "speed"}, "must be one of density"),
        ({"time": 5}, "two ends"),
        ({"output": "a.gif", "kind": "diagram"}, "only the kind spacetime"),
        ({"output": "a.gif", "kind": "spacetime", "point": [0, 1]}, "one ring, not 2"),
    ],
)
def test_bad_options_are_refused(recorded, options, fragment, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(antsim.InputError, match=fragment):
        antsim.plot(recorded, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("sources", [(), (3,), ({"current": [1]},)])
def test_bad_sources_are_refused(sources):
    with pytest.raises(antsim.InputError, match="Give a result"):
        antsim.plot(*sources)


def test_each_frame_of_the_animation_shows_the_stored_ring(recorded, tmp_path):
    path = tmp_path / "ring.gif"
    for _ in range(2):  # the second replaces the first
        figure = antsim.plot(recorded, kind="spacetime", point=4, replica=1, time=":9", output=path)
    angles = 2 * np.pi * np.arange(40) / 40
    x, y = figure.axes[0].transData.transform(0.89 * np.c_[np.sin(angles), np.cos(angles)]).T
    colours = 255 * np.array([to_rgb(COLOURS[name]) for name in ("ant", "bare", "pheromone")])
    with Image.open(path) as image:
        frames = [np.array(frame.convert("RGB")) for frame in ImageSequence.Iterator(image)]
    shown = np.array(frames)[:, -y.astype(int), x.astype(int)]
    assert_allclose(shown, colours[recorded.points[4].trajectory[1, :4]], atol=12)


def test_another_gif_is_not_replaced(recorded, tmp_path):
    Image.new("P", (2, 2)).save(path := tmp_path / "cat.gif", comment="a cat")
    with pytest.raises(antsim.InputError, match="not a plot that antsim drew"):
        antsim.plot(recorded, kind="spacetime", output=path)
