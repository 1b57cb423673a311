"""What a result of format 1 lacks, and what stands in for it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from antsim.errors import InputError

AUTO_VERSION = 1  # its stored parameters were written before this key existed


def has_whole_config(attributes: Mapping[str, Any]) -> bool:
    return attributes["format_version"] > 1


def engine_revisions(engines: np.ndarray) -> dict[str, int]:
    return dict.fromkeys(sorted(set(engines.tolist())), 1)


def series_errors(mean: np.ndarray) -> tuple[np.ndarray, int]:
    """The errors of the current in time, and their degrees of freedom."""
    return np.full_like(mean, np.nan), 0


def group_starts(final: Any, is_packed: bool) -> np.ndarray:
    """The first replica of each group. A chunk of the dataset `final` is one batch."""
    return np.arange(0, len(final), final.chunks[0] if is_packed else 1)


def refuse_covariance(path: Path) -> NoReturn:
    raise InputError(
        "is of format 1, which does not say which replicas shared a pack",
        file=path,
        advice="Run its parameters (antsim show --config) again; the numbers stay.",
    )
