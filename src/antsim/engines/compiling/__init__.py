"""How kernels are compiled, cached and called.

Numba takes longer to import than many runs take, so it is used only to compile, in a process of
its own (`builders`, `translation`). The machine code is cached (`cache`), and a run only loads it
(`machine_code`). If any of that fails, the kernel runs as an ordinary Numba function (`dialect`).
"""
