"""The rules of each `run.auto_version`. Old ones keep their numbers for ever."""

from dataclasses import replace

from antsim.model.rules import Rules

_RELEASE_1_1 = Rules(
    version=2,
    digest_suffix="-2",
    engine_table="antsim.compat.engine_costs",
    engines=("rejection-free", "random-sequential", "multispin", "passage", "parallel"),
    pack_margin=1.5,
    has_previews=False,
    most_bundled_packs=1,
    most_coins=0,
    sizer="antsim.compat.sizer_2",
    widest_top_up=1,
    fewest_mixed_replicas=4,
    mixes_added_replicas=False,
    stationary_aim=0.75,
    top_up_aim=0.85,
    fewest_intervals=100,
    bounds_rounds=False,
    can_stop_at_branches=False,
    parts_extensions=False,
    guards_reported_run=False,
    knows_slow_modes=False,
    allows_for_unseen_state=False,
    evens_time_rows=False,
)
_RELEASE_1_0 = replace(
    _RELEASE_1_1,
    version=1,
    digest_suffix="",
    engines=("rejection-free", "random-sequential", "multispin", "parallel"),
    mixes_starts=False,
    spreads_over_groups=False,
    widens_variance_error=False,
)

RULES = {rules.version: rules for rules in (_RELEASE_1_0, _RELEASE_1_1, Rules())}
