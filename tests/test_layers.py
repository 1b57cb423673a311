"""Imports flow one way, as docs/architecture.md says, and form no cycle."""

import ast
import graphlib
from pathlib import Path

import pytest

import antsim

PACKAGE = Path(antsim.__file__).parent
LAYERS = [
    ["version", "errors"],
    ["files", "cluster"],
    ["model"],
    ["theory", "engines", "analysis"],
    ["observers", "switching"],
    ["config"],
    ["results"],
    ["ledger"],
    ["planning"],
    ["checkpoint"],
    ["runner", "plots"],
    ["api"],
    ["cli"],
    ["__init__", "__main__"],
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(path): path for path in PACKAGE.rglob("*.py")}


def imported_by(source):
    """antsim's modules, wherever the import stands: in a function, or for type checkers alone."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import"
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                names.append(whole if whole.removeprefix("antsim.") in MODULES else node.module)
    return {name.removeprefix("antsim.") for name in names if name.startswith("antsim.")}


IMPORTS = {name: imported_by(path.read_text()) for name, path in MODULES.items()}


def reached(module):
    """What a module imports. `compat` has no layer, so what it imports counts for its user."""
    for used in IMPORTS[module]:
        yield from reached(used) if used.startswith("compat") else [used]


def test_each_part_imports_only_from_earlier_layers():
    edges = {
        (user.partition(".")[0], used.partition(".")[0])
        for user in MODULES
        if not user.startswith("compat")
        for used in reached(user)
    }
    assert ("runner", "engines") in edges
    assert {(a, b) for a, b in edges if a != b and LEVEL[b] >= LEVEL[a]} == set()


def test_there_is_no_cycle():
    graphlib.TopologicalSorter(IMPORTS).prepare()
    late = imported_by("def late():\n    from antsim.model import job")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(IMPORTS | {"model.rates": late}).prepare()
