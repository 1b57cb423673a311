"""The cores and the memory that this process has been given, which may be far below the node's.

Several tasks (MPI ranks, or the tasks of one `srun`) can run on one node. A limit on the whole
job is divided among them, and a limit on each task is not.
"""

import contextlib
import functools
import math
import os
import re
import socket
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

# Cores for each task. PBS sets NCPUS to the `ompthreads` of the job.
_TASK_CORES = ("SLURM_CPUS_PER_TASK", "NCPUS")
# Cores for all of a job's tasks on this node: Slurm and Torque.
_NODE_CORES = ("SLURM_CPUS_ON_NODE", "PBS_NUM_PPN")
_CGROUPS = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")
_MEBIBYTE = 2**20  # Slurm's unit


class Limit(NamedTuple):
    amount: int  # cores or bytes
    source: str  # for messages, as in "limited by SOURCE"

    def shared_by(self, tasks: int) -> "Limit":
        if tasks == 1:
            return self
        return Limit(self.amount // tasks, f"{self.source}, shared by {tasks} tasks")


UNLIMITED = Limit(sys.maxsize, "nothing")


def affinity() -> frozenset[int]:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(machine_cores()))


def machine_cores() -> int:
    return os.cpu_count() or 1


def core_limit(tasks_on_node: int = 1, tasks_on_these_cores: int = 1) -> Limit:
    """The tightest limit on the threads of this process."""
    mask = Limit(len(affinity()), "the CPU affinity mask").shared_by(tasks_on_these_cores)
    cores, source = _tightest([*_granted_cores(tasks_on_node), mask])
    return Limit(max(cores, 1), source)


def cores_if_unbound(tasks_on_node: int) -> int:
    """What `core_limit` would be if the launcher had not bound this task to some cores."""
    cpusets = [*_cgroup_values("cpuset.cpus.effective"), *_cgroup_values("cpuset.effective_cpus")]
    usable = min([machine_cores(), *filter(None, map(_listed_cores, cpusets))])
    return min([usable // tasks_on_node, *(cores for cores, _ in _granted_cores(tasks_on_node))])


def _granted_cores(tasks_on_node: int) -> list[Limit]:
    quotas = [
        *map(str.split, _cgroup_values("cpu.max")),
        *zip(_cgroup_values("cpu.cfs_quota_us"), _cgroup_values("cpu.cfs_period_us"), strict=False),
    ]
    for_job = [*map(_variable, _NODE_CORES), _grid_engine_cores(), _lsf_cores()]
    for_job += [
        Limit(math.ceil(_count(quota) / int(period)), "the cgroup's CPU quota")
        for quota, period in quotas
        if _count(quota)
    ]
    limits = [limit for limit in map(_variable, _TASK_CORES) if limit.amount]
    return limits + [limit.shared_by(tasks_on_node) for limit in for_job if limit.amount]


def _grid_engine_cores() -> Limit:
    """NSLOTS counts all nodes. Each line of PE_HOSTFILE begins with a node and its slots."""
    slots, nodes = _variable("NSLOTS"), _variable("NHOSTS").amount
    if pairs := re.findall(r"(?m)^ *(\S+)\s+(\d+)", _text_of("PE_HOSTFILE")):
        return _on_this_node(pairs, slots, "PE_HOSTFILE")
    if slots.amount and nodes > 1:
        return Limit(max(slots.amount // nodes, 1), f"{slots.source} on {nodes} nodes")
    return slots


def _lsf_cores() -> Limit:
    """LSB_DJOB_NUMPROC counts all nodes. Three other variables may say how they share it."""
    slots = _variable("LSB_DJOB_NUMPROC")
    if pairs := re.findall(r"(\S+)\s+(\d+)", os.environ.get("LSB_MCPU_HOSTS", "")):
        return _on_this_node(pairs, slots, "LSB_MCPU_HOSTS")
    hosts = (os.environ.get("LSB_HOSTS") or _text_of("LSB_DJOB_HOSTFILE")).split()
    return _on_this_node([(host, "1") for host in hosts], slots, "LSF's hosts") if hosts else slots


def _on_this_node(pairs: list[tuple[str, str]], total: Limit, source: str) -> Limit:
    """From pairs of a node and its slots. If this node has another name there, the fewest."""
    slots: Counter[str] = Counter()
    for host, count in pairs:
        slots[_short_name(host)] += int(count)
    own = slots[_short_name(socket.gethostname())] or min(slots.values())
    return total if own == total.amount else Limit(own, f"this node's {own} slots in {source}")


def _short_name(host: str) -> str:
    return re.sub(r"\.[a-z].*", "", host.lower())  # an IP address stays whole


def _text_of(variable: str) -> str:
    """Of the file that a variable names; empty if there is none."""
    try:
        return Path(os.environ[variable]).read_text(errors="replace")
    except (KeyError, OSError):
        return ""


def memory_limit(tasks_on_node: int = 1) -> Limit:
    """The tightest limit on the memory of this process, in bytes."""
    cgroups = [*_cgroup_values("memory.max"), *_cgroup_values("memory.limit_in_bytes")]
    per_node, per_cpu = _slurm_mebibytes()
    cpus = _variable("SLURM_CPUS_ON_NODE").amount
    for_job = [
        Limit(per_node * _MEBIBYTE, f"Slurm's --mem={per_node}M"),
        Limit(per_cpu * cpus * _MEBIBYTE, f"Slurm's --mem-per-cpu={per_cpu}M"),
        *(Limit(_count(text), "the cgroup's memory limit") for text in cgroups),
        Limit(_installed_memory(), "the machine's memory"),
    ]
    limits = [*(limit.shared_by(tasks_on_node) for limit in for_job), *_process_memory_limits()]
    return _tightest([limit for limit in limits if limit.amount > 0])


def _slurm_mebibytes() -> tuple[int, int]:
    """The job's --mem and --mem-per-cpu, each 0 if it is not given."""
    per_node, per_cpu = _variable("SLURM_MEM_PER_NODE"), _variable("SLURM_MEM_PER_CPU")
    job = _variable("SLURM_JOB_ID").amount
    if per_node.amount or per_cpu.amount or not job or "SLURM_SRUN_COMM_PORT" not in os.environ:
        return per_node.amount, per_cpu.amount
    return _ask_slurm_for_memory(job)  # an srun outside a batch job sets neither variable


@functools.cache
def _ask_slurm_for_memory(job: int) -> tuple[int, int]:
    try:
        command = ["scontrol", "show", "job", str(job)]
        answer = subprocess.run(command, capture_output=True, timeout=10).stdout
    except (OSError, subprocess.TimeoutExpired):
        return 0, 0
    found = re.search(rb"MinMemory(Node|CPU)=([0-9.]+)([MGT])", answer)
    if not found:
        return 0, 0
    size = int(float(found[2]) * 1024 ** b"MGT".index(found[3]))
    return (size, 0) if found[1] == b"Node" else (0, size)


def _installed_memory() -> int:
    with contextlib.suppress(AttributeError, ValueError, OSError):  # Windows does not tell
        if (size := os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")) > 0:
            return size
    return sys.maxsize


def _process_memory_limits() -> Iterator[Limit]:
    try:
        import resource
    except ImportError:
        return
    yield Limit(resource.getrlimit(resource.RLIMIT_AS)[0], "ulimit -v")
    yield Limit(resource.getrlimit(resource.RLIMIT_DATA)[0], "ulimit -d")


def srun_tasks_on_node() -> int:
    """How many tasks `srun` started on this node; 1 without it."""
    # "4(x2),3" means four tasks on each of the first two nodes, and three on the third.
    counts = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get("SLURM_STEP_TASKS_PER_NODE", ""))
    node = _variable("SLURM_NODEID").amount
    for tasks, repeats in counts:
        if (node := node - int(repeats or 1)) < 0:
            return max(int(tasks), 1)
    return 1


def _tightest(limits: list[Limit]) -> Limit:
    """Of equal limits the first, so that a message names the setting and not its effect."""
    return min(limits, key=lambda limit: limit.amount)


def _variable(name: str) -> Limit:
    """A count from the environment, or 0."""
    count = _count(os.environ.get(name, ""))
    return Limit(count, f"{name}={count}")


def _count(text: str) -> int:
    """0 for anything but a whole number, such as a cgroup's "max" or "-1"."""
    return int(text) if text.strip().isdecimal() else 0


def _listed_cores(text: str) -> int:
    """How many cores a list such as 0-3,8 names."""
    ranges = re.findall(r"(\d+)(?:-(\d+))?", text)
    return sum(int(last or first) - int(first) + 1 for first, last in ranges)


def _cgroup_values(name: str) -> Iterator[str]:
    """A setting of this process's control group, and of each group above it."""
    try:
        lines = _OWN_CGROUPS.read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    controller = name.partition(".")[0]
    for _, controllers, path in (line.split(":", 2) for line in lines):
        # Version 1 has a tree for each controller. Version 2 has one tree, and names none.
        if not controllers or controller in controllers.split(","):
            tree = _CGROUPS / controller if controllers else _CGROUPS
            group = Path(path.lstrip("/"))
            for level in (group, *group.parents):
                with contextlib.suppress(OSError):  # a container sees only some of the levels
                    yield (tree / level / name).read_text()
