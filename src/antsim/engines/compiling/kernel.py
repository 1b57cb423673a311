"""A compiled function, whose machine code is found or made when it is first called."""

import sys
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from antsim.engines.compiling import builders, cache, machine_code, notices
from antsim.engines.compiling.arguments import Kind, flatten
from antsim.engines.compiling.sources import digest_of_sources


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.sources = digest_of_sources(function.__module__)
        # For each kind of arguments. None stands for Numba's own dispatcher.
        self.loaded: dict[Kind, Callable[[list[np.ndarray]], Any] | None] = {}
        self._dispatcher: Any = None
        self._loading = threading.Lock()

    def __call__(self, *arguments: Any) -> Any:
        arrays: list[np.ndarray] = []
        kind = flatten(arguments, arrays)
        if kind not in self.loaded:
            self._load(kind)
        call = self.loaded[kind]
        return call(arrays) if call else self._dispatcher(*arguments)

    def _load(self, kind: Kind) -> None:
        with self._loading:
            if kind in self.loaded:
                return
            try:
                self.loaded[kind] = machine_code.load(self._machine_code(kind))
            except Exception:  # whatever a change in Numba or llvmlite may bring
                from antsim.engines.compiling.dialect import jit  # Numba is slow to import

                notices.compiling_slowly()
                self._dispatcher = self._dispatcher or jit(self.function)
                self.loaded[kind] = None

    def _machine_code(self, kind: Kind) -> machine_code.MachineCode:
        module = self.function.__module__
        name = next(name for name, value in vars(sys.modules[module]).items() if value is self)
        file = cache.file_name(f"{module}.{name}", repr((self.sources, kind)))
        code = cache.read(file)
        if code is None:
            notices.compiling(module)
            code = builders.build(builders.Order(module, name, self.sources, kind))
            if not cache.write(file, code):
                notices.cannot_cache()
        return code
