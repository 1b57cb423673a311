"""`antsim.run` and `antsim.load`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from antsim.checkpoint.partial import load_so_far
from antsim.cluster.environment import check_numba_settings
from antsim.cluster.stopping import Stop
from antsim.cluster.team import Team
from antsim.config import parse_duration
from antsim.errors import InputError
from antsim.results.result import Result
from antsim.runner.progress import Reporter
from antsim.runner.run import CHECKPOINT_INTERVAL, Options, Run


def run(
    config: str | Path | Mapping,
    *,
    output: str | os.PathLike[str] | None = None,
    overrides: Sequence[str] = (),
    workers: int | None = None,
    overwrite: bool = False,
    extend: bool = False,
    quiet: bool = False,
    max_wall_time: float | str | None = None,
    checkpoint_interval: float | str = CHECKPOINT_INTERVAL,
) -> Result:
    """Do what `antsim run` does, for a parameter file or a mapping of the same shape.

    Args:
        config: The path of a TOML or YAML file, or its sections as a mapping.
        output: The result file. By default `output.path`, or the file's stem with `.h5`.
        overrides: Texts such as "run.time=1e5", each of which replaces a key.
        workers: Threads. By default, all allocated cores.
        overwrite: Replace another result, once the new one is whole.
        extend: Keep the work of the result or the unfinished run, and do what `config` adds.
        quiet: Print only warnings.
        max_wall_time: Seconds, or a text such as "1h30m", after which to stop at a checkpoint.
        checkpoint_interval: Seconds between snapshots.

    Returns:
        The result. `result["current"]` has one value for each point, in hops per cell and time.

    Raises:
        InputError: For bad input.
        Stopped: If the run stopped early. The same call resumes it.
    """
    options = Options(overrides, None, workers, overwrite, quiet, extend=extend)
    return complete(config, options, output, max_wall_time, checkpoint_interval)


def complete(
    config: str | Path | Mapping,
    options: Options,
    output: str | os.PathLike[str] | None,
    max_wall_time: float | str | None,
    checkpoint_interval: float | str,
) -> Result:
    """Check the arguments as the caller gave them, run the job, and open its result."""
    workers, quiet = options.workers, options.quiet
    if workers is not None and (not hasattr(workers, "__index__") or workers < 1):
        raise InputError(f"workers = {workers!r}: must be a whole number of at least 1.")
    check_numba_settings()
    interval = parse_duration(str(checkpoint_interval), "checkpoint_interval")
    stop = Stop(
        None if max_wall_time is None else parse_duration(str(max_wall_time), "max_wall_time")
    )
    path = None if output is None else Path(output)
    options = replace(options, output=path, checkpoint_interval=interval)
    with stop.on_signals():
        path = Run(config, options, stop, Team()).complete()
        assert path is not None
        # Signals are still held here: h5py runs finalizers, in which Python drops a Ctrl-C.
        result = Result(path)
        for line in result.warnings:
            Reporter().warn(line)
        for line in result.notes:
            Reporter(quiet).note(line)
    return result


def load(path: str | os.PathLike[str], *, partial: bool = False) -> Result:
    """Open a result. `result["current"]` is a column, and `result.points[i]` has the rest.

    With `partial`, a live or stopped run gives its values so far; see the column `finished`.
    """
    return load_so_far(path) if partial else Result(path)
