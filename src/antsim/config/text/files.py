"""From a parameter file's bytes to nested dictionaries."""

import codecs
import re
from pathlib import Path

from antsim.config.limits import MAX_TOML_BYTES, MAX_YAML_BYTES
from antsim.config.text.toml_text import parse_toml
from antsim.config.values.setting import refuse

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_BYTE_ORDER_MARKS = {  # UTF-32 first, since one of its marks starts like UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_document(origin: str, path: Path) -> object:
    data = _read_bytes(origin, path)
    if data.startswith(_HDF5_SIGNATURE):
        refuse(
            origin,
            "this is an HDF5 result, not a parameter file. Give a TOML or YAML file here, or "
            "read the result with `antsim show`.",
        )
    _check_size(origin, data, MAX_TOML_BYTES, "a parameter file")
    if "\0" in (text := decode(data)):
        refuse(origin, "this is not a text file. Save the parameters as plain TOML or YAML.")
    if _is_yaml(path, text):
        from antsim.config.text.yaml_text import parse_yaml  # slow to import

        _check_size(origin, data, MAX_YAML_BYTES, "a YAML parameter file")
        document = parse_yaml(origin, text)
    else:
        document = parse_toml(origin, text)
    if document in (None, {}):
        refuse(origin, "the file is empty. `antsim init` lists examples to start from.")
    return document


def _read_bytes(origin: str, path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(MAX_TOML_BYTES + 1)
    except FileNotFoundError:
        refuse(origin, "no such file. Check the path, or get an example from `antsim init`.")
    except IsADirectoryError:
        refuse(origin, "this is a folder. Name a TOML or YAML parameter file.")
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        refuse(origin, f"cannot be read ({reason}). Check the path and its permissions.")


def _check_size(origin: str, data: bytes, limit: int, kind: str) -> None:
    if len(data) > limit:
        refuse(
            origin,
            f"too large: {kind} may have at most {limit} bytes. "
            "Write long lists as ranges, start:stop:count.",
        )


def decode(data: bytes) -> str:
    """The text in UTF-8, UTF-16 or UTF-32, with every kind of line end as a newline."""
    encoding = next(
        (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), "utf-8"
    )
    if encoding == "utf-8" and data[:2].count(0) == 1:  # UTF-16 without its mark
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    # No code page is guessed. Unknown bytes become U+FFFD, which only a comment may hold.
    text = data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _is_yaml(path: Path, text: str) -> bool:
    if path.suffix.lower() in (".toml", ".yaml", ".yml"):
        return path.suffix.lower() != ".toml"
    # Under any other name, the first line that is not a comment decides.
    first = re.search(r"^[ \t]*([^#\s].*)", text, re.MULTILINE)
    return first is not None and bool(re.match(r"""---|%YAML|\{|["']?\w+["']? *:""", first[1]))
