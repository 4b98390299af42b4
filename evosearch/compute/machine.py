"""What this process may use of its machine. Ray's own count ignores SLURM and CPU affinity."""

import os
from importlib.metadata import version
from pathlib import Path

from evosearch.grants import cgroup_folders, read

GPU_GRANTS = ("SLURM_JOB_GPUS", "SLURM_STEP_GPUS", "SLURM_GPUS_ON_NODE", "CUDA_VISIBLE_DEVICES")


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
    for folder in cgroup_folders(root):
        files = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        words = " ".join(read(folder / file) for file in files).split()
        if len(words) == 2 and words[0].isdecimal():  # no limit is "max" or "-1"
            quotas.append(int(words[0]) // int(words[1]))
    return quotas


def why_no_gpus() -> str | None:
    """Say why no GPU may be used here, without the seconds that PyTorch's import takes."""
    if version("torch").endswith("+cpu"):
        return "this PyTorch is built for CPUs only. Install a CUDA build"
    # Without device cgroups, a job that was given no GPU sees those of other people's jobs.
    if "SLURM_JOB_ID" in os.environ and not any(map(os.environ.get, GPU_GRANTS)):
        return "this SLURM job was given no GPU. Ask for one with --gpus"
    return None
