"""Teach Numba the vectors, instructions and helpers that kernels use, by its public interface."""

import inspect
import threading
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_jitable, register_model, type_callable

from antsim.engines.compiling.declarations import PENDING, Helper, Instruction
from antsim.engines.simd.vector_code import LANES, REALS, in_every_element

# Kernels allocate nothing, so they run without reference counts or checks for division by zero.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_TEACHING = threading.Lock()


class _Vector(types.Type):
    def __init__(self, name: str, element: Any, code_type: Any) -> None:
        super().__init__(name=name)
        self.element, self.code_type = element, code_type


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.code_type)


_VECTORS = {
    "lanes": _Vector("lanes", types.uint64, LANES),
    "reals": _Vector("reals", types.float64, REALS),
}


def jit(function: Callable[..., Any], **options: Any) -> Any:
    """The function as Numba's own dispatcher."""
    with _TEACHING:
        while PENDING:
            declared = PENDING.pop()
            if isinstance(declared, Helper):
                register_jitable(forceinline=declared.is_inlined, **_OPTIONS)(declared.function)
            else:
                _teach(declared)
    return numba.njit(nogil=True, **_OPTIONS, **options)(function)


def _named_type(kind: str | tuple[str, ...]) -> Any:
    if isinstance(kind, tuple):
        return types.Tuple([_named_type(member) for member in kind])
    return _VECTORS.get(kind) or getattr(types, kind)


def _parameter_type(kind: str, given: Any) -> Any:
    """What Numba is to convert the argument to; None if it does not fit."""
    if kind == "array":
        return given if isinstance(given, types.Array) else None
    wanted = _named_type(kind)
    if isinstance(given, types.Number | types.Boolean):
        return wanted.element if kind in _VECTORS else wanted
    return wanted if given == wanted else None


def _typer(instruction: Instruction, is_operator: bool) -> Callable[..., Any]:
    """From the types of a call's arguments to its signature, or to None if they do not fit."""

    def typer(*arguments: Any) -> Any:
        if is_operator and _VECTORS[instruction.takes[0]] not in arguments:
            return None  # Numba's own operator serves plain numbers
        parameters = list(map(_parameter_type, instruction.takes, arguments))
        return None if None in parameters else _named_type(instruction.gives)(*parameters)

    _, *after_builder = inspect.signature(instruction.emit).parameters.values()
    typer.__signature__ = inspect.Signature(after_builder)  # type: ignore[attr-defined]
    return typer


def _teach(instruction: Instruction) -> None:
    emit, takes, gives, operators = instruction

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = []
        for kind, given, value in zip(takes, signature.args, arguments, strict=True):
            if kind == "array":
                values.append(context.make_array(given)(context, builder, value).data)
            elif kind in _VECTORS and not isinstance(value.type, ir.VectorType):
                values.append(in_every_element(builder, _VECTORS[kind].code_type, value))
            else:
                values.append(value)
        result = emit(builder, *values)
        if isinstance(gives, tuple):
            return context.make_tuple(builder, signature.return_type, result)
        return context.get_dummy_value() if result is None else result

    of_call, of_operator = _typer(instruction, False), _typer(instruction, True)
    type_callable(emit)(lambda context: of_call)
    lower_builtin(emit, types.VarArg(types.Any))(generate)
    for operator in operators:
        type_callable(operator)(lambda context: of_operator)
        vector = _VECTORS[takes[0]]
        for operands in ([vector] * len(takes), [vector, vector.element], [vector.element, vector]):
            lower_builtin(operator, *operands)(generate)
