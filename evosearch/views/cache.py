"""Views that were slow to compute, kept on disk under a hash of their content."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file, save_file

from evosearch.digest import digest
from evosearch.grants import available_memory
from evosearch.room import SHARE, cache_folder
from evosearch.views.transform import Viewed

ROOM = 4 << 30
WORTH_CACHING = 0.1  # seconds


@cache
def views_code() -> str:
    """Hash the source of this package, so that an edited view never reads stale features."""
    paths = sorted(Path(__file__).parent.rglob("*.py"))
    return digest([path.read_text(encoding="utf-8") for path in paths])


def cache_file(key: str) -> Path | None:
    """Find a view's place in the cache, whose folder only this user can read.

    `EVOSEARCH_CACHE` names another folder, or turns the cache `off`. The folder is made here and
    never by a worker, so nothing is left on a node that does not share it.
    """
    if os.environ.get("EVOSEARCH_CACHE") == "off":
        return None
    folder = cache_folder() / "views"
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder / f"{key}.safetensors"


def through_cache(path: Path | None, compute: Callable[..., Viewed], *values: Any) -> Viewed:
    """Load a view of features, or compute it and store it if that was slow."""
    if path and (viewed := _load(path)):
        return viewed
    began = time.perf_counter()
    viewed = compute(*values)
    if path and time.perf_counter() - began > WORTH_CACHING and _fits(viewed.data.nbytes):
        _store(path, viewed)
    return viewed


def _fits(size: int) -> bool:
    """Storing and loading both hold a whole view in memory."""
    return size <= min(ROOM, SHARE * available_memory())


def _load(path: Path) -> Viewed | None:
    try:
        if not _fits(path.stat().st_size):
            return None
        arrays = load_file(path)
        os.utime(path)
    except (OSError, SafetensorError):
        return None
    alignment, state = (
        {name.removeprefix(kind): own for name, own in arrays.items() if name.startswith(kind)}
        for kind in ("subject/", "state/")
    )
    return Viewed(arrays["data"], arrays["labels"], alignment, state)


def _store(path: Path, viewed: Viewed) -> None:
    """Store a view, and drop those used longest ago. An unwritable cache is no error."""
    arrays = {"data": viewed.data, "labels": viewed.labels}
    arrays |= {f"subject/{name}": own for name, own in viewed.alignment.items()}
    arrays |= {f"state/{name}": own for name, own in viewed.state.items()}
    partial = path.with_suffix(f".{os.getpid()}.partial")
    with suppress(OSError, SafetensorError):
        try:
            save_file({name: np.ascontiguousarray(own) for name, own in arrays.items()}, partial)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        total = 0
        for own in sorted(path.parent.glob("*.safetensors"), key=lambda own: -own.stat().st_mtime):
            total += own.stat().st_size
            if total > ROOM:
                own.unlink()
