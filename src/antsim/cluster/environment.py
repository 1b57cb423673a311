"""Environment variables that are meant for other programs, and would break or slow this one."""

import os

from antsim.errors import InputError

# Numba's other settings are for debugging, or for its own threads, which antsim does not use.
_HEEDED = ("NUMBA_CACHE_DIR", "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")
_FOREIGN = ("NUMBA_", "HDF5_DRIVER", "HDF5_VOL_CONNECTOR", "SOURCE_DATE_EPOCH")

# Defaults for the user's other jobs. They would override the scripts, or make the merge an array.
_FOREIGN_TO_SBATCH = ("SBATCH_ARRAY_INX", "SBATCH_SIGNAL", "SBATCH_WAIT")
# What Slurm and MPI launchers set to describe the job that this process runs in.
_OF_ENCLOSING_JOB = ("SLURM_", "SLURMD_", "SRUN_DEBUG", "SBATCH_CPU_BIND", "SBATCH_MEM_BIND")
_OF_ENCLOSING_JOB_STEP = ("PMI_", "PMIX_", "OMPI_COMM_WORLD_")
# The exceptions, which say how to reach Slurm and how it is to answer.
_OF_SLURM_CLIENT = (
    *("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS", "SLURM_JWT", "SLURM_SACK_SOCKET"),
    *("SLURM_DEBUG_FLAGS", "SLURM_EXIT_ERROR", "SLURM_TIME_FORMAT"),
)


def environment_for_sbatch() -> dict[str, str]:
    """sbatch hands its environment to the new job, which would take it for its own allocation."""
    foreign = set(_FOREIGN_TO_SBATCH)
    if any(name.startswith(("SLURM_JOB", "SLURM_STEP", "SLURM_MEM_PER_")) for name in os.environ):
        prefixes = _OF_ENCLOSING_JOB + _OF_ENCLOSING_JOB_STEP
        foreign |= {name for name in os.environ if name.startswith(prefixes)}
        foreign -= set(_OF_SLURM_CLIENT)
    return {name: value for name, value in os.environ.items() if name not in foreign}


def drop_foreign_settings() -> None:
    """For the command, which has its process to itself. Call it before the imports."""
    for name in list(os.environ):
        if name.startswith(_FOREIGN) and name not in _HEEDED:
            del os.environ[name]
    if not os.environ.get("NUMBA_ENABLE_AVX", "1").isdecimal():  # Numba would print a traceback
        del os.environ["NUMBA_ENABLE_AVX"]


def check_numba_settings() -> None:
    """For a call from Python, where the caller's own code shares Numba and its settings."""
    disabled = os.environ.get("NUMBA_DISABLE_JIT", "").strip()
    if disabled.isdecimal() and int(disabled):
        _refuse("NUMBA_DISABLE_JIT", "antsim's kernels run only when compiled")
    threads = os.environ.get("NUMBA_NUM_THREADS", "1").strip()
    if not threads.isdecimal() or not int(threads):
        _refuse("NUMBA_NUM_THREADS", "Numba needs a whole number of at least 1")


def _refuse(name: str, problem: str) -> None:
    raise InputError(f"{name}={os.environ[name]}: {problem}. Unset it, and start Python again.")
