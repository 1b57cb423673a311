"""Jobs whose numbers under release 1.1 are pinned in `frozen/release-1.1/digests.json`.

Each is a list of requests: a first run, and then its extensions.
"""

from running import CHOWDHURY, LIVELY, PAPER, PARALLEL, parameters

TASEP = {"name": "tasep"}
_RECORDED = {"trajectories": 1, "observables": ["headway"], "series": ["largest_gap"]}
_RING = {"length": 30, "ants": [8, 20]}
_TRAIL = {"length": 20, "boundary": "open", "entry": [0.2, 0.8], "exit": 0.5}
_RESERVOIRS = {"length": 20, "boundary": "open", "entry_density": [0.3, 0.6], "exit_density": 0.3}
_TRANSIENT = {"initial": "jam", "time": 20, "series": ["current"]}


def requests(model, first, *changes):
    jobs = [first | {"auto_version": 2}]
    for change in changes:
        jobs.append(jobs[-1] | change)
    return [parameters(model, **keys) for keys in jobs]


JOBS = {
    "precision-stationary": requests(LIVELY, _RING | _RECORDED | {"precision": 0.01}),
    "precision-curve": requests(PAPER, {"length": 300, "density": "0.1:0.9:9", "precision": 1e-3}),
    "precision-mixed": requests(CHOWDHURY, _RING | _RECORDED | {"precision": 0.005}),
    "precision-parallel": requests(PARALLEL | {"f": 0.1}, _RING | {"precision": 0.005}),
    "precision-transient": requests(TASEP, _RING | _TRANSIENT | {"precision": 0.01}),
    "precision-trail": requests(TASEP, _TRAIL | {"precision": 0.01}),
    "precision-reservoirs": requests(LIVELY, _RESERVOIRS | {"precision": 0.02}),
    "precision-slow-cell": requests(TASEP, _RING | {"hop_factors": {"3": 0.4}, "precision": 0.01}),
    "mixed": requests(CHOWDHURY, _RING | _RECORDED | {"time": 2000}),
    "mixed-packs": requests(CHOWDHURY, _RING | {"time": 300, "replicas": 2000}),
    "trail": requests(CHOWDHURY, _TRAIL | {"time": 2000, "observables": ["profile"]}),
    "trail-packs": requests(TASEP, _TRAIL | {"exit": "0.1:0.9:9", "time": 500, "replicas": 320}),
    "extended": requests(
        LIVELY,
        _RING | _RECORDED | {"time": 100, "replicas": 20, "engine": "multispin"},
        {"time": 250, "replicas": 30, "ants": [8, 15, 20]},
    ),
    "extended-single": requests(
        TASEP, _RING | _RECORDED | {"time": 400, "replicas": 1}, {"time": 1000}, {"replicas": 3}
    ),
    "extended-trail": requests(TASEP, _TRAIL | {"time": 500}, {"time": 900, "replicas": 12}),
    "refined": requests(
        CHOWDHURY, _RING | {"precision": 0.01}, {"precision": 0.003, "ants": [8, 15, 20]}
    ),
    "refined-from-time": requests(LIVELY, _RING | {"time": 200}, {"precision": 0.005}),
}

# Each has a half-finished checkpoint of its last request, with this many shards.
STOPPED = {
    "mixed": 2,
    "precision-parallel": 2,
    "precision-transient": None,
    "extended": None,
    "extended-single": None,
    "refined": None,
}
# It continues the rings of the result "extended", which lies beside it as source.h5.
CONTINUED = requests(LIVELY, _RING | {"initial": "source.h5", "time": 300, "replicas": 10})[0]
