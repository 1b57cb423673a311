"""The images of docs/gallery/paper.md."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image  # comes with matplotlib
from runs import CONFIGS, DIAGRAMS

import antsim
from antsim.plots.curves import Table
from antsim.plots.diagram import diagram
from antsim.plots.observable import measured_curve, observable
from antsim.plots.regime import regime
from antsim.plots.saving import save
from antsim.plots.spacetime import spacetime
from antsim.results.result import Result

PAGE_DPI = 160  # leaves a pixel for each of a ring's 1000 cells
PAGE_COLOURS = 256


def figures(results: Mapping[str, Result]) -> Iterator[tuple[str, Figure]]:
    plain = ("tasep", *DIAGRAMS, "rna-polymerase", "two-branches")
    names = (*plain, "chowdhury-parallel", "bus-route", "clamp")
    tables = {name: Table.of(results[name]) for name in names}
    for name in plain:
        yield name, diagram([tables[name]])
    yield "regime", regime([tables[name] for name in DIAGRAMS])
    for name, approximations in (
        ("chowdhury-parallel", ["zero-range"]),
        ("bus-route", ["mean-field", "zero-range"]),
    ):
        yield name, diagram([tables[name]], approximations=approximations)
    reverse = antsim.exact(CONFIGS / "clamp.toml", negative_rates="reverse", density="0:1:101")
    yield "clamp", diagram([tables["clamp"], Table("reverse", reverse)])
    curves = [measured_curve(point, "correlation") for point in results["observables"].points]
    yield "correlation", observable(curves, "correlation")
    for name in ("spacetime-fast-evaporation", "spacetime-slow-evaporation"):
        yield name, spacetime(results[name].points)
    pair = [results[name].points[0] for name in ("loose-cluster", "cluster-continuous")]
    yield "loose-cluster", spacetime(pair)


def draw_all(named: Iterable[tuple[str, Figure]], build: Path, images: Path) -> None:
    """A PDF of each for print, and a PNG with few colours, which is small enough to commit."""
    for name, figure in named:
        save(figure, build / f"{name}.pdf")
        save(figure, build / f"{name}.png", PAGE_DPI)
        with Image.open(build / f"{name}.png") as image:
            small = image.convert("RGB").quantize(PAGE_COLOURS, Image.Quantize.MEDIANCUT)
        small.save(images / f"{name}.png", optimize=True)
