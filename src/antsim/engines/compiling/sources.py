"""The source files that can change a kernel's machine code."""

import hashlib
import re
import sys
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
# Parsing the files would take longer than loading the kernel.
_IMPORT = re.compile(r"^ *from antsim\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def digest_of_sources(module: str) -> str:
    """Of the module, and of all that it imports from `engines` and from its own package."""
    first = Path(str(sys.modules[module].__file__))
    packages = ("engines", *module.split(".")[1:2])
    found, unread = {first}, [first]
    while unread:
        imported = _imported_files(unread.pop(), packages)
        unread += imported - found
        found |= imported
    return hashlib.sha256("".join(sorted(map(_text, found))).encode()).hexdigest()


@cache
def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


@cache
def _imported_files(path: Path, packages: tuple[str, ...]) -> set[Path]:
    files = set()
    for module, names in _IMPORT.findall(_text(path)):
        parts = module.split(".")
        if parts[0] not in packages:
            continue
        place = _PACKAGE.joinpath(*parts)
        if place.is_dir():
            files |= {place / f"{name}.py" for name in ["__init__", *re.findall(r"\w+", names)]}
        else:
            files.add(place.with_suffix(".py"))
    return {file for file in files if file.exists()}
