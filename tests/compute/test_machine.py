import os
import socket
from types import SimpleNamespace

import psutil
import pytest

from evosearch.compute import machine
from evosearch.compute.addresses import as_others_see_it
from evosearch.compute.machine import cgroup_quotas, granted_cpus
from evosearch.errors import InputError
from evosearch.grants import available_memory


def test_slurm_limits_the_cpus_and_never_adds_any(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert granted_cpus() == 1
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "100000")
    assert granted_cpus() <= os.cpu_count()


def test_affinity_limits_the_cpus(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {3}, raising=False)
    assert granted_cpus() == 1


@pytest.mark.parametrize(
    ("groups", "files", "quotas"),
    [
        ("0::/pod/box", {"pod/box/cpu.max": "max 100000", "pod/cpu.max": "350000 100000"}, [3]),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, [2]),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, []),
    ],
)
def test_a_containers_quota_is_read(tmp_path, groups, files, quotas):
    assert cgroup_quotas(system(tmp_path, groups, files)) == quotas


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "900", "a/memory.stat": "anon 200"}),
        (
            "4:memory:/",
            {"memory/memory.limit_in_bytes": "900", "memory/memory.stat": "total_rss 200"},
        ),
    ],
)
def test_a_containers_memory_counts_less_what_it_has_used(tmp_path, groups, files):
    assert available_memory(system(tmp_path, groups, files)) == 700


def test_slurms_memory_counts_without_a_cgroup(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", str(100 + (psutil.Process().memory_info().rss >> 20)))
    assert 50 < available_memory() >> 20 < 150


def test_a_job_that_was_given_no_gpu_takes_none(monkeypatch):
    monkeypatch.setattr(machine, "version", lambda _: "2.13.0")
    monkeypatch.setattr(os, "environ", {"SLURM_JOB_ID": "7"})
    assert "--gpus" in machine.why_no_gpus()
    os.environ["SLURM_JOB_GPUS"] = "0"
    assert machine.why_no_gpus() is None


def test_a_name_that_means_loopback_here_is_replaced_by_the_address_that_others_reach(monkeypatch):
    def cards(*addresses):
        each = {own: [SimpleNamespace(family=socket.AF_INET, address=own)] for own in addresses}
        monkeypatch.setattr(psutil, "net_if_addrs", lambda: each)
        monkeypatch.setattr(
            psutil, "net_if_stats", lambda: dict.fromkeys(each, SimpleNamespace(isup=True))
        )

    monkeypatch.setattr(socket, "gethostbyname", lambda name: "127.0.1.1")
    cards("127.0.0.1", "192.0.2.1")
    assert as_others_see_it("node1:6379") == "192.0.2.1:6379"
    assert as_others_see_it("localhost:6379") == "localhost:6379"
    cards("192.0.2.1", "192.0.2.2")
    with pytest.raises(InputError, match=r"one of 192\.0\.2\.1, 192\.0\.2\.2"):
        as_others_see_it("node1:6379")


def system(tmp_path, groups, files):
    for name, text in {"../../../proc/self/cgroup": groups, **files}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    return tmp_path
