"""What kernels may call. It is only noted here, until something has to be compiled."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Helper(NamedTuple):
    function: Callable[..., Any]
    is_inlined: bool


class Instruction(NamedTuple):
    emit: Callable[..., Any]
    takes: tuple[str, ...]
    gives: str | tuple[str, ...]
    operators: tuple[Any, ...]


PENDING: list[Helper | Instruction] = []  # those that Numba has not yet been told of
