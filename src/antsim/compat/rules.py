"""The rules of each `run.auto_version`. Old ones keep their numbers for ever."""

from antsim.model.rules import Rules

_RELEASE_1_0 = Rules(
    version=1,
    engines=("rejection-free", "random-sequential", "multispin", "parallel"),
    mixes_starts=False,
    spreads_over_groups=False,
    widens_variance_error=False,
    digest_suffix="",
)

RULES = {rules.version: rules for rules in (_RELEASE_1_0, Rules())}
