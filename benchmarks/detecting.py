"""What two detectors on a ring of 1000 cells cost, on the same engine. The aim is at most 1.3×."""

from harness import DENSE, PARALLEL, ROUNDS, TASEP, TRAIL, job, run, spread


def detectors() -> None:
    configs = {
        "TASEP": job(TASEP, 0.5, time=8e5, replicas=8, engine="passage"),
        "Trail": job(TRAIL, 0.3, time=1e6, replicas=8, engine="passage"),
        "Dense": job(DENSE, 0.5, time=3e4, replicas=8, engine="rejection-free"),
        "Parallel": job(PARALLEL, 0.3, time=4e6, replicas=8),
        "Parallel TASEP": job(PARALLEL | {"q": 0.75}, 0.5, time=4e6, replicas=8),
    }
    for name, plain in configs.items():
        detecting = plain | {"output": {"detectors": [300, 260]}}
        for config in (plain, detecting):  # compile both kernels
            run(config, "--set", "time=1")
        ratios = []
        for _ in range(ROUNDS):
            without, found = run(plain), run(detecting)
            ratios.append(found.seconds / without.seconds)
        passages = found.result.points[0].read("passage_count").sum()
        print(
            f"{name}: {passages:,} passages, {spread(ratios)} the {without.seconds:.2f} s without"
        )
