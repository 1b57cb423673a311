"""What `run.auto_version` can change. The defaults are the newest rules; `compat/` has the old."""

from dataclasses import dataclass

AUTO_VERSION = 2


@dataclass(frozen=True)
class Rules:
    version: int = AUTO_VERSION
    engines: tuple[str, ...] | None = None  # that `auto` may choose, if not all
    mixes_starts: bool = True  # whether `auto` starts half in a jam, where no better is known
    # Whether a run that continues multispin rings takes few from each group, and keeps them apart.
    spreads_over_groups: bool = True
    widens_variance_error: bool = True  # so that it covers the skewed interval of `hop_variance`
    digest_suffix: str = "-2"  # of the digest of a result that is continued
