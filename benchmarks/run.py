"""Run the benchmarks, or those named: `python benchmarks/run.py [NAME…]`. Keep the machine idle."""

import sys

import detecting
import observing
import passage_speed
import revision
import scaling
import speed
import trails

BENCHMARKS = {
    function.__name__: function
    for function in (
        passage_speed.passage,
        speed.scalar,
        speed.multispin,
        speed.parallel,
        speed.headline,
        trails.trails,
        speed.workers,
        speed.lengths,
        speed.exact,
        speed.auto,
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
    names = sys.argv[1:] or BENCHMARKS
    if unknown := [name for name in names if name not in BENCHMARKS]:
        sys.exit(f"No benchmark {unknown[0]}. Use {', '.join(BENCHMARKS)}.")
    for name in names:
        BENCHMARKS[name]()
        sys.stdout.flush()
