"""The figure that a kind of plot draws on: its panels, its title and its legend."""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from antsim.errors import InputError
from antsim.model.course import ceil_div
from antsim.plots.curves import Palette
from antsim.plots.labels import plain
from antsim.plots.legend import add_legend, legend_entries
from antsim.plots.request import Request

WIDTH = 7.0  # inches: two columns of a journal


def check_room(kind: str, panels: int, most: int, advice: str) -> None:
    if panels > most:
        raise InputError(f"--kind {kind}: has room for {most} panels, not {panels}. {advice}")


class Sheet:
    """`count` panels in rows of `across`, and under them a flat one if there are residuals."""

    def __init__(
        self,
        request: Request,
        height: float,  # in inches
        count: int = 1,
        across: int = 1,
        has_residuals: bool = False,
    ) -> None:
        self._title = request.title
        self.figure = Figure(figsize=(WIDTH, height), layout="constrained")
        ratios = [3] * ceil_div(count, across) + ([1] if has_residuals else [])
        grid = self.figure.add_gridspec(len(ratios), across, height_ratios=ratios)
        self.panels = [self.figure.add_subplot(grid[index]) for index in range(count)]
        if has_residuals:
            self.panels.append(self.figure.add_subplot(grid[-1, :], sharex=self.panels[0]))

    def finish(self, palette: Palette) -> Figure:
        """Name the curves, and explain the marks that are drawn."""
        add_legend(self.figure, *legend_entries(self.panels, palette))
        return self.finish_with_key(palette.title, ())

    def finish_with_key(self, title: str, key: Sequence[Artist]) -> Figure:
        """For a map, whose legend is one row of labelled artists."""
        if self._title is not None:
            title = plain(self._title)
        self.figure.suptitle(title, wrap=True).set_visible(bool(title))
        if key:
            self.figure.legend(handles=key, loc="outside lower center", ncols=len(key))
        return self.figure
