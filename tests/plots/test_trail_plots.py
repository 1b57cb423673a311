"""Pictures of trails and of slow cells."""

import numpy as np
import pytest
from running import command, parameters, simulate, write

import antsim
from antsim.errors import InputError
from antsim.theory.trail import open_tasep

TASEP = {"name": "tasep"}
ENDS = {"boundary": "open", "entry": [0.2, 0.4, 0.6, 0.8], "exit": [0.1, 0.5, 0.9]}


@pytest.fixture(scope="module")
def trails(tmp_path_factory):
    keys = {
        "length": 12,
        "time": 200,
        "burn_in": 200,
        "observables": ["profile"],
        "trajectories": 1,
    }
    return simulate(tmp_path_factory.mktemp("trails") / "a.h5", parameters(TASEP, **ENDS, **keys))


def lines(axes, label):
    return [line for line in axes.lines if line.get_label() == label]


def test_a_profile_lies_over_its_exact_curve(trails):
    axes = antsim.plot(trails, kind="profile", point=5).axes[0]
    (exact,) = lines(axes, "closed-form")
    assert exact.get_ydata().tolist() == open_tasep.profile(0.4, 0.9, 12).tolist()
    (points,) = lines(axes, "points") + lines(axes, "unreliable")
    assert points.get_ydata().tolist() == trails.points[5].observable("profile").mean.tolist()


def test_phases_shows_the_plane_with_the_boundaries_of_the_tasep(trails):
    current, density = antsim.plot(trails, kind="phases").axes[:2]
    assert (current.collections[0].get_array() == trails["current"].reshape(4, 3).T).all()
    bulk = trails.points[3].observable("profile").mean[3:9].mean()
    assert density.collections[0].get_array()[0, 1] == bulk
    borders = [each for each in current.collections if each.get_label() == "boundary"]
    a, b = np.concatenate([path.vertices for each in borders for path in each.get_paths()]).T
    distances = np.array(
        [abs(a - b) + (a > 0.51), abs(a - 0.5) + (b < 0.49), abs(b - 0.5) + (a < 0.49)]
    )
    assert distances.min(axis=0).max() < 0.005 and (distances.min(axis=1) < 0.005).all()


def test_the_diagram_of_a_trail_runs_over_an_end_or_the_measured_density(trails):
    axes = antsim.plot(trails, kind="diagram").axes[0]
    assert "entry rate" in axes.get_xlabel()
    for line, exit in zip(lines(axes, "closed-form"), ENDS["exit"], strict=True):
        exact = [open_tasep.current(entry, exit, 12) for entry in line.get_xdata()]
        assert len(exact) > 100 and line.get_ydata().tolist() == exact
    (line,) = lines(antsim.plot(trails, against="density").axes[0], "closed-form")
    assert line.get_xdata().tolist() == sorted(trails["density"])


def test_a_slow_ring_gets_no_curve_of_the_plain_ring(tmp_path):
    config = parameters(TASEP, length=8, ants=[2, 4], time=50, hop_factors={3: 0.1})
    result = simulate(tmp_path / "a.h5", config)
    figure = antsim.plot(result)
    assert not lines(figure.axes[0], "closed-form")
    assert "hop factor 0.1 at cell 3" in figure.get_suptitle()
    with pytest.raises(InputError, match="both ends swept"):
        antsim.plot(result, kind="phases")


def test_commands_draw_a_trail(trails, tmp_path):
    job = write(tmp_path / "a.toml", parameters(TASEP, **ENDS))
    for words in (
        ["plot", trails.path, "--kind", "spacetime", "--time", "0:8", "-o", tmp_path / "a.gif"],
        ["exact", job, "--plot", tmp_path / "b.png"],
    ):
        assert command(*words).exit_code == 0 and words[-1].stat().st_size > 5000
