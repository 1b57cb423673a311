"""Run the benchmarks, or those named: `python benchmarks/run.py [NAME…]`. Keep the machine idle.

The name `commands` stands for all those in `commands.py`.
"""

import sys

import commands
import costs
import detecting
import lifetimes
import observing
import passage_speed
import revision
import scaling
import speed
import trails

BENCHMARKS = {
    function.__name__: function
    for function in (
        *commands.COMMANDS,
        passage_speed.passage,
        speed.scalar,
        speed.multispin,
        speed.parallel,
        trails.trails,
        lifetimes.lifetimes,
        speed.workers,
        speed.lengths,
        speed.exact,
        speed.auto,
        costs.costs,
        costs.lanes,
        observing.observed,
        detecting.detectors,
        observing.forecast,
        revision.revision,
        scaling.checkpoints,
        scaling.trajectory,
        scaling.points,
    )
}

if __name__ == "__main__":
    groups = {"commands": [function.__name__ for function in commands.COMMANDS]}
    names = [name for word in sys.argv[1:] or BENCHMARKS for name in groups.get(word, [word])]
    if unknown := [name for name in names if name not in BENCHMARKS]:
        sys.exit(f"No benchmark {unknown[0]}. Use {', '.join([*groups, *BENCHMARKS])}.")
    for name in names:
        BENCHMARKS[name]()
        sys.stdout.flush()
