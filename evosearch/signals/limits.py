"""Limits on input, set well above real use, and checked before anything large is loaded."""

from contextlib import suppress
from pathlib import Path

from evosearch.errors import InputError

MAX_FILES = 200_000
MAX_COLUMNS = 100_000
MAX_TEXT_BYTES = 8 * 2**30
MAX_VALUE = 1e15  # sums of squares must stay within 32-bit floats


def available_memory() -> int:
    """Return the free bytes of memory, within the limit of any container or batch job."""
    import psutil

    free = int(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):
        group = Path("/proc/self/cgroup").read_text().strip().rpartition(":/")[2]
        for folder in (Path(group), *Path(group).parents):
            with suppress(OSError, ValueError):
                free = min(free, int(("/sys/fs/cgroup" / folder / "memory.max").read_text()))
    return free


def require_memory(size: float, what: str) -> None:
    """Refuse `what` if its `size` in bytes will not fit."""
    if size > 2**24 and size > (free := available_memory()):
        raise InputError(
            f"{what} needs about {size / 2**30:,.1f} GiB of memory, and {free / 2**30:,.1f} GiB "
            "are free. Use fewer subjects or files, or a machine with more memory."
        )
