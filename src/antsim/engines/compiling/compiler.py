"""The decorators that kernels are written with. Importing this does not import Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from llvmlite import ir

from antsim.engines.compiling import declarations
from antsim.engines.compiling.kernel import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])


def inline(function: Function) -> Function:
    """Compile a function into each kernel that calls it."""
    declarations.PENDING.append(declarations.Helper(function, is_inlined=True))
    return function


def subroutine(function: Function) -> Function:
    """Compile a function that kernels call."""
    declarations.PENDING.append(declarations.Helper(function, is_inlined=False))
    return function


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL.

    It takes arrays, numbers, None and tuples of these, and returns nothing, a number or several
    numbers. It must be a global name of its module, by which a builder finds it.
    """
    return cast(Function, Kernel(function))


def instruction(
    *takes: str, gives: str | tuple[str, ...] = "none", operators: tuple[Any, ...] = ()
) -> Callable[[Callable[..., Any]], Any]:
    """Make a function for kernels out of one that writes LLVM code, `emit(builder, *values)`.

    The kinds of value are Numba's numbers, such as "int64"; "array", which arrives as the address
    of its first element; and the vectors "lanes" and "reals". A number that is given for a vector
    stands for itself in every element. The `operators` then do the same on such vectors.
    """

    def declare(emit: Callable[..., Any]) -> Any:
        declarations.PENDING.append(declarations.Instruction(emit, takes, gives, operators))
        return emit

    return declare


def call_intrinsic(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Call one of LLVM's own functions."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
    return builder.call(function, arguments)


@instruction("boolean", gives="boolean")
def usually(builder: Any, condition: Any) -> Any:
    """The condition itself. The compiler lays out code and registers for its being true."""
    return call_intrinsic(builder, "llvm.expect.i1", condition.type, condition, condition.type(1))


@instruction()
def never_unroll(builder: Any) -> None:
    """Keep the calling subroutine's loops short: unrolled, they would run out of registers."""
    builder.function.attributes.add("optsize")


@instruction()
def never_inline(builder: Any) -> None:
    """Keep the calling subroutine a function of its own, so that its loop has all the registers."""
    builder.function.attributes.discard("alwaysinline")  # inherited from an `inline` caller
    builder.function.attributes.add("noinline")
