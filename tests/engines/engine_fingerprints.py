"""Digests of short runs of every kernel. As a script, it also lists what it compiled."""

import hashlib
import json

import numpy as np
from engine_harness import (
    ALL_DIFFERENT,
    CHOWDHURY,
    CONTINUOUS,
    MOSTLY_MARKED,
    jam,
    make_seeds,
    run,
    shuffled,
    start,
)

from antsim.engines.compiling import notices
from antsim.engines.multispin import ring as multispin
from antsim.engines.starts.clustered import draw_rings
from antsim.model.rates import Model

CASES = [(name, table) for name in CONTINUOUS for table in (ALL_DIFFERENT, MOSTLY_MARKED)]
CASES += [("parallel", (0.3, 0.7, 0.01)), ("parallel", (0.3, 0.7, 0.2))]
CASES += [("parallel", (0.25, 0.75, 0.005))]
CASES += [("passage", table) for table in (CHOWDHURY, Model("tasep", q=0.7).table)]
CASES += [("passage", Model("chowdhury", q=0.25, Q=0.75, f=0.005).table)]


def fingerprints():
    results = []
    for name, model in CASES:
        cells = shuffled(512 if name == "multispin" else 3, 700, 300)
        results.append((name, run(start(name, model, cells), [1, 200, 7])))
    engine = start("passage", Model("tasep", q=0.7).table, np.tile(jam(700, 300), (3, 1)))
    engine.foresee([(12, 90.0)])
    results.append(("passage in spans", run(engine, [90] * 12)))
    engine = multispin.start(MOSTLY_MARKED, shuffled(512, 700, 300), make_seeds(1), coins=3)
    results.append(("multispin with coins", run(engine, [1, 200, 7])))
    cells = np.empty((5, 100), dtype=np.uint8)
    draw_rings(cells, make_seeds(5), 40, np.array([1, 5, 12, 20, 40]), 0.3)
    results.append(("clustered start", [cells]))
    return [[name, hashlib.sha256(b"".join(arrays)).hexdigest()] for name, arrays in results]


if __name__ == "__main__":
    told = []
    with notices.told_to(told.append):
        digests = fingerprints()
    print(json.dumps({"digests": digests, "notices": told}))
