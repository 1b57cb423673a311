"""`antsim.lifetimes`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from antsim.api.running import complete
from antsim.config.sections.lifetimes import lifetimes_options
from antsim.results.result import Result
from antsim.runner.run import CHECKPOINT_INTERVAL, Options


def lifetimes(
    parameters: str | Path | Mapping,
    *,
    output: str | os.PathLike[str] | None = None,
    error: float | None = None,
    gaps: Sequence[int] | None = None,
    overrides: Sequence[str] = (),
    workers: int | None = None,
    overwrite: bool = False,
    quiet: bool = False,
    max_wall_time: float | str | None = None,
    checkpoint_interval: float | str = CHECKPOINT_INTERVAL,
) -> Result:
    """Do what `antsim lifetimes` does. The arguments that are not listed are those of `run`.

    Args:
        parameters: The path of a TOML or YAML file, or its sections as a mapping.
        output: The result file. By default that of `run`, with "-lifetimes" added to its stem.
        error: The standard error wanted for log₁₀ of each lifetime. By default 0.15.
        gaps: The largest gaps that define the two states, as (low, high). By default, for each
            point the most common of each state.

    Returns:
        The result, with columns such as `result["log10_lifetime_jam"]` and `result["current"]`.

    Raises:
        InputError: For bad input, and for trails and slow cells.
        Stopped: If the run stopped early. The same call resumes it.
    """
    own = lifetimes_options(error, gaps, prefix="")
    options = Options(overrides, None, workers, overwrite, quiet, lifetimes=own)
    return complete(parameters, options, output, max_wall_time, checkpoint_interval)
