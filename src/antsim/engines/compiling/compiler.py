"""How kernels are compiled."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they run without reference counts or checks for division by zero.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def inline(function: Function) -> Function:
    """Compile a function into each kernel that calls it."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def subroutine(function: Function) -> Function:
    """Compile a function that kernels call."""
    return register_jitable(**_OPTIONS)(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached if possible."""
    compiled = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    # With nowhere to write, or a Numba whose internals have moved, each run compiles.
    with contextlib.suppress(OSError, RuntimeError, ImportError):
        from antsim.engines.compiling.cache import cache_for

        compiled._cache = cache_for(function)
    return compiled


@intrinsic
def usually(typing: Any, condition: Any) -> Any:
    """The condition itself. The compiler lays out code and registers for its being true."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flag = ir.IntType(1)
        kind = ir.FunctionType(flag, [flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(function, [values[0], flag(1)])

    return types.boolean(types.boolean), generate


@intrinsic
def never_unroll(typing: Any) -> Any:
    """Keep the calling subroutine's loops short: unrolled, they would run out of registers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("optsize")

    return types.none(), generate


@intrinsic
def never_inline(typing: Any) -> Any:
    """Keep the calling subroutine a function of its own, so that its loop has all the registers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.discard("alwaysinline")  # inherited from an `inline` caller
        builder.function.attributes.add("noinline")

    return types.none(), generate
