"""The images of docs/gallery/paper.md."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image  # comes with matplotlib
from runs import CONFIGS, DIAGRAMS

import antsim
from antsim.plots.saving import save
from antsim.results.result import Result

PAGE_DPI = 160  # leaves a pixel for each of a ring's 1000 cells
PAGE_COLOURS = 256


def figures(results: Mapping[str, Result]) -> Iterator[tuple[str, Figure]]:
    for name in ("tasep", *DIAGRAMS, "rna-polymerase", "two-branches", "chowdhury-2002"):
        yield name, antsim.plot(results[name])
    sets = [antsim.exact(CONFIGS / f"{name}.toml") for name in DIAGRAMS]
    yield "regime", antsim.plot(sets, kind="regime")
    for name, approximations in (
        ("chowdhury-parallel", ["zero-range"]),
        ("bus-route", ["mean-field", "zero-range"]),
    ):
        yield name, antsim.plot(results[name], approximation=approximations)
    reverse = antsim.exact(CONFIGS / "clamp.toml", negative_rates="reverse", density="0:1:101")
    yield "clamp", antsim.plot(results["clamp"], reverse)
    every_point = range(len(results["observables"].points))
    yield "correlation", antsim.plot(results["observables"], kind="correlation", point=every_point)
    for name in ("spacetime-fast-evaporation", "spacetime-slow-evaporation"):
        yield name, antsim.plot(results[name], kind="spacetime")
    pair = [results[name] for name in ("loose-cluster", "cluster-continuous")]
    yield "loose-cluster", antsim.plot(pair, kind="spacetime")


def draw_all(named: Iterable[tuple[str, Figure]], build: Path, images: Path) -> None:
    """A PDF of each for print, and a PNG with few colours, which is small enough to commit."""
    for name, figure in named:
        save(figure, build / f"{name}.pdf")
        save(figure, build / f"{name}.png", PAGE_DPI)
        with Image.open(build / f"{name}.png") as image:
            small = image.convert("RGB").quantize(PAGE_COLOURS, Image.Quantize.MEDIANCUT)
        small.save(images / f"{name}.png", optimize=True)
