"""Holds NumPy's libraries to one thread, since a product rounds differently on each number."""

import sys
from contextlib import AbstractContextManager
from functools import lru_cache

from threadpoolctl import ThreadpoolController


def fixed_sums() -> AbstractContextManager[object]:
    """Give the same sums within the block, whatever the number of cores."""
    limited: AbstractContextManager[object] = _libraries(len(sys.modules)).limit(limits=1)
    return limited


@lru_cache(maxsize=1)
def _libraries(modules: int) -> ThreadpoolController:
    """Find the loaded libraries. That takes longer than a small fit, and only imports add any."""
    return ThreadpoolController()
