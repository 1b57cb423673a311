"""Parameter files: reading and checking them, and writing a resolved job back out."""

from antsim.config.load import Config, load_config, parse_job
from antsim.config.resolved import canonical_config, dump_job, job_differences
from antsim.config.sweep_notices import notices
from antsim.config.values.durations import parse_duration

__all__ = [
    "Config",
    "canonical_config",
    "dump_job",
    "job_differences",
    "load_config",
    "notices",
    "parse_duration",
    "parse_job",
]
