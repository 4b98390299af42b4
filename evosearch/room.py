"""Where a signal or a view lies: in memory or, if it would crowd that, in a file without a name."""

import math
import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from evosearch.grants import available_memory

SHARE = 0.25  # of the free memory; a fit reads two domains, and aligning one makes a copy
ALWAYS_FITS = 1 << 24  # bytes


def room_for(shape: tuple[int, ...]) -> NDArray[np.float32]:
    """Give an empty array, or raise MemoryError. The system pages a file in as it is read."""
    size = 4 * math.prod(shape)
    if size <= ALWAYS_FITS or size <= SHARE * (free := available_memory()):
        return np.empty(shape, np.float32)
    try:
        return _on_disk(shape, size)
    except OSError as error:
        if size <= free:
            return np.empty(shape, np.float32)
        raise MemoryError(
            f"it needs {size / 2**30:,.2f} GiB, {free / 2**30:,.2f} GiB of memory are free, and "
            f"{cache_folder()} cannot hold it ({error.strerror})"
        ) from None


def cache_folder() -> Path:
    """Give the folder that `EVOSEARCH_CACHE` names, or the user's own. /tmp is often memory."""
    chosen = os.environ.get("EVOSEARCH_CACHE")
    if chosen == "off":
        return Path(tempfile.gettempdir())
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(chosen or Path(home, "evosearch")).absolute()


def _on_disk(shape: tuple[int, ...], size: int) -> NDArray[np.float32]:
    folder = cache_folder() if cache_folder().is_dir() else Path(tempfile.gettempdir())
    if shutil.disk_usage(folder).free < size:
        raise OSError(0, "too little space")
    with tempfile.TemporaryFile(dir=folder) as file:
        if hasattr(os, "posix_fallocate"):  # a disk that fills later would kill the process
            os.posix_fallocate(file.fileno(), 0, size)
        return np.asarray(np.memmap(file, np.float32, "w+", shape=shape))
