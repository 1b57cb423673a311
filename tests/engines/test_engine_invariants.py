"""What must hold in every single run."""

import numpy as np
import pytest
from engine_harness import (
    ALL_DIFFERENT,
    CHOWDHURY,
    CHOWDHURY_ENGINES,
    ENGINES,
    MOSTLY_MARKED,
    REVERSED,
    assert_identical,
    busy_model,
    jam,
    make_seeds,
    run,
    scaled,
    shuffled,
    start,
)

from antsim.engines.multispin.rules import NO_SHORTCUT, RULE_WORDS, SHORTCUT
from antsim.engines.random_sequential import ring as random_sequential
from antsim.model.rates import ANT, MARKED, Model

every_engine = pytest.mark.parametrize("name", ENGINES)
single_ring_engines = pytest.mark.parametrize("name", [n for n in ENGINES if n != "multispin"])


@every_engine
@pytest.mark.parametrize(
    ("length", "ants"),
    [(2, 1), (3, 1), (3, 2), (5, 2), (131, 1), (131, 130), (131, 60), (1025, 400)],
)
def test_ants_are_conserved_and_hops_are_their_displacement(name, length, ants):
    cells = shuffled(70, length, ants)
    hops, marked, frames = run(start(name, busy_model(name), cells), [1, 2, 1, 40, 3, 150])
    occupied = (np.concatenate([cells[None], frames]) == ANT).astype(int)
    assert frames.max() <= MARKED
    assert (occupied.sum(axis=2) == ants).all()
    assert ((marked >= 0) & (marked <= length - ants)).all()
    # The ants that crossed each bond are those that crossed the seam, plus the gain on its left.
    gain = np.diff(occupied, axis=0).cumsum(axis=2)
    across_seam, remainder = np.divmod(hops - gain.sum(axis=2), length)
    assert not remainder.any()
    assert (across_seam + gain.min(axis=2) >= 0).all()
    assert across_seam.any()


@every_engine
@pytest.mark.parametrize("length", [2, 3, 64, 600])
def test_a_full_ring_and_an_empty_ring_have_no_hops(name, length):
    hops, marked, frames = run(start(name, busy_model(name), jam(length, length)[None]), [5, 50])
    assert not (hops.any() or marked.any() or frames.any())
    hops, marked, frames = run(start(name, busy_model(name), jam(length, 0)[None]), [50] * 40)
    assert frames.all() and not hops.any()
    assert marked.mean() < length


@every_engine
def test_nothing_happens_when_all_rates_are_zero(name):
    cells = shuffled(3, 77, 30)
    durations = [1, 1000] if name == "parallel" else [1e-12, 1e17]
    hops, marked, frames = run(start(name, scaled(busy_model(name), 0.0), cells), durations)
    assert not hops.any()
    assert (frames == cells).all()
    assert (marked == (cells == MARKED).sum(axis=1)).all()


@pytest.mark.parametrize("name", CHOWDHURY_ENGINES)
def test_a_ring_that_gets_stuck_stays_stuck(name):
    table = Model("chowdhury", q=0.0, Q=1.0, f=1.0).table
    hops, marked, frames = run(start(name, table, jam(9, 4)[None]), [100, 1e4])
    assert hops[1] == marked[1] == 0
    assert (frames[0] == frames[1]).all()


@pytest.mark.parametrize("name", CHOWDHURY_ENGINES)
def test_a_constant_number_of_marks_is_reported_without_rounding(name):
    engine = start(name, Model("tasep", q=0.7).table, jam(100, 37)[None])
    assert (run(engine, [0, 1e-12, 0.3, 77.7, 1234.5])[1] == 63).all()


@every_engine
def test_a_very_long_interval_returns_within_the_budget(name):
    engine = start(name, busy_model(name), shuffled(1, 10, 4))
    for _ in range(3):
        assert len(engine.advance(np.array([1e16]), np.arange(1), 10_000)[0]) == 0


@every_engine
@pytest.mark.parametrize("budget", [1, 3000])
def test_pausing_and_restoring_into_a_fresh_engine_changes_nothing(name, budget):
    model, cells = busy_model(name), np.tile(jam(700, 250), (2, 1))
    durations, watched = np.array([1.0, 3, 150 if name == "parallel" else 17, 2]), np.arange(2)
    unbroken = run(start(name, model, cells), durations, budget=2**62)
    assert_identical(run(start(name, model, cells), durations, budget=budget), unbroken)

    engine, parts = start(name, model, cells), []
    while len(durations):
        parts.append(engine.advance(durations, watched, budget))
        durations = durations[len(parts[-1][0]) :]
        saved, engine = engine.arrays(), start(name, model, shuffled(2, 700, 250), seed=99)
        for key, array in engine.arrays().items():
            array[...] = saved[key]
    assert len(parts) > 2
    assert_identical(map(np.concatenate, zip(*parts, strict=True)), unbroken)


@single_ring_engines
def test_a_ring_depends_on_its_own_seed_alone(name):
    model = busy_model(name) if name in ("parallel", "passage") else MOSTLY_MARKED
    cells, seeds, durations = shuffled(5, 300, 140), make_seeds(5), [2, 300, 1, 70]
    together = run(ENGINES[name].start(model, cells, seeds), durations)
    for ring in range(5):
        alone = run(ENGINES[name].start(model, cells[[ring]], seeds[[ring]]), durations)
        assert_identical(alone, [result[:, [ring]] for result in together])
    other_seeds = run(ENGINES[name].start(model, cells, make_seeds(5, seed=1)), durations)
    assert not np.array_equal(other_seeds[0], together[0])


@every_engine
def test_starting_and_running_leave_the_arguments_alone(name):
    cells, seeds = shuffled(2, 20, 8), make_seeds(2)
    run(ENGINES[name].start(busy_model(name), cells, seeds), [10])
    assert_identical((cells, seeds), (shuffled(2, 20, 8), make_seeds(2)))


def test_a_pack_holds_rings_of_different_densities():
    cells = np.array([jam(40, lane % 41) for lane in range(512)])
    hops, marked, frames = run(start("multispin", Model("tasep", q=1.0).table, cells), [50])
    free = np.count_nonzero(cells, axis=1)
    assert (np.count_nonzero(frames[0], axis=1) == free).all()
    assert (marked[0] == free).all()
    assert ((hops[0] == 0) == (free % 40 == 0)).all()


def test_rings_that_do_not_fit_together_are_refused():
    with pytest.raises(ValueError, match="at most 512"):
        start("multispin", REVERSED, shuffled(513, 4, 2))
    for name in ("random-sequential", "rejection-free"):
        with pytest.raises(ValueError, match="equally many ants"):
            start(name, REVERSED, np.array([jam(5, 3), jam(5, 2)]))


@pytest.mark.parametrize(
    "table",
    [
        MOSTLY_MARKED,
        REVERSED,
        ALL_DIFFERENT,
        ALL_DIFFERENT._replace(evaporate=ALL_DIFFERENT.evaporate / 100),
        Model("tasep", q=1.0).table,
        Model("antal-schutz", Q=1.0, Q01=0.8).table,
    ],
)
@pytest.mark.parametrize(("length", "ants"), [(5, 3), (300, 170)])
def test_the_random_sequential_shortcut_changes_nothing(table, length, ants):
    results = []
    for plain_share in (0.0, 1e9):  # never, and whenever two cells are marked
        engine = random_sequential.start(table, shuffled(3, length, ants), make_seeds(3))
        engine.state = engine.state._replace(plain_share=plain_share)
        results.append(run(engine, [30] * 10))
    assert_identical(*results)


@pytest.mark.parametrize("table", [MOSTLY_MARKED, CHOWDHURY])
@pytest.mark.parametrize("length", [5, 64, 301])
def test_the_multispin_shortcuts_change_nothing(table, length):
    cells = shuffled(500, length, length // 2)
    quick, general = start("multispin", table, cells), start("multispin", table, cells)
    shortcuts = general.state.masks[SHORTCUT::RULE_WORDS]
    assert shortcuts.any()
    shortcuts[:] = NO_SHORTCUT
    # With so small a budget, hops are counted one by one, and not from the displacement.
    assert_identical(run(quick, [1, 200, 60]), run(general, [1, 200, 60], budget=1000))


def test_rejection_free_lists_stay_true_to_the_ring():
    engine = start("rejection-free", ALL_DIFFERENT, jam(3000, 1000)[None])
    state, layouts = engine.state, set()
    for _ in range(20):
        run(engine, [0.4])
        words = state.words[0].astype(int)
        ahead = np.minimum(words // 2, 2)
        kinds = 6 * np.roll(ahead, 1) + 2 * ahead + words % 2
        for kind in range(18):
            members = state.lists[0, state.starts[0, kind] : state.ends[0, kind]]
            assert sorted(members) == np.flatnonzero(kinds == kind).tolist()
        assert (
            state.sums[0, :18] == np.cumsum(np.bincount(kinds, minlength=18) * state.ticks)
        ).all()
        layouts.add(state.starts.tobytes())
    assert len(layouts) > 1, "no list outgrew its room"
