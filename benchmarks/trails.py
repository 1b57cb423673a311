"""Open trails against the textbook's TASEP ring of the same length, at half filling.

A ratio compares the seconds that one replica needs for one unit of simulated time. Start-up is
included.
"""

from harness import ROUNDS, TASEP, Config, job, run, spread, textbook
from speed import inflation

LENGTH = 200
_TEXTBOOK_TIME = 3e5


def open_tasep(entry: object, exit: object, **settings: object) -> Config:
    return {
        "model": TASEP,
        "lattice": {"length": LENGTH, "boundary": "open", "entry": entry, "exit": exit},
        "run": {"seed": 1, "burn_in": 0} | settings,
    }


def _ratios(config: Config) -> list[float]:
    ratios = []
    for seed in range(ROUNDS):
        config["run"]["seed"] = seed
        _, seconds = textbook(job(TASEP, 0.5, LENGTH), _TEXTBOOK_TIME)
        ran = run(config)
        simulated = ran.result["replicas"].sum() * config["run"]["time"]
        ratios.append(simulated / ran.seconds / (_TEXTBOOK_TIME / seconds))
    return ratios


def trails() -> None:
    ends = "0.05:1:20"
    # Replicas that share a pack are correlated. Measure by how much, once they have settled.
    settled = run(open_tasep(ends, ends, burn_in=2e4, time=2e4, replicas=32))
    factor = max(inflation(settled).mean(), 1.0)
    ratios = _ratios(open_tasep(ends, ends, time=6e4, replicas=32))
    print(f"Phase diagram, 20 × 20 points, raw: {spread(ratios)}")
    print(f"  inflation {factor:.2f}, effective {spread([ratio / factor for ratio in ratios])}")
    single = open_tasep(0.6, 0.7, time=1.5e7, replicas=1)
    run(single, "--set", "time=1e5")  # compiles
    print(f"One trail: {spread(_ratios(single))}")
