"""What a container, a batch job or `ulimit` grants this process, which can be far from all."""

import os
from collections.abc import Iterator
from pathlib import Path


def cgroup_folders(root: Path = Path("/")) -> Iterator[Path]:
    """Yield the folders of this process's cgroups, v1 or v2, and of their parents."""
    for line in read(root / "proc/self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        group = Path(name.lstrip("/"))
        yield from (root / "sys/fs/cgroup" / controllers / own for own in (group, *group.parents))


def available_memory(root: Path = Path("/")) -> int:
    """Count the bytes that this process can still take."""
    import psutil

    own = psutil.Process().memory_info()
    rooms = [psutil.virtual_memory().available, *_cgroup_rooms(root)]
    if hasattr(psutil, "RLIMIT_AS"):
        limits = {psutil.RLIMIT_AS: own.vms, psutil.RLIMIT_DATA: getattr(own, "data", 0)}
        caps = ((psutil.Process().rlimit(kind)[0], used) for kind, used in limits.items())
        rooms += [cap - used for cap, used in caps if cap != psutil.RLIM_INFINITY]
    # Without its cgroup plug-in, SLURM watches a job and kills it at this limit.
    per_cpu = _number("SLURM_MEM_PER_CPU") * _number("SLURM_CPUS_ON_NODE")
    if mebibytes := _number("SLURM_MEM_PER_NODE") or per_cpu:
        rooms.append((mebibytes << 20) - own.rss)
    return max(0, int(min(rooms)))


def read(path: Path) -> str:
    """Give a system file's text, or none if it is not there."""
    try:
        return path.read_text()
    except OSError:
        return ""


def _cgroup_rooms(root: Path) -> Iterator[int]:
    """Yield each limit, less the memory that the kernel cannot take back, as it can file caches."""
    for folder in cgroup_folders(root):
        limit = (read(folder / "memory.max") or read(folder / "memory.limit_in_bytes")).strip()
        if limit.isdecimal():
            counts = dict(line.split() for line in read(folder / "memory.stat").splitlines())
            names = ("total_rss", "total_shmem") if "total_rss" in counts else ("anon", "shmem")
            yield int(limit) - sum(int(counts.get(name, 0)) for name in names)


def _number(variable: str) -> int:
    return int(text) if (text := os.environ.get(variable, "")).isdecimal() else 0
