"""The time and memory that a piece of work takes, with the processes that it starts."""

import resource
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

PERIOD = 1.0
MAXRSS_UNIT = 1 if sys.platform == "darwin" else 1024


def _memory(process: psutil.Process) -> int:
    sizes = process.memory_full_info()
    return int(getattr(sizes, "pss", sizes.rss))  # only Linux divides shared pages


@contextmanager
def measured(count_self: bool = True) -> Iterator[dict[str, float]]:
    """Give a dict that ends up with `wall_seconds`, `cpu_seconds` and `peak_mib`.

    The peak is that of this process's whole life. With other processes, it is the largest sum of
    their memory and its own, sampled every second, with each shared page counted once.
    """
    me, done = psutil.Process(), threading.Event()
    seconds: dict[int, float] = {}
    peak = 0

    def watch() -> None:
        nonlocal peak
        while not done.wait(PERIOD):
            memory = _memory(me) if count_self else 0
            for child in me.children(recursive=True):
                with suppress(psutil.Error):
                    seconds[child.pid] = sum(child.cpu_times()[:2])
                    memory += _memory(child)
            peak = max(peak, memory)

    cost: dict[str, float] = {}
    watcher = threading.Thread(target=watch, daemon=True)
    wall, cpu = time.monotonic(), time.process_time()
    watcher.start()
    try:
        yield cost
        wall = time.monotonic() - wall
    finally:
        done.set()
        watcher.join()
    if count_self:
        peak = max(peak, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * MAXRSS_UNIT)
        seconds[me.pid] = time.process_time() - cpu
    cost["wall_seconds"] = round(wall, 1)
    cost["cpu_seconds"] = round(sum(seconds.values()), 1)
    cost["peak_mib"] = round(peak / 2**20)
