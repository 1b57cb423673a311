"""Default kinds, the caller's axes, narrow figures, and marks that must not mislead."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageSequence

import antsim
from antsim.plots import observable
from antsim.plots.curves import Table
from antsim.plots.default_kind import default_kind
from antsim.plots.drawing import figure_of
from antsim.plots.request import Request

TASEP = {"name": "tasep"}
UNEVEN = [1, 2, 3, 4, 20, 21, 22]


def lines(axes, role):
    return [line.get_xydata().T for line in axes.lines if line.get_label() == role]


def draw(kind, *sources, **options):
    return figure_of(Request(kind, sources, **options))


def exact_trails(entry, exit, **model):
    lattice = {"boundary": "open", "entry": entry, "exit": exit}
    return Table("trails", antsim.exact({"model": TASEP | model, "lattice": lattice}))


@pytest.fixture(scope="module")
def dissolving(simulate):
    lattice = {"length": 20, "ants": [5, 10], "initial": "jam"}
    output = {"sample_times": UNEVEN, "trajectories": 1, "observables": ["profile"]}
    return simulate("dissolving.h5", TASEP, lattice, output | {"series": ["largest_gap"]}, time=22)


def test_the_default_kind_suits_the_sweep(recorded, dissolving, simulate):
    single = simulate("one.h5", TASEP, {"length": 9, "ants": 3}, {"observables": ["ant_gap"]})
    assert default_kind([recorded]) == "diagram"
    assert default_kind([dissolving]) == "largest_gap"
    assert default_kind([single]) == "ant_gap"
    assert default_kind([single, recorded]) == "diagram"
    assert default_kind([exact_trails("0.1:1:4", "0.1:1:3")]) == "phases"
    assert default_kind([exact_trails("0.1:1:9", [0.2, 0.8])]) == "diagram"
    assert default_kind([exact_trails("0.1:1:3", "0.1:1:3", q="1:2:5")]) == "diagram"


def test_a_prediction_is_drawn_as_one():
    lattice = {"boundary": "open", "entry_density": "0.2:0.8:4", "exit_density": 0.2}
    columns = antsim.exact(
        {"model": {"name": "antal-schutz", "Q": 1, "Q01": -0.5}, "lattice": lattice}
    )
    assert columns["approximation"].tolist() == [False, True, True, True]
    axes = draw("diagram", Table("trails", columns)).axes[0]
    assert [line.get_label() for line in axes.lines] == ["extremal-current"]


def test_points_are_joined_only_where_no_exact_curve_is(recorded, clamped):
    assert not lines(draw("diagram", recorded).axes[0], "guide")
    joined = np.hstack(lines(draw("diagram", clamped).axes[0], "guide"))
    assert_array_equal(joined, [clamped["density"], clamped["current"]])


@pytest.mark.parametrize(("kind", "panels"), [("profile", 1), ("diagram", 2), ("current", 1)])
def test_a_transient_has_a_limit_but_no_exact_line_and_no_residuals(dissolving, kind, panels):
    figure = draw(kind, dissolving)
    assert len(figure.axes) == panels
    assert lines(figure.axes[0], "limit") and not lines(figure.axes[0], "closed-form")


def test_so_has_a_snapshot_after_a_short_burn_in(simulate):
    lattice = {"length": 40, "ants": 20, "initial": "jam"}
    early = simulate("early.h5", TASEP, lattice, {"observables": ["profile"]}, burn_in=5, time=1)
    (axes,) = draw("profile", early).axes
    assert lines(axes, "limit") and not lines(axes, "closed-form")


def test_a_long_tail_is_binned_without_losing_probability():
    grid = np.arange(1000)
    mean = np.random.default_rng(0).poisson(50 / (1 + grid)) / 1000
    binned = observable._binned({"grid": grid, "mean": mean})
    assert_array_equal(binned["mean"][:8], mean[:8])
    edges = [-0.5]
    for centre in binned["grid"]:
        edges.append(2 * centre - edges[-1])
    assert len(edges) < 60
    assert binned["mean"] @ np.diff(edges) == pytest.approx(mean.sum())


def test_a_frame_is_not_stretched_over_time_that_was_not_sampled(dissolving):
    figure = draw("spacetime", dissolving)
    (axes,) = figure.axes
    assert axes.get_ylim() == (-0.5, 22.5)
    picture = axes.images[0].get_array()
    assert len(picture) == len(UNEVEN) + 2 and np.ptp(picture[5, :, :3]) == 0
    assert "not sampled" in [text.get_text() for text in figure.legends[0].get_texts()]


def test_an_animation_keeps_the_pace_of_uneven_times(dissolving, tmp_path):
    antsim.plot(dissolving, output=tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as image:
        durations = [frame.info["duration"] for frame in ImageSequence.Iterator(image)]
    assert_allclose(durations[:-1], 80 * 7 / 22 * np.diff([0, *UNEVEN]), atol=5)


def test_it_draws_in_the_callers_axes(recorded):
    figure = Figure(figsize=(6, 3))
    left, right = figure.subplots(1, 2)
    right.plot([0, 1], [0, 9], label="mine")
    assert antsim.plot(recorded, ax=right) is figure
    assert figure.axes == [left, right] and not left.has_data() and not figure.legends
    assert_array_equal(np.hstack(lines(right, "_points"))[1], recorded["current"])
    assert right.get_ylim()[1] > 9 and tuple(figure.get_size_inches()) == (6, 3)
    labels = [text.get_text() for text in right.legend().get_texts()]
    assert labels == ["mine", "$Q_{01} = -0.6$", "$Q_{01} = -0.9$", "simulation", "exact"]


def test_several_axes_take_the_panels_in_order(recorded):
    axes = Figure().subplots(2)
    antsim.plot(recorded, ax=axes)
    assert [each.get_ylabel() for each in axes] == ["current $j$", "velocity $v$"]
    with pytest.raises(antsim.InputError, match="matplotlib Axes"):
        antsim.plot(recorded, ax=axes[0].figure)


@pytest.mark.parametrize("kind", ["diagram", "ant_gap"])
def test_all_fits_into_one_column_of_a_journal(recorded, kind):
    figure = antsim.plot(recorded, kind=kind, width=3.4)
    label = figure.axes[-1].xaxis.label.get_window_extent()
    box = figure.get_tightbbox()
    assert figure.get_figwidth() == 3.4 and box.x0 >= 0 and box.x1 <= 3.4
    assert label.x0 >= 0 and label.x1 <= figure.bbox.x1


@pytest.mark.parametrize("export", ["to_pandas", "to_xarray"])
def test_an_export_is_refused_with_what_is_taken(recorded, export):
    with pytest.raises(antsim.InputError, match=r"cannot plot this Data.*Give a result"):
        antsim.plot(getattr(recorded, export)())
