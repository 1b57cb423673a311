"""Write a figure. It may take the place of an older one, and of nothing else."""

import io
import logging
import mmap
import re
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from PIL.Image import Image

from antsim.errors import InputError
from antsim.files import check_writable, replacing
from antsim.plots.style import styled
from antsim.version import __version__

DPI, _NOTEBOOK_DPI = 300, 110
_SIGNATURE = "Drawn by antsim"
_CREATOR = f"{_SIGNATURE} {__version__}"


class _Format(NamedTuple):
    opening: bytes  # a pattern for how matplotlib begins the file
    metadata: dict[str, Any]  # without a date, so that the same data give the same bytes


_SVG_OPENING = rb"<\?xml[^>]*>\s*<!DOCTYPE svg[^>]*>\s*<svg[^>]*>\s*<metadata>"
_FORMATS = {
    ".png": _Format(b"\x89PNG", {"Software": _CREATOR}),
    ".pdf": _Format(b"%PDF-1.4\n%\xac\xdc \xab\xba", {"Creator": _CREATOR, "CreationDate": None}),
    ".svg": _Format(_SVG_OPENING, {"Creator": _CREATOR, "Date": None}),
}
_GIF = _Format(b"GIF89a", {"comment": _CREATOR})
_MISSING_LETTER = "Glyph .* missing|Matplotlib currently does not support"

# While it embeds them in a PDF, fontTools complains of the dates in matplotlib's own fonts.
logging.getLogger("fontTools.ttLib.tables._h_e_a_d").setLevel(logging.ERROR)


def check_plot_path(path: Path, is_animated: bool = False) -> None:
    format = _GIF if is_animated else _FORMATS.get(path.suffix.lower())
    if format is None:
        raise InputError(f"{path}: the format is unknown. End the name in .png, .pdf or .svg.")
    check_writable(path, overwrite=True)
    if path.exists() and path.stat().st_size and not _is_our_plot(path, format):
        raise InputError(
            f"{path}: exists and is not a plot that antsim drew. Give another name, or remove it."
        )


def save(figure: Figure, path: Path, dpi: int = DPI) -> None:
    check_plot_path(path)
    suffix = path.suffix.lower()
    with styled(), replacing(path) as temporary, warnings.catch_warnings():
        # A letter that the font lacks shows as a box, which says so well enough.
        warnings.filterwarnings("ignore", _MISSING_LETTER)
        figure.savefig(temporary, format=suffix[1:], dpi=dpi, metadata=_FORMATS[suffix].metadata)


def save_animation(frames: Iterator[Image], path: Path, milliseconds: list[int]) -> None:
    """Write a GIF that shows each frame for its time, and repeats for ever."""
    check_plot_path(path, is_animated=True)
    with replacing(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", _MISSING_LETTER)
        options = {"save_all": True, "duration": milliseconds, "loop": 0, **_GIF.metadata}
        next(frames).save(temporary, "GIF", append_images=frames, **options)


@styled()
def hand_over(figure: Figure) -> Figure:
    """To a caller, who will edit it, save it or look at it in a notebook."""
    # Matplotlib would make the ticks on saving, with the caller's settings.
    figure.draw_without_rendering()
    # A notebook shows a figure by itself only after pyplot has been loaded.
    figure._repr_png_ = partial(_png_bytes, figure)  # type: ignore[attr-defined]
    return figure


@styled()
def _png_bytes(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_NOTEBOOK_DPI)
    return buffer.getvalue()


def _is_our_plot(path: Path, format: _Format) -> bool:
    """A manuscript or a poster that includes a plot has its signature too, but not its opening."""
    try:
        with path.open("rb") as file:
            if not re.match(format.opening, file.read(1000)):
                return False
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
                return content.find(_SIGNATURE.encode()) >= 0
    except OSError:
        return False
