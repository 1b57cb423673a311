"""A figure of an unfinished run says so, and marks the points that are not done."""

from pathlib import Path

import numpy as np
import pytest
from moments import Moments, as_if_long
from numpy.testing import assert_array_equal
from running import CHOWDHURY, LIVELY, command, parameters, write

import antsim
from antsim.plots.curves import Table
from antsim.plots.drawing import figure_of
from antsim.plots.kinds import KINDS
from antsim.plots.request import Request

RECORDED = {"trajectories": 2, "detectors": [1, 5], "sample_interval": 5}
RECORDED |= {"series": ["pheromone_fraction", "largest_gap", "profile_evolution"]}
RING = {"length": 20, "density": [0.2, 0.5, 0.7], "lags": [5], **RECORDED}
RING["observables"] = ["ant_gap", "profile", "dynamic_correlation", "hop_variance"]
TRAILS = {"length": 8, "boundary": "open", "entry": [0.2, 0.8], "exit": [0.3, 0.9], **RECORDED}
TRAILS["observables"] = ["profile"]
JOBS = {
    "fixed": parameters(LIVELY, time=400, **RING),
    "precision": parameters(CHOWDHURY, precision=0.02, **RING),
    "one replica": parameters(LIVELY, time=2000, replicas=1, **RING | {"trajectories": 1}),
    "trails": parameters({"name": "tasep"}, precision=0.02, **TRAILS),
}


def moments(monkeypatch, job):
    as_if_long(monkeypatch, 1e5)
    write(Path("job.toml"), JOBS[job])
    return Moments()


def first_moment(run, suits):
    """The result so far at the earliest of a few moments at which it suits the test."""
    for share in (0.002, 0.01, 0.05, 0.2, 0.5, 0.8, 0.95):
        run.go_to(share)
        if suits(result := antsim.load("job.h5", partial=True)):
            return result
    pytest.fail("no moment suits")


def draw(kind, source, **options):
    return figure_of(Request(kind, [source], **options))


def marked(axes, marker):
    return [x for line in axes.lines if line.get_marker() == marker for x in line.get_xdata()]


def is_drawn(kind, result, **options):
    """False if it is refused, which must be for a reason that the message gives."""
    try:
        figure = draw(kind, result, title="", **options)
    except antsim.InputError as error:
        reasons = (
            "holds no lifetimes",
            "so far",
            "was recorded",
            "Take another --kind",
            "2 replicas",
        )
        assert any(reason in str(error) for reason in reasons), error
        return False
    assert figure.get_suptitle().startswith("Unfinished run")
    figure.draw_without_rendering()
    return True


@pytest.mark.verify
def test_the_command_needs_the_option_and_the_figure_says_so(monkeypatch):
    moments(monkeypatch, "fixed").go_to(0.5)
    refused = command("plot", "job.h5", "-o", "a.svg")
    assert refused.exit_code == 2 and "--partial" in refused.stderr
    drawn = command("plot", "job.h5", "--partial", "--kind", "ant_gap", "--title=", "-o", "a.svg")
    assert drawn.exit_code == 0 and "Unfinished run" in Path("a.svg").read_text()

    assert command("run", "job.toml").exit_code == 0
    figure = antsim.plot("job.h5", partial=True, kind="current")
    assert "nfinished" not in figure.get_suptitle() and not marked(figure.axes[0], "x")


@pytest.mark.verify
def test_unfinished_points_are_crosses(monkeypatch):
    result = first_moment(moments(monkeypatch, "precision"), lambda each: each["finished"].any())
    done = result["finished"]
    assert not done.all()
    axes = draw("diagram", result).axes[0]
    assert_array_equal(marked(axes, "x"), result["density"][~done])
    assert_array_equal(sorted(marked(axes, "o")), result["density"][done])
    figure = draw("current", result, point=[np.argmax(done), np.argmin(done)])
    assert marked(figure.axes[0], "x") and marked(figure.axes[0], "o")
    assert sum("unfinished" in text.get_text() for text in figure.legends[0].get_texts()) == 1


def test_so_are_both_branches_of_one(clamped):
    size = len(clamped["current"])
    columns = dict(clamped) | {"finished": np.arange(size) > 0}
    columns["unreliable_because"] = np.full(size, "starts_differ")
    for name in ("current_from_jam", "current_from_even"):
        columns |= {name: np.full(size, 0.1), f"{name}_error": np.full(size, 0.01)}
    axes = draw("diagram", Table("so far", columns)).axes[0]
    assert [len(marked(axes, marker)) for marker in "xv^"] == [2, size - 1, size - 1]


@pytest.mark.verify
def test_what_is_not_there_yet_is_named(monkeypatch):
    run = moments(monkeypatch, "one replica")
    run.go_to(0)
    for kind in ("diagram", "current", "spacetime", "ant_gap"):
        with pytest.raises(antsim.InputError, match="so far"):
            antsim.plot("job.h5", partial=True, kind=kind)
    result = first_moment(run, lambda each: each["replicas"].any())
    empty = np.flatnonzero(result["replicas"] == 0)
    title = draw("current", result, point=range(3)).get_suptitle()
    assert empty.size and f"No data yet at point {empty[0]}" in title


@pytest.mark.verify
@pytest.mark.parametrize("job", ["precision", "one replica", "trails"])
def test_every_kind_is_drawn_or_refused_at_any_moment(monkeypatch, job):
    run, drawn = moments(monkeypatch, job), set()
    for share in (0, 0.03, 0.3, 0.95):
        run.go_to(share)
        result = antsim.load("job.h5", partial=True)
        drawn |= {kind for kind in KINDS if is_drawn(kind, result, point=range(3))}
    assert drawn >= {"diagram", "spacetime", "profile", "profile_evolution", "time_headway"}
    assert ("phases" if job == "trails" else "dynamic_correlation") in drawn
