"""Whole commands, with start-up and writing, side by side with a release or with C++."""

import shutil
import sys
import tomllib
from collections.abc import Callable, Mapping, Sequence
from statistics import median

import numpy as np
from harness import (
    DENSE,
    DIAGRAM,
    PARALLEL,
    ROOT,
    SCRATCH,
    TASEP,
    TRAIL,
    Config,
    Run,
    Timing,
    job,
    on_one_core,
    run,
    spread,
    timed,
    yardstick,
)
from revision import OWN, compile_for, other_name, other_source
from speed import inflation
from trails import open_tasep

Source = Mapping[str, str]

ONE_CURVE = job(DENSE, DIAGRAM, precision=1e-3)
FOUR_CURVES = job(DENSE | {"Q01": [-0.8, -0.85, -0.9, -0.99]}, DIAGRAM, precision=1e-3)
CHOWDHURY_DIAGRAM = job(TRAIL, DIAGRAM, time=3e3, replicas=32)


def _defaults(config: Config) -> Config:
    """Without the `burn_in` that `job` sets."""
    return config | {
        "run": {key: value for key, value in config["run"].items() if key != "burn_in"}
    }


def _report(name: str, pairs: Sequence[tuple[Timing | Run, Timing | Run]]) -> None:
    """Each pair is the other revision's run, and this one's."""
    other, own = (median(each.seconds for each in side) for side in zip(*pairs, strict=True))
    peaks = [max(each.peak_bytes for each in side) / 1e6 for side in zip(*pairs, strict=True)]
    print(
        f"{name}: {own:.3g} s against {other:.3g} s, "
        f"{spread([old.seconds / new.seconds for old, new in pairs])} the speed of {other_name()}; "
        f"peak memory {peaks[1]:.0f} against {peaks[0]:.0f} MB"
    )


def _in_turns(name: str, measure: Callable[[Source], Timing | Run], rounds: int) -> None:
    _report(name, [(measure(other_source()), measure(OWN)) for _ in range(rounds)])


def _compare(name: str, config: Config, rounds: int) -> None:
    compile_for(config)
    _in_turns(name, lambda source: run(config, variables=source), rounds)


def empty() -> None:
    _compare("Next to nothing to do", job(TASEP, 0.5, 10, time=1, replicas=2), 5)


def one_curve() -> None:
    config = _defaults(ONE_CURVE)
    _compare("One curve", config, 11)
    runs = [run(config, variables=OWN) for _ in range(3)]
    result = runs[-1].result
    # For how long one ring must run to reach each point's error, with no burn-in.
    times = result["replicas"] * result["time"] / inflation(runs[-1])
    for program, time in (("textbook", 3e3), ("tuned", 2e4)):
        needed = [np.dot(yardstick(program, config, time)[1], times) / time for _ in runs]
        ratios = [seconds / ran.seconds for seconds, ran in zip(needed, runs, strict=True)]
        print(f"  {program}.cpp needs {median(needed):.3g} s for the same errors: {spread(ratios)}")


def four_curves() -> None:
    _compare("Four curves", _defaults(FOUR_CURVES), 3)


def paper() -> None:
    compile_for(_defaults(ONE_CURVE))
    command = on_one_core([sys.executable, ROOT / "benchmarks" / "paper_curves.py", SCRATCH])

    def measure(source: Source) -> Timing:
        for earlier in SCRATCH.glob("diagram-*.h5"):  # a run would take its auto_version from them
            earlier.unlink()
        return timed(command, source)

    _in_turns("Paper", measure, 1)
    print(" ", (SCRATCH / "log").read_text().splitlines()[-1])


def cold() -> None:
    """With an empty cache of kernels, on two cores. The peak is that of the largest process."""
    for name, config in (("Cold", ONE_CURVE), ("Cold Chowdhury diagram", CHOWDHURY_DIAGRAM)):

        def measure(source: Source, config: Config = config) -> Run:
            cache = SCRATCH / "empty-cache"
            shutil.rmtree(cache, ignore_errors=True)
            variables = {**source, "NUMBA_CACHE_DIR": str(cache)}
            return run(_defaults(config), workers=2, variables=variables)

        _in_turns(name, measure, 1)


def many_digits() -> None:
    model = PARALLEL | {"q": 0.3, "Q": 0.7, "f": 0.1}
    _compare("Parallel, many binary digits", job(model, DIAGRAM, time=2e4, replicas=64), 2)


def auto_diagram() -> None:
    """`rejection-free` is left out, since it takes several times as long as the others."""
    for replicas, time in ((32, 3e3), (8, 2e4)):
        engines = ("auto", "multispin", "passage", "random-sequential")
        configs = {e: job(TRAIL, DIAGRAM, time=time, replicas=replicas, engine=e) for e in engines}
        for config in configs.values():
            compile_for(config, [OWN])
        best = min(engines[1:], key=lambda engine: run(configs[engine], variables=OWN).seconds)
        pairs = [[run(configs[e], variables=OWN).seconds for e in ("auto", best)] for _ in range(3)]
        print(
            f"auto on a Chowdhury diagram with {replicas} replicas: "
            f"{median(auto for auto, _ in pairs):.3g} s, "
            f"{spread([auto / by_hand for auto, by_hand in pairs])} the time of {best}"
        )


def _against_textbook(name: str, config: Config, ring: Config, time: float, rounds: int) -> None:
    """The textbook runs one ring for a short time. Its seconds are scaled to all replicas' time."""
    compile_for(config)
    pairs, ratios = [], []
    for _ in range(rounds):
        pairs.append((run(config, variables=other_source()), ran := run(config, variables=OWN)))
        simulated = (ran.result["replicas"] * ran.result["time"]).sum()
        ratios.append(yardstick("textbook", ring, time)[1].sum() * simulated / time / ran.seconds)
    _report(name, pairs)
    print(f"  {spread(ratios)} the speed of textbook.cpp")


def long_tasep() -> None:
    config = job(TASEP, 0.5, 10**6, time=3000, replicas=1)
    _against_textbook("TASEP, L = 10⁶", config, config, 50, 7)


def phase_diagram() -> None:
    config = open_tasep("0.05:1:20", "0.05:1:20", time=1e4, replicas=32)
    _against_textbook("The open TASEP's phase diagram", config, job(TASEP, 0.5, 200), 3e5, 2)


def _outcome(ran: Run) -> str:
    result = ran.result
    is_met = result["precision_met"].astype(bool)
    has_both = np.isfinite(result["current_from_jam"] + result["current_from_even"])
    return (
        f"{is_met.sum()} of {len(is_met)} points meet the target, and "
        f"{(has_both & ~is_met).sum()} of the other {(~is_met).sum()} have both branches"
    )


def _figure_of_2002() -> Config:
    return tomllib.loads((ROOT / "configs" / "chowdhury-2002.toml").read_text(encoding="utf-8"))


def figure() -> None:
    """The other revision gets `max_time = 1e6`, without which release 1.1 does not end."""
    config = _figure_of_2002()
    compile_for(config)
    limited = run(config, "--set", "run.max_time=1e6", variables=other_source())
    ran = run(config, variables=OWN)
    _report("Figure", [(limited, ran)])
    print(f"  {_outcome(ran)}")


def continuous_figure() -> None:
    config = _figure_of_2002()
    config["model"]["name"] = "chowdhury"
    compile_for(config, [OWN])
    ran = run(config, variables=OWN)
    print(f"Figure in continuous time: {ran.seconds:.3g} s; {_outcome(ran)}")


COMMANDS = (
    *(empty, one_curve, four_curves, paper, cold, many_digits, auto_diagram),
    *(long_tasep, phase_diagram, figure, continuous_figure),
)
