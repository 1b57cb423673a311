"""Regenerate the images and the measured tables of docs/paper.md."""

import argparse
from pathlib import Path

from pictures import draw_all
from runs import simulate
from tables import measured_tables, with_tables

from antsim import AntsimError

ROOT = Path(__file__).resolve().parents[1]
BUILD, IMAGES, PAGE = ROOT / "build/figures", ROOT / "docs/figures", ROOT / "docs/paper.md"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, metavar="N", help="threads (default: all cores)")
    parser.add_argument(
        "--reuse", action="store_true", help="keep the results that build/figures already holds"
    )
    arguments = parser.parse_args()
    for folder in (BUILD, IMAGES):
        folder.mkdir(parents=True, exist_ok=True)
    results = simulate(BUILD, arguments.workers, arguments.reuse)
    draw_all(results, BUILD, IMAGES)
    tables = measured_tables(results)
    PAGE.write_text(with_tables(PAGE.read_text("utf-8"), tables), "utf-8")
    print(*tables.values(), sep="\n\n")


if __name__ == "__main__":
    try:
        main()
    except AntsimError as error:
        raise SystemExit(f"Error: {error}") from None
