"""Views that were slow to compute, kept on disk under a hash of their content."""

import os
from contextlib import suppress
from pathlib import Path

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file, save_file

from evosearch.views.compute import Viewed

ROOM = 4 << 30


def cache_folder() -> Path | None:
    """`EVOSEARCH_CACHE` names another folder, or turns the cache `off`."""
    chosen = os.environ.get("EVOSEARCH_CACHE")
    if chosen == "off":
        return None
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(chosen or Path(home, "evosearch")) / "views"


def load_view(key: str) -> Viewed | None:
    if (folder := cache_folder()) is None:
        return None
    path = folder / f"{key}.safetensors"
    try:
        arrays = load_file(path)
        path.touch()
    except (OSError, SafetensorError):
        return None
    data = arrays.pop("data")
    return Viewed(data, {name.removeprefix("subject/"): a for name, a in arrays.items()})


def store_view(key: str, viewed: Viewed) -> None:
    """A cache that cannot be written is no error. Only the user can read it."""
    if (folder := cache_folder()) is None or viewed.data.nbytes > ROOM:
        return
    arrays = {f"subject/{name}": np.ascontiguousarray(a) for name, a in viewed.alignment.items()}
    partial = folder / f"{key}.{os.getpid()}.partial"
    with suppress(OSError, SafetensorError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            save_file({"data": viewed.data, **arrays}, partial)
            partial.replace(folder / f"{key}.safetensors")
        finally:
            partial.unlink(missing_ok=True)
        total = 0
        for path in sorted(folder.glob("*.safetensors"), key=lambda path: -path.stat().st_mtime):
            total += path.stat().st_size
            if total > ROOM:
                path.unlink()
