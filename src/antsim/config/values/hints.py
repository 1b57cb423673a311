"""What to tell someone who typed a word that antsim does not know, but their field does."""

import re

_BUS_ROUTE = (
    'The bus route is the model "chowdhury" with Q = 1, q for β and f for λ; '
    "`antsim init bus-route` writes it."
)
_UPDATE = (
    'The update follows from model.name: "chowdhury-parallel" moves all ants at once, and with '
    "q = Q is the parallel TASEP. All other models are random-sequential, in continuous time."
)
_DETECTORS = (
    "Time headways, travel times and passages come from output.detectors, a list of cells; "
    "headway counts the ants between two free cells."
)
_SLOW_CELLS = "Slow cells are set by lattice.hop_factors, as in {500 = 0.2} or {500 = [0.2, 0.5]}."
_HOP_RATE = "The hop rates are model.q, onto a bare cell, and model.Q, onto a marked one."
_OPEN = 'For open ends, set lattice.boundary = "open", with entry and exit.'

# Each pattern matches a whole word, in lower case and without _ and -.
_HINTS = {
    "bus(route)?(model)?|brm|lambda|λ": _BUS_ROUTE,
    "update(rule|scheme|type|mode)?|dynamics|(parallel|synchronous|sequential)(update)?"
    "|paralleltasep|tasepparallel": _UPDATE,
    "(time|temporal)(headway|gap)s?|headwaytimes?|(travel|transit|passage)times?|passages?": (
        _DETECTORS
    ),
    "profileevolution|profileintime": "The profile at each sample time belongs in output.series.",
    "hopfactor[0-9]+|slow(bond|site|cell)s?|defects?|bottlenecks?|siterates?": _SLOW_CELLS,
    "p|hop(ping)?(rate|probability)|rate": _HOP_RATE,
    "evaporation(rate)?|decay(rate)?": "The rate of evaporation is model.f.",
    "(a|pa|s)?sep|backward(rate)?": 'Ants hop in one direction only, as in "tasep".',
    "opentasep|tasepopen": _OPEN,
    "periodic|closed|pbc": 'Periodic ends are lattice.boundary = "ring", the default.',
    "(space|distance|spatial)headways?": "The free cells between two ants are ant_gap.",
    "steps|sweeps|duration|tmax": "The time to measure is run.time.",
    "warmup|thermali[sz]ation|equilibration": "The time before measuring is run.burn_in.",
    "workers|threads|cores": "Threads are set by the option --workers.",
}

GREEK_IN_MODEL = (
    "α and β are the rates at a trail's ends, lattice.entry and lattice.exit, with "
    f'boundary = "open". {_BUS_ROUTE}'
)


def hint(word: str) -> str | None:
    bare = re.sub(r"[\s_-]", "", word[:100].lower())
    return next((text for pattern, text in _HINTS.items() if re.fullmatch(pattern, bare)), None)
