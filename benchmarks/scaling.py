"""What checkpoints, long trajectories and large sweeps cost."""

import statistics

from harness import DENSE, ROUNDS, job, net_run, run, start_up

from antsim.runner.run import CHECKPOINT_INTERVAL


def checkpoints() -> None:
    """At the default interval the cost is lost in noise, so it is measured at a far shorter one."""
    interval = 0.1
    for length, time in ((10**3, 2e6), (10**7, 80)):
        config = job(DENSE, 0.5, length, time=time, replicas=1, engine="random-sequential")
        config["output"] = {"sample_interval": time / 10}
        idle, each = start_up(config).seconds, []
        for _ in range(ROUNDS):
            never = run(config, "--checkpoint-interval", "1h").seconds - idle
            often = run(config, "--checkpoint-interval", str(interval)).seconds - idle
            each.append((often - never) / never * interval)  # seconds for one checkpoint
        cost, worst = statistics.median(each), max(each)
        print(
            f"Checkpoints, L = {length:.0e}: {1e3 * cost:.2g} ms each; at the default interval "
            f"{cost / CHECKPOINT_INTERVAL:.3%}, at worst {worst / CHECKPOINT_INTERVAL:.3%}"
        )


def trajectory() -> None:
    for frames in (5_000, 50_000):
        config = job(DENSE, 0.5, 10**5, time=frames / 10, replicas=1, engine="random-sequential")
        config["output"] = {"sample_interval": 0.1, "trajectories": 1}
        ran = run(config)
        print(
            f"Trajectory of {frames / 1e4:g} GB, {ran.result.path.stat().st_size / 1e9:.2f} GB on "
            f"disk: {ran.seconds:.1f} s, peak memory {ran.peak_bytes / 1e6:.0f} MB"
        )
        ran.result.path.unlink()


def points() -> None:
    for count in (1000, 3000, 10_000):
        config = job(DENSE, f"0.05:0.95:{count}", time=100, replicas=8, engine="random-sequential")
        ran = net_run(config)
        print(
            f"{count} points: {ran.seconds:.1f} s and {ran.peak_bytes / 1e6:.0f} MB, "
            f"{1e3 * ran.seconds / count:.2f} ms and {ran.peak_bytes / count / 1e3:.1f} kB a point"
        )
