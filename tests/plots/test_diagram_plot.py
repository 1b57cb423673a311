"""The fundamental diagram and the map of y show the numbers that they were given."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import antsim
from antsim.plots.curves import Table
from antsim.plots.drawing import figure_of
from antsim.plots.exact_figure import exact_figure
from antsim.plots.labels import title_and_labels
from antsim.plots.request import Request
from antsim.plots.theory_lines import branches

RATES = {"q": 0.25, "Q": 1.0, "f": 0.5, "q01": -0.7}


def diagram(sources, **options):
    return figure_of(Request("diagram", sources, **options))


def drawn(axes, role):
    return [line.get_xydata().T for line in axes.lines if line.get_label() == role]


def legend(figure):
    return {text.get_text() for text in figure.legends[0].get_texts()} - {""}


def test_points_error_bars_and_residuals_are_the_summary(recorded):
    current, velocity, residuals = diagram([recorded]).axes
    for axes, name in ((current, "current"), (velocity, "velocity")):
        assert_array_equal(np.hstack(drawn(axes, "points")), [recorded["density"], recorded[name]])
        bars = np.concatenate([lines.get_segments() for lines in axes.collections])
        assert_allclose(np.ptp(bars[:, :, 1], axis=1), 2 * recorded[f"{name}_error"])
    expected = (recorded["current"] - recorded["current_exact"]) / recorded["current_error"]
    assert_allclose(np.hstack(drawn(residuals, "points"))[1], expected)


def test_the_exact_curve_is_that_of_the_same_ring(recorded):
    panels = diagram([recorded]).axes
    for axes, name in zip(panels, ("current", "velocity"), strict=False):
        for (density, value), Q01 in zip(drawn(axes, "closed-form"), (-0.6, -0.9), strict=True):
            assert len(density) > 20
            assert_allclose(value, antsim.exact(**RATES, Q01=Q01, length=40, density=density)[name])


def test_the_legend_names_only_what_varies(recorded):
    figure = diagram([recorded])
    assert legend(figure) == {"$Q_{01} = -0.6$", "$Q_{01} = -0.9$", "simulation", "exact"}
    assert "$L = 40$" in figure.get_suptitle()
    assert "Q_{01}" not in figure.get_suptitle()


def test_the_title_holds_nothing_that_one_model_lacks():
    curves = [{"model": "tasep", "q": 1.0}, {"model": "chowdhury", "q": 1.0, "f": 0.5}]
    assert title_and_labels(curves) == ("$q = 1$", ["tasep", "chowdhury, $f = 0.5$"])


def test_close_values_get_enough_digits():
    assert title_and_labels([{"f": 0.1}, {"f": 0.100001}])[1] == ["$f = 0.1$", "$f = 0.100001$"]


def test_a_clamp_has_no_exact_curve_and_doubtful_points_are_hollow(clamped):
    figure = diagram([clamped])
    current, _ = figure.axes
    assert {line.get_label() for line in current.lines} == {"unreliable", "guide"}
    points = [line for line in current.lines if line.get_label() == "unreliable"]
    assert {line.get_markerfacecolor() for line in points} == {"white"}
    assert "clamp" in figure.get_suptitle()
    assert "simulation, error bar unreliable" in legend(figure)


def test_the_exact_curve_beside_a_clamp_is_named_as_another_model(clamped, recorded):
    figure = diagram([clamped, recorded])
    assert {"clamp, $Q_{01} = -0.6$", "reverse, $Q_{01} = -0.6$"} < legend(figure)
    colours = {"unreliable": set(), "points": set(), "closed-form": set(), "guide": set()}
    for line in figure.axes[0].lines:
        colours[line.get_label()].add(line.get_color())
    assert len(colours["points"]) == len(colours["unreliable"]) == 2
    assert colours["closed-form"] == colours["points"]
    assert not colours["closed-form"] & colours["unreliable"]


def test_a_file_is_named_only_if_nothing_else_differs(recorded):
    twins = [Table(name, recorded.summary) for name in ("_a.h5", r"$\b$.h5")]
    assert {"_a.h5, $Q_{01} = -0.6$", r"\$\b\$.h5, $Q_{01} = -0.6$"} < legend(diagram(twins))
    theory = Table("theory.h5", antsim.exact(**RATES, Q01=[-0.6, -0.9], length=40))
    assert legend(diagram([twins[0], theory])) == legend(diagram(twins[:1]))


def test_a_sweep_of_a_rate_is_drawn_against_that_rate(simulate):
    rates = RATES | {"f": "0.001:1:4:log"}
    result = simulate("rate.h5", rates, {"length": 20, "density": 0.5})
    axes = diagram([result]).axes[0]
    assert (axes.get_xlabel(), axes.get_xscale()) == ("evaporation rate $f$", "log")
    ((f, current),) = drawn(axes, "closed-form")
    assert_allclose(current, antsim.exact(**RATES | {"f": f}, length=20, density=0.5)["current"])


@pytest.mark.parametrize(("filling", "shown"), [({"density": 0.33}, "rho"), ({"ants": 4}, "M = 4")])
def test_a_sweep_of_lengths_is_one_curve_however_the_density_rounds(simulate, filling, shown):
    result = simulate("lengths.h5", {"name": "tasep"}, {"length": [10, 20, 35]} | filling)
    figure = diagram([result])
    (line,) = drawn(figure.axes[0], "closed-form")
    assert_allclose(line, [result["length"], result["current_exact"]])
    assert shown in figure.get_suptitle()


@pytest.mark.parametrize("density", [0, 0.5, 1])
def test_a_single_point_lies_on_the_whole_curve(simulate, density):
    result = simulate("single.h5", {"name": "tasep"}, {"length": 10, "density": density})
    ((x, current),) = drawn(diagram([result]).axes[0], "closed-form")
    assert_allclose([x, current], [np.arange(11) / 10, x * (1 - x) * 10 / 9])


def test_many_curves_are_all_drawn_and_some_are_named():
    figure = exact_figure(antsim.exact(Q01="-0.9:0:30", density="0:1:31"))
    assert len({line.get_color() for line in figure.axes[0].lines}) == 30
    assert figure.legends[0].get_title().get_text() == "20 of 30 curves are named"


@pytest.mark.parametrize("method", ["mean-field", "zero-range"])
def test_approximations_are_added_and_called_so(simulate, method):
    model = {"q": 0.5, "Q": 1.0, "f": 0.2}
    result = simulate("bus.h5", model | {"name": "chowdhury"}, {"length": 10, "ants": [3, 5]})
    figure = diagram([result], approximation=[method])
    ((x, current),) = drawn(figure.axes[0], method)
    expected = antsim.exact(model="chowdhury", **model, length=10, density=x, method=method)
    assert_allclose(current, expected["current"])
    assert f"{method.replace('-', ' ')} (approximation)" in legend(figure)


def test_two_branches_are_never_joined():
    columns = {
        "branch": np.array(["only", "lower", "upper", "lower", "upper", "only"]),
        "velocity": np.array([0.25, 0.26, 0.5, 0.27, 0.45, 0.4]),
    }
    assert branches(columns) == [[0, 1, 3], [2, 4, 5]]


def test_the_map_draws_its_line_where_the_maximum_appears(recorded):
    axes = figure_of(Request("regime", [recorded])).axes[0]
    assert_array_equal(drawn(axes, "parameters"), [[[-0.7, -0.7], [-0.9, -0.6]]])
    (line,) = axes.collections[1].get_paths()
    q01, Q01 = line.vertices[len(line.vertices) // 2]
    either_side = antsim.exact(f=0.5, q01=q01, Q01=[Q01 - 1e-6, Q01 + 1e-6], density=0.5)
    assert np.isfinite(either_side["velocity_max"]).tolist() == [True, False]


def test_theory_becomes_a_map_only_if_both_effects_are_swept():
    assert (
        exact_figure(antsim.exact(q01=[-0.5, 0], Q01=[-0.5, 0])).axes[0].get_ylabel() == "$Q_{01}$"
    )
    columns = antsim.exact(q01=-0.5, Q01=[-0.5, 0])
    lines = drawn(exact_figure(columns).axes[1], "closed-form")
    assert_array_equal(np.hstack(lines), [columns["density"], columns["velocity"]])


def test_both_values_are_drawn_where_the_starts_differ(recorded):
    current, error = recorded["current"], recorded["current_error"]
    columns = recorded.summary | {
        "unreliable_because": np.array(["", "short_run starts_differ", *[""] * 4]),
        "current_from_jam": current / 2,
        "current_from_even": current * 1.5,
        "current_from_jam_error": error,
        "current_from_even_error": error,
    }
    figure = diagram([Table("mixed.h5", columns)])
    assert_allclose(drawn(figure.axes[0], "from-jam"), [[[0.5], [current[1] / 2]]])
    assert_allclose(drawn(figure.axes[1], "from-even"), [[[0.5], [current[1] * 3]]])
    assert_array_equal(np.hstack(drawn(figure.axes[0], "points"))[1], np.delete(current, 1))
    assert {"started from a jam", "started evenly spaced"} < legend(figure)
