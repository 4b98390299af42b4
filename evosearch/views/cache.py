"""Views that were slow to compute, kept on disk under a hash of their content."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file, save_file

from evosearch.digest import digest
from evosearch.views.compute import Viewed

ROOM = 4 << 30


@cache
def views_code() -> str:
    """Hash the source of this package, so that an edited view never reads stale features."""
    paths = sorted(Path(__file__).parent.rglob("*.py"))
    return digest([path.read_text(encoding="utf-8") for path in paths])


def cache_folder() -> Path | None:
    """Find the cache. `EVOSEARCH_CACHE` names another folder, or turns the cache `off`."""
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
    """Store a view where only this user can read it. An unwritable cache is no error."""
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
