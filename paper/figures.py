"""Regenerate the images and the measured tables of the manual."""

import argparse
from pathlib import Path

from lifetimes import lifetime_figures, lifetime_tables
from pictures import draw_all, figures
from runs import Runs
from studies import study_figures, study_tables
from tables import measured_tables, with_tables
from trails import trail_figures, trail_tables

from antsim import AntsimError

ROOT = Path(__file__).resolve().parents[1]
BUILD, IMAGES = ROOT / "build/figures", ROOT / "docs/gallery/figures"
# What makes the images of each page, and what makes its tables.
PAGES = {
    "paper": (figures, measured_tables),
    "studies": (study_figures, study_tables),
    "lifetimes": (lifetime_figures, lifetime_tables),
    "trails": (trail_figures, trail_tables),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, metavar="N", help="threads (default: all cores)")
    parser.add_argument(
        "--reuse", action="store_true", help="keep the results that build/figures already holds"
    )
    parser.add_argument("--page", choices=PAGES, help="make only this page (default: all)")
    arguments = parser.parse_args()
    for folder in (BUILD, IMAGES):
        folder.mkdir(parents=True, exist_ok=True)
    results = Runs(BUILD, arguments.workers, arguments.reuse)
    for name in [arguments.page] if arguments.page else PAGES:
        page, (make_figures, make_tables) = ROOT / f"docs/gallery/{name}.md", PAGES[name]
        draw_all(make_figures(results), BUILD, IMAGES)
        tables = make_tables(results)
        page.write_text(with_tables(page.read_text("utf-8"), tables), "utf-8")
        print(*tables.values(), sep="\n\n")


if __name__ == "__main__":
    try:
        main()
    except AntsimError as error:
        raise SystemExit(f"Error: {error}") from None
