"""Imports flow one way, as docs/architecture.md says."""

import re
from pathlib import Path

import antsim

LAYERS = [
    ["version", "errors"],
    ["files", "cluster", "compat"],
    ["model"],
    ["theory", "engines", "analysis"],
    ["observers"],
    ["config"],
    ["results"],
    ["planning"],
    ["checkpoint"],
    ["runner", "plots"],
    ["api"],
    ["cli"],
    ["__init__", "__main__"],
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def test_each_part_imports_only_from_earlier_layers():
    package = Path(antsim.__file__).parent
    edges = {
        (path.relative_to(package).parts[0].removesuffix(".py"), imported)
        for path in package.rglob("*.py")
        for imported in re.findall(r"(?:from|import) antsim\.(\w+)", path.read_text())
    }
    assert ("runner", "engines") in edges
    assert {
        (user, used) for user, used in edges if user != used and LEVEL[used] >= LEVEL[user]
    } == set()
