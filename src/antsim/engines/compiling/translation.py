"""What a builder does: turn kernels into machine code that runs without Numba.

Numba would optimise each helper and generate its machine code, and do so again for each caller.
Here it only writes LLVM code, which is optimised once for the whole kernel. That changes Numba's
internals, which is why this runs in a process of its own.
"""

import ctypes
import itertools
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, codegen, typed_passes, untyped_passes
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import intrinsic
from numba.np.numpy_support import as_dtype

from antsim.engines.compiling import arguments, machine_code
from antsim.engines.compiling.arguments import ARRAY, CONTIGUOUS, NONE, NUMBER, WRITABLE, Kind
from antsim.engines.compiling.dialect import jit
from antsim.engines.compiling.machine_code import ENTRY, MachineCode

# The words of NumPy's array object, after Python's header. They are part of NumPy's C interface.
_DATA, _SHAPE, _STRIDES = (object.__basicsize__ // 8 + word for word in (0, 2, 3))
_WORD = ir.IntType(64)


class _Unoptimised(codegen.JITCodeLibrary):
    """Only collects the LLVM code of one function."""

    def __init__(self, *settings: Any) -> None:
        super().__init__(*settings)
        self.modules: list[ir.Module] = []

    def add_ir_module(self, module: ir.Module) -> None:
        self.modules.append(module)

    def finalize(self) -> None:
        self._finalized = True


def _spare_numba_work() -> None:
    codegen.JITCPUCodegen._library_class = _Unoptimised
    codegen.JITCPUCodegen.set_env = lambda *_: None  # it would write into the machine code
    # These passes serve inner functions and array expressions, and kernels have neither.
    for idle in (untyped_passes.InlineClosureLikes, typed_passes.NopythonRewrites):
        idle.run_pass = lambda *_: False

    def implementation(template: Any, kinds: Any, keywords: Any) -> Any:
        """Numba would compile a helper once for inlined callers, and again for the others."""
        key = template.context, tuple(kinds), tuple(keywords.items())
        return template._impl_cache.get(key) or template._build_impl(key, kinds, keywords)

    templates._OverloadFunctionTemplate._get_impl = implementation


def serve() -> None:
    """Answer each order on the standard input, until that ends. Any failure ends the process."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever else is printed must not get among the answers
    _spare_numba_work()
    cpu_target.target_context.refresh()  # imports all that Numba can compile
    del sys.modules["scipy"]  # which was hidden until now
    _check_conventions()
    while sys.stdin.buffer.peek():  # type: ignore[union-attr]
        order = pickle.load(sys.stdin.buffer)
        kernel = getattr(import_module(order.module), order.name)
        if kernel.sources != order.sources:
            raise RuntimeError("the sources have changed since the run began")
        pickle.dump(translate(kernel.function, order.kind), answers)
        answers.flush()


def _check_conventions() -> None:
    """Try a small kernel here, where a change in how Numba or NumPy lay out values does no harm."""

    def look_up(table: np.ndarray, row: int) -> tuple[bool, float]:
        if row >= len(table):
            raise IndexError("no such row")
        return True, table[row, 1]

    def call(row: int) -> Any:
        return loaded([table, np.asarray(row)])

    table = np.arange(12.0).reshape(3, 4)[:, ::2]
    loaded = machine_code.load(translate(look_up, arguments.flatten((table, 0), [])))
    with suppress(IndexError):
        call(3)
        raise RuntimeError("an exception was lost")
    if call(2) != (True, 10.0):
        raise RuntimeError("a result is wrong")


def translate(function: Any, kind: Kind) -> MachineCode:
    """Compile it inside a wrapper, which reads the arguments from NumPy's objects."""
    inner, tuple_type = jit(function, no_cpython_wrapper=True), _numba_type(kind)

    @intrinsic
    def unflatten(typing: Any, addresses: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            objects = (_word(builder, values[0], place) for place in itertools.count())
            return _read(context, builder, tuple_type, objects)

        return tuple_type(addresses), generate

    entry = jit(lambda addresses: inner(*unflatten(addresses)), no_cpython_wrapper=True)
    entry.compile((types.int64,))
    (compiled,) = entry.overloads.values()
    module = _linked(compiled.library)
    module.get_function(compiled.fndesc.mangled_name).name = ENTRY
    return MachineCode(_optimised(module), _result_dtype(compiled.signature.return_type))


def _numba_type(kind: Kind) -> Any:
    if kind[0] == NONE:
        return types.none
    if kind[0] == NUMBER:
        return numba.from_dtype(kind[1])
    if kind[0] == ARRAY:
        _, dtype, dimensions, flags = kind
        layout = "C" if flags & CONTIGUOUS else "A"
        return types.Array(numba.from_dtype(dtype), dimensions, layout, not flags & WRITABLE)
    return types.BaseTuple.from_types([_numba_type(member) for member in kind[1:]], kind[0])


def _result_dtype(result: Any) -> np.dtype | None:
    if result == types.none:
        return None
    if isinstance(result, types.BaseTuple):
        return np.dtype([("", as_dtype(member)) for member in result], align=True)
    return as_dtype(result)


def _word(builder: Any, address: Any, place: int) -> Any:
    return builder.load(builder.gep(builder.inttoptr(address, _WORD.as_pointer()), [_WORD(place)]))


def _read(context: Any, builder: Any, wanted: Any, objects: Iterator[Any]) -> Any:
    """Code that makes a value of this type from the next of NumPy's objects."""
    if wanted == types.none:
        return context.get_dummy_value()
    if isinstance(wanted, types.BaseTuple):
        members = [_read(context, builder, member, objects) for member in wanted]
        return context.make_tuple(builder, wanted, members)
    source, is_array = next(objects), isinstance(wanted, types.Array)
    element = context.get_data_type(wanted.dtype if is_array else wanted)
    data = builder.inttoptr(_word(builder, source, _DATA), element.as_pointer())
    if not is_array:
        return context.unpack_value(builder, wanted, data)
    shape, strides = (
        [_word(builder, _word(builder, source, field), axis) for axis in range(wanted.ndim)]
        for field in (_SHAPE, _STRIDES)
    )
    array, size = context.make_array(wanted)(context, builder), context.get_abi_sizeof(element)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()


def _linked(library: _Unoptimised) -> binding.ModuleRef:
    """The code of a function, and of all that it calls."""
    libraries = [library]
    for caller in libraries:
        libraries += [
            callee for callee in dict.fromkeys(caller._linking_libraries) if callee not in libraries
        ]
    texts = (cgutils.normalize_ir_text(str(part)) for each in libraries for part in each.modules)
    module, *others = map(binding.parse_assembly, texts)
    for other in others:
        module.link_in(other)
    return module


def _optimised(module: binding.ModuleRef) -> bytes:
    machine = cpu_target.target_context.codegen()._tm
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != ENTRY:
            symbol.linkage = "internal"
    module.verify()
    tuning = binding.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    passes = binding.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    for symbol in (*module.functions, *module.global_variables):
        if symbol.is_declaration and not symbol.name.startswith("llvm."):
            getattr(ctypes.CDLL(None), symbol.name)  # fails here, where loading would crash
    return machine.emit_object(module)
