"""A kernel's arguments as a flat list of arrays, and the kinds for which it is compiled."""

from typing import Any

import numpy as np

# (ARRAY, dtype, dimensions, flags), (NUMBER, dtype), (NONE,), or a tuple's (class, *members).
Kind = tuple[Any, ...]
ARRAY, NUMBER, NONE = "array", "number", "none"
CONTIGUOUS, WRITABLE = 0x1, 0x400  # NumPy's flags


def flatten(values: tuple[Any, ...], arrays: list[np.ndarray]) -> Kind:
    """Append each array to `arrays`, and each number as one of no dimensions. Returns the kind."""
    kinds: list[Kind] = []
    for value in values:
        if isinstance(value, np.ndarray):
            arrays.append(value)
            flags = value.flags.num & (CONTIGUOUS | WRITABLE)
            kinds.append((ARRAY, value.dtype, value.ndim, flags))
        elif isinstance(value, tuple):
            kinds.append(flatten(value, arrays))
        elif value is None:
            kinds.append((NONE,))
        else:
            arrays.append(np.asarray(value))
            kinds.append((NUMBER, arrays[-1].dtype))
    return (type(values), *kinds)
