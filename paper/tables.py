"""The measured tables of docs/gallery/paper.md, and their places in it."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from claims import Results, claims, is_clustered
from estimates import by_curve, largest_gaps

import antsim
from antsim.model.rates import PARAMETERS
from antsim.results.result import Result

CLUSTER_RUNS = (
    "loose-cluster",
    "cluster-continuous",
    "cluster-solvable",
    "parallel-fast-evaporation",
    "spacetime-fast-evaporation",
    "parallel-slow-evaporation",
    "spacetime-slow-evaporation",
    "cluster-from-jam",
    "cluster-long",
)
CLAMP_RUNS = ("clamp", "clamp-slow-evaporation")
CLAMP_DENSITIES = (0.05, 0.25, 0.5, 0.75, 0.95)


def measured_tables(results: Results) -> dict[str, str]:
    verdicts = [
        (claim.statement, claim.measured, "holds" if claim.holds else "**does not hold**")
        for claim in claims(results)
    ]
    return {
        "claims": markdown(["Claim", "Measured", "Verdict"], verdicts),
        "clusters": markdown(
            [
                "Model",
                "q, Q, f",
                "Ants",
                "Start",
                "Burn-in",
                "Rings with a cluster",
                "Largest gap, median",
                "Density in the cluster",
            ],
            [_cluster_row(results[name]) for name in CLUSTER_RUNS],
        ),
        "clamp": markdown(
            ["f", "q01", "Q01", *(f"ρ = {density:g}" for density in CLAMP_DENSITIES)],
            [row for name in CLAMP_RUNS for row in _clamp_rows(results[name])],
        ),
    }


def with_tables(page: str, tables: Mapping[str, str]) -> str:
    """Replace what stands between each table's two marker comments."""
    for name, table in tables.items():
        begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
        found = re.search(f"{begin}.*?{end}", page, re.DOTALL)
        if found is None:
            raise SystemExit(f"Error: the page lacks the comments {begin} and {end}.")
        page = page.replace(found[0], f"{begin}\n\n{table}\n\n{end}")
    return page


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _cluster_row(result: Result) -> list[str]:
    job, length, ants = result.job, result["length"][0], result["ants"][0]
    gaps, clustered = largest_gaps(result), is_clustered(result)
    return [
        f"`{result['model'][0]}`",
        ", ".join(f"{result[key][0]:g}" for key in ("q", "Q", "f")),
        str(ants),
        str(job.sweep.initial),
        f"{job.burn_in:,.0f}",
        f"{clustered.sum()} of {len(clustered)}",
        f"{np.median(gaps) / (length - ants):.0%}",
        f"{np.median(ants / (length - gaps[clustered])):.2f}" if clustered.any() else "",
    ]


def _clamp_rows(result: Result) -> Iterable[list[str]]:
    sweep = {key: list(dict.fromkeys(result[key].tolist())) for key in (*PARAMETERS, "density")}
    exact = antsim.exact(**sweep, length=int(result["length"][0]))["current"]
    shown = np.isin(sweep["density"], CLAMP_DENSITIES)
    ratios = by_curve(result, result["current"] / exact)[:, shown]
    parameters = [by_curve(result, result[key])[:, 0] for key in ("f", "q01", "Q01")]
    for *values, row in zip(*parameters, ratios, strict=True):
        yield [f"{value:g}" for value in values] + [f"{ratio:.3f}" for ratio in row]
