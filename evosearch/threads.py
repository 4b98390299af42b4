"""Threads for NumPy's work, which give the same sums whatever the number of cores.

A library that splits one product over threads rounds it differently for each number of them. So
the libraries are held to one thread, and only pieces that share no sum run side by side.
"""

import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, partial
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Piece = TypeVar("Piece")
_threads = ContextVar("threads", default=1)


@contextmanager
def fixed_sums(threads: int = 1) -> Iterator[None]:
    """Hold the libraries to one thread each, and let `for_each` use this many."""
    token = _threads.set(threads)
    try:
        with _libraries(len(sys.modules)).limit(limits=1):
            yield
    finally:
        _threads.reset(token)


def for_each(work: Callable[[Piece], object], pieces: Iterable[Piece]) -> None:
    """Do the work on every piece, in any order. It must not read what another piece writes."""
    pieces = list(pieces)
    if (threads := min(_threads.get(), len(pieces))) < 2:
        for piece in pieces:
            work(piece)
        return
    limit = partial(_libraries(len(sys.modules)).limit, limits=1)  # OpenMP's is for each thread
    with ThreadPoolExecutor(threads, "evosearch-piece", limit) as pool:
        list(pool.map(work, pieces))


@lru_cache(maxsize=1)
def _libraries(modules: int) -> ThreadpoolController:
    """Find the loaded libraries. That takes longer than a small fit, and only imports add any."""
    return ThreadpoolController()
