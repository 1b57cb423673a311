"""The images and the measured tables of docs/gallery/trails.md."""

from collections.abc import Iterator, Mapping

import numpy as np
from estimates import Estimate
from matplotlib.figure import Figure
from tables import markdown

import antsim
from antsim.results.result import Result
from antsim.theory.curves import exact_columns


def trail_figures(results: Mapping[str, Result]) -> Iterator[tuple[str, Figure]]:
    yield "open-tasep", antsim.plot(results["open-tasep"], kind="profile", point=range(4))
    yield "open-solvable", antsim.plot(results["open-solvable"], kind="phases")
    yield "bottleneck", antsim.plot(results["bottleneck"])
    yield "bottleneck-jam", antsim.plot(results["bottleneck"], kind="profile", point=[1, 6, 9, 13])
    yield "slow-bond", antsim.plot(results["slow-bond"])


def trail_tables(results: Mapping[str, Result]) -> dict[str, str]:
    header = ["Phase", "Points", "Median excess of j", "rms of excess/error", "Median miss of ρ"]
    longer = results["open-maximal-current"]
    lengths = ["L", *map(str, longer["length"])]
    return {
        "phases": markdown(header, _by_phase(results["open-solvable"])),
        "lengths": markdown(lengths, [["Excess of j, in %", *_by_length(longer)]]),
    }


def _prediction(result: Result) -> dict[str, np.ndarray]:
    return exact_columns(result.job.sweep, "extremal-current")


def _by_phase(result: Result) -> Iterator[list[str]]:
    predicted, quarter = _prediction(result), result["length"][0] // 4
    excess = result["current"] - predicted["current"]
    bulk = [point.observable("profile").mean[quarter:-quarter].mean() for point in result.points]
    for phase in dict.fromkeys(predicted["phase"]):
        own = (predicted["phase"] == phase) & result["error_reliable"]
        yield [
            phase,
            str(own.sum()),
            f"{np.median((excess / predicted['current'])[own]):.2%}",
            f"{np.sqrt(np.mean((excess / result['current_error'])[own] ** 2)):.1f}",
            f"{np.median(abs(bulk - predicted['bulk_density'])[own]):.4f}",
        ]


def _by_length(result: Result) -> list[str]:
    percent = 100 / _prediction(result)["current"]
    excess = map(Estimate, percent * result["current"] - 100, percent * result["current_error"])
    marks = np.where(result["error_reliable"], "", " (flagged)")
    return [f"{value}{mark}" for value, mark in zip(excess, marks, strict=True)]
