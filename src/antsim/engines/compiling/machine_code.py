"""Load a compiled kernel, and call it."""

import ctypes
import pickle
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding

ENTRY = "antsim_entry"
# Numba's convention: status = function(result*, exception**, arguments…).
_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_char_p)
_RETURNED, _RETURNED_NONE = 0, -2


class MachineCode(NamedTuple):
    object_file: bytes  # needs nothing but the C library
    result: np.dtype | None


class _Exception(ctypes.Structure):
    _fields_ = (("pickled", ctypes.c_void_p), ("size", ctypes.c_int32))


def load(code: MachineCode) -> Callable[[list[np.ndarray]], Any]:
    """A function of the flattened arguments. The code gets the addresses of NumPy's objects."""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()
    linker = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    linker.add_object_file(binding.ObjectFileRef.from_data(code.object_file))
    linker.finalize_object()
    function = _PROTOTYPE(linker.get_function_address(ENTRY))
    linker.detach()  # the code is never freed, since a thread may be in it when Python ends
    result_size = 8 if code.result is None else code.result.itemsize

    def call(arrays: list[np.ndarray]) -> Any:
        result, raised = ctypes.create_string_buffer(result_size), ctypes.POINTER(_Exception)()
        addresses = struct.pack(f"{len(arrays)}P", *map(id, arrays))
        status = function(result, ctypes.byref(raised), addresses)
        if status not in (_RETURNED, _RETURNED_NONE):
            pickled = ctypes.string_at(raised.contents.pickled, raised.contents.size)
            exception, arguments, _ = pickle.loads(pickled)
            raise exception(*arguments or ())
        return None if code.result is None else np.frombuffer(result.raw, code.result).item()

    return call
