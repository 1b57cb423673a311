"""What `run.auto_version` can change. The defaults are the newest rules; `compat/` has the old."""

from dataclasses import dataclass

AUTO_VERSION = 3


@dataclass(frozen=True)
class Rules:
    version: int = AUTO_VERSION
    digest_suffix: str = "-3"  # of the digest of a result that is continued

    # Engines and starts
    engine_table: str = "antsim.engines.specs"  # the module whose ENGINES give the costs
    engines: tuple[str, ...] | None = None  # that `auto` may choose, if not all in that table
    pack_margin: float = 1.1  # by how much packs must beat the engines that move one ring
    mixes_starts: bool = True  # whether `auto` starts half in a jam, where no better is known
    fewest_mixed_replicas: int = 2  # for that
    mixes_added_replicas: bool = True  # even if the replicas that they join all began alike
    # Whether a run that continues multispin rings takes few from each group, and keeps them apart.
    spreads_over_groups: bool = True
    has_previews: bool = True
    most_bundled_packs: int = 8  # in one unit
    most_coins: int = 3  # see `Course.coins`

    # A run to a precision
    sizer: str = "antsim.planning.sizer"  # the module that sizes runs from a stationary start
    widest_top_up: int = 3  # the size of added groups, over that of the first
    stationary_aim: float = 0.9  # the error that a run is sized for, as a share of the target
    top_up_aim: float = 0.9
    fewest_intervals: int = 10  # of a short run from a stationary start
    bounds_rounds: bool = True  # whether a long run grows in stages
    can_stop_at_branches: bool = True
    parts_extensions: bool = True  # whether unpacked points are then still tasks of their own
    # Whether the reported run outlasts the correlations, and grows if it narrowly fails a check.
    guards_reported_run: bool = True

    # Errors
    widens_variance_error: bool = True  # so that it covers the skewed interval of `hop_variance`
    knows_slow_modes: bool = True  # whether τ allows for marks, ends and slow cells
    allows_for_unseen_state: bool = True  # whether errors cover jams that a run may have missed
    evens_time_rows: bool = True  # of the observables of one replica that was extended in time
