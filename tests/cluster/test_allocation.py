"""Cores and memory, from the variables and files that schedulers and the kernel document."""

from pathlib import Path

import pytest
from batch_jobs import small_job
from running import command

from antsim.cluster import allocation
from antsim.cluster.team import Team
from antsim.runner.workers import Workers

MIB = 2**20
VERSION_1 = "4:memory:/slurm/job/step\n2:cpu,cpuacct:/slurm/job/step\n1:cpuset:/slurm/job\n0::/\n"
VERSION_2 = "0::/slurm/job/step\n"


@pytest.fixture
def node(monkeypatch):
    """Sets up a node of 32 cores and 64 GiB."""

    def set_up(variables=(), cgroups="", files=(), cores=32):
        monkeypatch.setattr(allocation.os, "environ", dict(variables))
        monkeypatch.setattr(allocation, "affinity", lambda: frozenset(range(cores)))
        monkeypatch.setattr(allocation, "machine_cores", lambda: 32)
        monkeypatch.setattr(allocation, "_installed_memory", lambda: 65536 * MIB)
        monkeypatch.setattr(allocation, "_CGROUPS", Path("sys"))
        monkeypatch.setattr(allocation, "_OWN_CGROUPS", Path("own"))
        Path("own").write_text(cgroups)
        for name, text in dict(files).items():
            Path("sys", name).parent.mkdir(parents=True, exist_ok=True)
            Path("sys", name).write_text(f"{text}\n")

    return set_up


@pytest.mark.parametrize(
    ("variables", "ranks", "cores", "source"),
    [
        ({"NCPUS": "8"}, 4, 8, "NCPUS=8"),  # PBS with mpiprocs=4:ompthreads=8
        ({"PBS_NUM_PPN": "8"}, 4, 2, "PBS_NUM_PPN=8, shared by 4 tasks"),
        ({"SLURM_CPUS_PER_TASK": "3", "SLURM_CPUS_ON_NODE": "12"}, 1, 3, "SLURM_CPUS_PER_TASK=3"),
        ({}, 4, 8, "the CPU affinity mask, shared by 4 tasks"),
    ],
)
def test_the_schedulers_cores(node, variables, ranks, cores, source):
    node(variables)
    assert allocation.core_limit(ranks, ranks) == (cores, source)


@pytest.mark.parametrize(
    ("variables", "cores"),
    [
        ({"NSLOTS": "12"}, 12),
        ({"NSLOTS": "12", "NHOSTS": "3"}, 4),
        ({"NSLOTS": "12", "NHOSTS": "3", "PE_HOSTFILE": "lost"}, 4),
        ({"NSLOTS": "12", "NHOSTS": "2", "PE_HOSTFILE": "grid"}, 7),
        ({"LSB_DJOB_NUMPROC": "12"}, 12),
        ({"LSB_DJOB_NUMPROC": "12", "LSB_MCPU_HOSTS": "other 3 here 9 "}, 9),
        ({"LSB_DJOB_NUMPROC": "12", "LSB_MCPU_HOSTS": "one 9 other 3"}, 3),
        ({"LSB_DJOB_NUMPROC": "3", "LSB_HOSTS": "here here other"}, 2),
        ({"LSB_DJOB_NUMPROC": "3", "LSB_DJOB_HOSTFILE": "lsf"}, 2),
    ],
)
def test_a_job_on_several_nodes_has_only_this_nodes_slots(node, monkeypatch, variables, cores):
    monkeypatch.setattr(allocation.socket, "gethostname", lambda: "here.example.org")
    Path("grid").write_text("other 5 all.q@other UNDEFINED\nhere 4 a.q@here 0,1\nhere 3 b.q 0\n")
    Path("lsf").write_text("here\nother\nhere\n")
    node(variables)
    assert allocation.core_limit().amount == cores


@pytest.mark.parametrize(
    ("variables", "ranks", "mebibytes"),
    [
        ({"SLURM_MEM_PER_NODE": "800"}, 1, 800),
        ({"SLURM_MEM_PER_NODE": "800"}, 4, 200),
        ({"SLURM_MEM_PER_NODE": "0"}, 1, 65536),  # --mem=0 asks for the whole node
        ({"SLURM_MEM_PER_CPU": "500", "SLURM_CPUS_ON_NODE": "6"}, 2, 1500),
        ({}, 8, 8192),
    ],
)
def test_the_schedulers_memory(node, variables, ranks, mebibytes):
    node(variables)
    assert allocation.memory_limit(ranks).amount == mebibytes * MIB


@pytest.mark.parametrize(
    ("cgroups", "files"),
    [
        (
            VERSION_1,
            {
                "memory/slurm/job/step/memory.limit_in_bytes": 9223372036854771712,
                "memory/slurm/job/memory.limit_in_bytes": 800 * MIB,
                "cpu/slurm/job/step/cpu.cfs_quota_us": -1,
                "cpu/slurm/job/step/cpu.cfs_period_us": 100000,
                "cpu/slurm/cpu.cfs_quota_us": 125000,
                "cpu/slurm/cpu.cfs_period_us": 50000,
            },
        ),
        (  # a container, which sees its own group as the root
            VERSION_1,
            {
                "memory/memory.limit_in_bytes": 800 * MIB,
                "cpu/cpu.cfs_quota_us": 300000,
                "cpu/cpu.cfs_period_us": 100000,
            },
        ),
        (
            VERSION_2,
            {
                "slurm/job/step/memory.max": "max",
                "slurm/job/memory.max": 800 * MIB,
                "slurm/job/step/cpu.max": "max 100000",
                "slurm/cpu.max": "250000 100000",
            },
        ),
    ],
)
def test_both_versions_of_cgroups(node, cgroups, files):
    node(cgroups=cgroups, files=files)
    assert allocation.core_limit() == (3, "the cgroup's CPU quota")
    assert allocation.memory_limit() == (800 * MIB, "the cgroup's memory limit")


@pytest.mark.parametrize(("number", "tasks"), [("0", 4), ("1", 4), ("2", 3)])
def test_the_tasks_of_an_srun_divide_their_node(node, number, tasks):
    step = {"SLURM_STEP_TASKS_PER_NODE": "4(x2),3", "SLURM_NODEID": number}
    node(step | {"SLURM_CPUS_ON_NODE": "12", "SLURM_MEM_PER_NODE": "1200"})
    assert (Team().core_limit().amount, Team().memory_limit().amount) == (
        12 // tasks,
        1200 // tasks * MIB,
    )


@pytest.mark.parametrize(
    ("variables", "cgroups", "files", "cores"),
    [
        ({}, "", {}, 8),
        ({"SLURM_CPUS_ON_NODE": "4"}, "", {}, 1),
        ({}, VERSION_1, {"cpuset/slurm/job/cpuset.effective_cpus": "0-6,9"}, 2),
        ({}, VERSION_2, {"slurm/job/cpuset.cpus.effective": "4-7"}, 1),
    ],
)
def test_what_four_bound_ranks_could_use(node, variables, cgroups, files, cores):
    node(variables, cgroups, files, cores=1)
    assert (allocation.core_limit(4).amount, allocation.cores_if_unbound(4)) == (1, cores)


@pytest.mark.parametrize(
    ("variables", "words", "workers", "note"),
    [
        ({}, [], 32, None),
        ({"NCPUS": "8"}, [], 8, "8 workers on this node of 32 cores, limited by NCPUS=8."),
        ({"NCPUS": "8"}, ["--workers", 3], 3, None),
        ({"SLURM_MEM_PER_NODE": "390"}, [], 3, "no more fit in memory (Slurm's --mem=390M)."),
        ({"SLURM_MEM_PER_NODE": "390"}, ["--workers", 9], 3, "no more fit in memory"),
    ],
)
def test_a_run_says_what_limited_its_workers(node, monkeypatch, variables, words, workers, note):
    counts, start = [], Workers.start
    monkeypatch.setattr(Workers, "start", lambda self, n: counts.append(n) or start(self, 1))
    node(variables)
    said = command("run", small_job(length=30, density=0.5, time=1), *words).stderr
    assert counts == [workers]
    notes = [line for line in said.splitlines() if "worker" in line]
    assert [note in line for line in notes] == ([True] if note else [])


def test_the_tasks_on_a_node_must_fit_in_its_memory_together(node):
    node({"SLURM_MEM_PER_NODE": "800", "SLURM_STEP_TASKS_PER_NODE": "4"})
    refused = command("run", small_job())
    assert refused.exit_code == 2 and "--mem=800M, shared by 4 tasks" in refused.stderr
