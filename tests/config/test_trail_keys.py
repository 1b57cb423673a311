"""The keys of an open trail, and what is refused on one."""

import pytest
from running import LIVELY, PARALLEL, command, parameters, write

from antsim.config import dump_job, load_config, parse_job
from antsim.errors import InputError

CHOWDHURY = PARALLEL | {"name": "chowdhury"}
TRAIL = {"length": 10, "time": 10, "boundary": "open", "entry": 0.3, "exit": 0.6}
RESERVOIRS = {"entry": None, "exit": None, "entry_density": 0.3, "exit_density": 0.6}


@pytest.mark.parametrize(
    ("model", "keys", "message"),
    [
        (LIVELY, {"density": 0.5}, "lattice.density = 0.5: .*measured, not given"),
        (LIVELY, {"ants": 3}, "lattice.ants = 3: .*measured, not given"),
        (LIVELY, {"boundary": None}, "lattice.entry = 0.3: a ring has no ends"),
        (LIVELY, {"boundary": "opne"}, 'Did you mean "open"'),
        (LIVELY, {"entry": None, "exit": None}, "a trail needs its ends"),
        (LIVELY, {"exit": None}, "needs lattice.exit too"),
        (LIVELY, {"exit": None, "exit_density": 0.5}, "exit_density.*cannot be given together"),
        (LIVELY, {"exit": -1}, "a rate cannot be negative"),
        (LIVELY, {"entry": [0.1, 0.1]}, "more than once"),
        (LIVELY, RESERVOIRS | {"exit_density": 1.5}, "must be from 0 to 1"),
        (PARALLEL, {"entry": 1.5}, "is a probability"),
        (CHOWDHURY, RESERVOIRS, "paper's weight.*Use plain ends"),
        (PARALLEL, RESERVOIRS, "paper's weight"),
        (
            LIVELY,
            {"observables": ["headway"]},
            "no meaning on an open trail. Use ant_gap, profile or",
        ),
        (LIVELY, {"initial": "even"}, "needs a number of ants.*empty, full"),
        (LIVELY, RESERVOIRS | {"initial": "stationary"}, "unless entry_density equals"),
        ({"name": "tasep"}, RESERVOIRS | {"engine": "passage"}, 'entry and exit. Use "auto"'),
        (LIVELY, {"entry": 1e12, "time": 1e6}, "events; the limit is"),
        (LIVELY, {"entry": "0:1:2000", "exit": "0:1:2000"}, "4000000 points"),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_reason(model, keys, message):
    with pytest.raises(InputError, match=message):
        load_config(parameters(model, **TRAIL | keys))


@pytest.mark.parametrize(
    "keys",
    [
        {"entry": "0.1:1:10", "exit": [2, 0.5], "hop_factors": {3: 0.5, 0: 2}},
        RESERVOIRS | {"hop_factors": [0.1 * cell for cell in range(10)], "initial": "0120120120"},
    ],
)
def test_a_trail_survives_being_stored(keys):
    job = load_config(parameters(LIVELY, **TRAIL | keys)).job
    assert parse_job(dump_job(job)) == job


def test_options_turn_a_ring_into_a_trail_with_a_slow_cell(tmp_path):
    ring = write(tmp_path / "ring.toml", parameters(LIVELY, length=10, density=0.5, time=10))
    options = ["boundary=open", "entry=0.1:1:4", "exit=0.5", "hop_factors={3 = 0.2, 5=0.4}"]
    shown = command("check", ring, *(f"--set={option}" for option in options)).stdout
    assert "4 points (1 model x 1 length x 4 entry rates x 1 exit rate)" in shown
    assert "0.2 at cell 3 and 0.4 at cell 5" in shown
