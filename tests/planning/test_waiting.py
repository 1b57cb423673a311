"""What a user sees while waiting: rough values first, cheap points first, and an end."""

import re
from pathlib import Path

import numpy as np
import pytest
from moments import Moments, as_if_long
from running import CHOWDHURY, PARALLEL, command, parameters, simulate, write

import antsim
from antsim.checkpoint.journal import Journal
from antsim.config import load_config
from antsim.ledger.records import Kind
from antsim.ledger.rounds import is_preview
from antsim.planning import order, settling
from antsim.planning.estimate import estimate_job
from antsim.runner import progress, run
from antsim.runner.progress import time_range

JOB = Path("job.toml")
COARSENING = {"name": "chowdhury", "q": 0.5, "Q": 1, "f": 0.02}
LENGTHS = [240, 60, 15]  # the dearest first, as the order of the sweep must not decide
BISTABLE = PARALLEL | {"f": 0.001}


@pytest.fixture
def finished_units(monkeypatch):
    """Each as (id, point), in the order in which they end."""
    units, append = [], Journal.append

    def note(journal, records):
        units.extend(
            (label.unit, label.point) for label, _ in records if label.kind == Kind.OUTCOME
        )
        append(journal, records)

    monkeypatch.setattr(Journal, "append", note)
    monkeypatch.setattr(order, "_SMALL_SECONDS", 1e-6)
    return units


@pytest.mark.parametrize("size", [{"precision": 0.01}, {"time": 2e4}], ids=str)
@pytest.mark.parametrize("options", [[], ["--shard", "0/2"], ["--shard", "1/2"]], ids=str)
def test_previews_come_first_and_cheap_points_end_first(monkeypatch, finished_units, size, options):
    as_if_long(monkeypatch, 1e3)
    write(JOB, parameters(COARSENING, length=LENGTHS, density=0.2, **size))
    assert command("run", JOB, "--workers", 1, *options).exit_code == 0
    previews = [is_preview(unit) for unit, _ in finished_units]
    assert previews == sorted(previews, reverse=True)
    last = {point: place for place, (_, point) in enumerate(finished_units)}
    ending = sorted(last, key=last.get)
    assert ending == sorted(last, reverse=True)
    if 0 in last:
        assert any(is_preview(unit) and point == 0 for unit, point in finished_units)


@pytest.mark.verify
def test_every_point_has_a_value_long_before_the_end(monkeypatch):
    as_if_long(monkeypatch, 1e3)
    monkeypatch.setattr(order, "_SMALL_SECONDS", 1e-6)
    write(JOB, parameters(COARSENING, length=LENGTHS, density=0.2, precision=0.01))
    moments = Moments()
    for share in np.linspace(0.05, 1, 20):
        moments.go_to(share)
        part = antsim.load("job.h5", partial=True)
        if part["finished"].any():
            break
    assert part["finished"][-1] and not part["finished"][0]
    assert np.isfinite(part["current"]).all() and np.isfinite(part["current_error"]).all()


def test_the_share_done_never_falls_and_no_time_is_promised_while_rings_settle(monkeypatch):
    shown = []

    def lines(*_):
        return lambda share, detail="", work=None: shown.append((share, work))

    monkeypatch.setattr(progress.Reporter, "_lines", lines)
    monkeypatch.setattr(run, "_TICK", 1e-4)
    model = CHOWDHURY | {"q": 0.02, "f": [0.001, 0.1]}  # the first needs many pilots
    antsim.run(parameters(model, length=9, ants=[3, 6], precision=0.01), output="a.h5", workers=1)
    shares = [share for share, work in shown if work]
    assert len(set(shares)) > 5 and shares == sorted(shares)
    assert all(work.left is None for _, work in shown if work)


@pytest.mark.parametrize(
    ("least", "most", "text"),
    [
        (0.2, 0.4, "0 to 1 s"),
        (44, 171, "40 to 180 s"),
        (130, 500, "2 to 9 min"),
        (9e4, 4e5, "1 to 5 days"),
    ],
)
def test_the_time_left_is_a_range_that_holds_its_ends(least, most, text):
    assert time_range(least, most) == text


def test_check_gives_the_usual_and_the_worst_case():
    """An ant that passes the slow cell hops at every bond, so this takes half a minute."""
    keys = {"length": 1000, "density": 0.5, "hop_factors": {"500": 0.5}, "precision": 3e-4}
    write(JOB, parameters({"name": "tasep"}, **keys))
    estimate = estimate_job(load_config(JOB).job)
    assert 10 < estimate.core_seconds < 100 < estimate.worst_core_seconds
    assert re.search(r"usually roughly \d+ s.*at worst", command("check", JOB).stdout, re.DOTALL)


def test_the_forecast_of_a_transient_follows_its_precision():
    keys = {"length": 2000, "ants": 600, "initial": "jam", "time": 3e4, "series": ["largest_gap"]}
    rough, fine = (
        estimate_job(load_config(parameters({"name": "tasep"}, precision=each, **keys)).job)
        for each in (1e-2, 1e-5)
    )
    assert 50 * rough.core_seconds < fine.core_seconds < fine.worst_core_seconds


@pytest.mark.parametrize(
    "config",
    [
        parameters(CHOWDHURY | {"q": 0.02, "f": 0.001}, length=9, ants=3, precision=0.01),
        parameters(BISTABLE, length=200, density=0.3, precision=0.01, max_time=1e5),
        parameters({"name": "tasep"}, length=300, density=[0.1, 0.5], precision=1e-3),
    ],
    ids=["settling", "never settling", "stationary"],
)
def test_no_run_plans_more_than_the_worst_case(monkeypatch, config):
    planned, write_result = [], run.write_result

    def note(store, *rest):
        planned.extend(unit.seconds for unit in store.ledger.units.values())
        write_result(store, *rest)

    monkeypatch.setattr(run, "write_result", note)
    simulate(Path("a.h5"), config)
    assert 0 < sum(planned) < estimate_job(load_config(config).job).worst_core_seconds / 2


@pytest.mark.verify
def test_two_steady_branches_end_early_unless_max_time_is_given(monkeypatch):
    monkeypatch.setattr(settling, "_PATIENCE_RELAXATIONS", (0, 0))
    write(JOB, parameters(BISTABLE, length=1000, density=0.4, precision=0.005))
    ran = command("run", JOB)
    result = antsim.load("job.h5")
    assert "antsim lifetimes" in ran.stderr and "max_time" not in ran.stderr
    assert result["finished"][0] and not (result["error_reliable"] | result["precision_met"])[0]
    for name, value in (("current_from_jam", 0.1210), ("current_from_even", 0.2275)):
        assert result[f"{name}_error"] <= 0.005 * result[name]
        assert result[name] == pytest.approx(value, rel=0.02)
    assert result["age"] < 5e5
    Path("stored.toml").write_text(result.config)
    assert simulate(Path("again.h5"), "stored.toml") == result

    assert (
        "lifetimes finds" not in command("run", JOB, "-o", "b.h5", "--set", "max_time=7e5").stderr
    )
    assert antsim.load("b.h5")["age"] == 7e5


@pytest.mark.verify
def test_no_point_that_coarsens_is_stopped(monkeypatch):
    """Even with no patience at all. The bistable ring is the control, and must be stopped."""
    monkeypatch.setattr(settling, "_PATIENCE_RELAXATIONS", (0, 0))
    keys = {"length": [300, 600], "density": [0.05, 0.1, 0.2], "precision": 0.01}
    for model in (COARSENING | {"f": [0.01, 0.02, 0.05]}, PARALLEL | {"f": [0.005, 0.01, 0.05]}):
        assert simulate(Path("a.h5"), parameters(model, **keys), 2)["precision_met"].all()
    control = simulate(Path("a.h5"), parameters(BISTABLE, length=1000, density=0.4, precision=0.01))
    assert "ended early" in " ".join(control.warnings)


@pytest.mark.verify
def test_stopping_early_changes_no_point_that_is_called_reliable():
    model = PARALLEL | {"f": [0.002, 0.005]}
    config = parameters(model, length=200, density="0.1:0.6:11", precision=0.01, max_time=4e6)
    waiting, early = (
        simulate(Path(f"{stops}.h5"), config, 2, overrides=[f"stop_at_branches={stops}"])
        for stops in ("false", "true")
    )
    reliable = early["error_reliable"]
    assert reliable.sum() > 15 and waiting["error_reliable"][reliable].all()
    for column in ("current", "current_error"):
        np.testing.assert_array_equal(early[column][reliable], waiting[column][reliable])
