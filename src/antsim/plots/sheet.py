"""Where a kind of plot draws: the panels, title and legend of a figure, or the caller's axes."""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from antsim.errors import InputError
from antsim.model.course import ceil_div
from antsim.plots.curves import Palette
from antsim.plots.labels import CHARACTERS_PER_INCH, plain, printed_length, wrapped
from antsim.plots.legend import Entry, add_axes_legend, add_legend, legend_entries
from antsim.plots.request import Request

WIDTH = 7.0  # inches: two columns of a journal
_NARROWEST_FOR_A_ROW = 5.0  # in a narrower figure, the panels are stacked


def check_room(kind: str, panels: int, most: int, advice: str) -> None:
    if panels > most:
        raise InputError(
            f"a plot of the kind {kind} has room for {most} panels, not {panels}. {advice}"
        )


class Sheet:
    """`count` panels in rows of `across`, and under them a flat one if there are residuals.

    The caller's axes stand in for the first panels. The others are then drawn, but never seen.
    """

    def __init__(
        self,
        request: Request,
        height: float,  # in inches, at the full width
        count: int = 1,
        across: int = 1,
        has_residuals: bool = False,
    ) -> None:
        self._request = request
        width = request.width or WIDTH
        if width < _NARROWEST_FOR_A_ROW:
            across, height = 1, 0.7 + 1.9 * count + (0.8 if has_residuals else 0)
        self.across = across
        self.figure = Figure(figsize=(width, height), layout="constrained")
        ratios = [3] * ceil_div(count, across) + ([1] if has_residuals else [])
        grid = self.figure.add_gridspec(len(ratios), across, height_ratios=ratios)
        own = [self.figure.add_subplot(grid[index]) for index in range(count)]
        if has_residuals:
            own.append(self.figure.add_subplot(grid[-1, :]))
        self._given = request.ax[: len(own)]
        self.panels = [*self._given, *own[len(self._given) :]]

    def share_x(self) -> None:
        """Give all panels the x axis of the first. The caller's axes are left as they are."""
        if not self._given:
            for axes in self.panels[1:]:
                axes.sharex(self.panels[0])

    def label_x(self, label: str) -> None:
        """Of the shared axis, which is written only once under a stack of panels."""
        is_stacked = self.across == 1 and not self._given
        for axes in self.panels:
            if is_stacked and axes is not self.panels[-1]:
                axes.tick_params(which="both", labelbottom=False)
                continue
            inches = axes.bbox.width / axes.figure.dpi
            fits = printed_length(label) <= CHARACTERS_PER_INCH * inches
            axes.set_xlabel(label if fits else label.replace(": ", ":\n"))

    def finish(self, palette: Palette) -> Figure:
        """Name the curves, and explain the marks that are drawn."""
        return self._finish(palette.title, *legend_entries(self._given or self.panels, palette))

    def finish_with_key(self, title: str, key: Sequence[Artist]) -> Figure:
        """For a map, whose legend is a few labelled artists."""
        return self._finish(title, [], [(artist, str(artist.get_label())) for artist in key])

    def _finish(self, shared: str, curves: list[Entry], marks: list[Entry]) -> Figure:
        if not self._given:
            title = self._title(shared, self.figure.get_figwidth())
            # Matplotlib's own wrapping suits a user's text, but could break a formula.
            is_given = self._request.title is not None
            self.figure.suptitle(title, wrap=is_given).set_visible(bool(title))
            add_legend(self.figure, curves, marks)
            return self.figure
        first = self._given[0]
        figure = first.figure.figure  # the axes may be in a subfigure
        if title := self._title(shared, first.bbox.width / figure.dpi):
            first.set_title(title, fontsize=8)
        add_axes_legend(self._given, curves, marks)
        return figure

    def _title(self, shared: str, inches: float) -> str:
        given, characters = self._request.title, CHARACTERS_PER_INCH * inches
        title = wrapped(shared, characters) if given is None else plain(given)
        return "\n".join(filter(None, [title, *self._request.remarks]))
