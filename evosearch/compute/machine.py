"""What this process may use of its machine. Ray's own count ignores SLURM and CPU affinity."""

import os
from importlib.metadata import version
from pathlib import Path


def granted_cpus() -> int:
    """Count the usable CPUs: the least of affinity, SLURM's grant and the cgroup quota."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1, *cgroup_quotas()]
    if (granted := os.environ.get("SLURM_CPUS_PER_TASK", "")).isdecimal():
        limits.append(int(granted))
    return max(1, min(limits))


def cgroup_quotas(root: Path = Path("/")) -> list[int]:
    """List the whole CPUs that this process's cgroups (v1 or v2) and their parents allow."""
    quotas = []
    for line in _read(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        group = Path(name.lstrip("/"))
        for ancestor in (group, *group.parents):
            folder = root / "sys/fs/cgroup" / controllers / ancestor
            files = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
            words = " ".join(_read(folder / file) for file in files).split()
            if len(words) == 2 and words[0].isdecimal():  # no limit is "max" or "-1"
                quotas.append(int(words[0]) // int(words[1]))
    return quotas


def torch_may_use_gpus() -> bool:
    """Tell whether PyTorch is built for GPUs, without the seconds that its import takes."""
    return not version("torch").endswith("+cpu")


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
