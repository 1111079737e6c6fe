"""Limits on memory and processors, as containers, batch systems and shells set them."""

import math
import os
import subprocess
import sys

import pytest

from dkengine.resources import cgroups
from dkengine.resources.cores import cores
from dkengine.resources.memory import memory_limit

V2 = "35 24 0:30 {root} {top} rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "33 32 0:30 {root} {top}/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "34 32 0:31 {root} {top}/cpuset rw - cgroup cgroup rw,cpuset\n"
    "36 32 0:33 {root} {top}/memory rw master:4 - cgroup cgroup rw,memory\n"
)
UNLIMITED_V1 = 9223372036854771712


@pytest.fixture
def system(tmp_path, monkeypatch):
    def make(groups, mounts, files, root="/"):
        top = tmp_path / "c groups"
        (tmp_path / "cgroup").write_text(groups)
        mounts = mounts.format(root=root, top=str(top).replace(" ", r"\040"))
        (tmp_path / "mountinfo").write_text("22 1 8:1 / / rw - ext4 /dev/sda1 rw\n" + mounts)
        for name, value in files.items():
            (top / name).parent.mkdir(parents=True, exist_ok=True)
            (top / name).write_text(f"{value}\n")

    monkeypatch.setattr(cgroups, "PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    return make


def test_a_batch_job_under_v2_has_the_limits_of_its_ancestors(system):
    files = {
        "slurm/memory.max": 900_000_000,
        "slurm/job_7/memory.max": 500_000_000,
        "slurm/job_7/step_0/memory.max": "max",
        "slurm/job_8/memory.max": 1000,
        "slurm/cpu.max": "250000 100000",
        "slurm/job_7/step_0/cpu.max": "max 100000",
    }
    system("0::/slurm/job_7/step_0\n", V2, files)
    assert (memory_limit.__wrapped__(), cores()) == (400_000_000, 3)


def test_nested_groups_under_v1(system):
    files = {
        "memory/memory.limit_in_bytes": UNLIMITED_V1,
        "memory/pods/memory.limit_in_bytes": 500_000_000,
        "memory/pods/one/memory.limit_in_bytes": UNLIMITED_V1,
        "cpu,cpuacct/cpu.cfs_quota_us": -1,
        "cpu,cpuacct/cpu.cfs_period_us": 100_000,
        "cpu,cpuacct/two/cpu.cfs_quota_us": 25_000,
        "cpu,cpuacct/two/cpu.cfs_period_us": 50_000,
    }
    system("4:memory:/pods/one\n3:cpuset:/\n2:cpu,cpuacct:/two\n0::/\n", V1, files)
    assert (memory_limit.__wrapped__(), cores()) == (400_000_000, 1)


def test_a_container_whose_own_group_is_mounted_as_the_root(system):
    files = {"memory/memory.limit_in_bytes": 7000, "memory/inner/memory.limit_in_bytes": 6000}
    system("4:memory:/docker/abc/inner\n", V1, files, root="/docker/abc")
    assert cgroups.memory_bytes() == 6000


def test_a_system_without_cgroups(system):
    assert (cgroups.memory_bytes(), cgroups.cpu_quota(), cores()) == (math.inf, math.inf, 64)


UNDER_ULIMIT = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
import numpy as np
from dkengine.resources.memory import memory_limit
print(np.empty(memory_limit(), np.uint8).size)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces it")
def test_what_is_planned_under_ulimit_can_be_allocated():
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    planned = int(subprocess.check_output([sys.executable, "-c", UNDER_ULIMIT], env=environment))
    assert 2**29 < planned < 2**31
