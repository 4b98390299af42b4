"""The arrays of a fit's replicates, stored in one file under the fit's key."""

import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from zlib import crc32

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from evosearch.runs.files import FORMAT, write_file
from evosearch.training.job import Arrays


class ArrayStore:
    """A folder of safetensors files. Past `room` bytes, those least lately used are dropped."""

    def __init__(self, folder: Path, room: float = float("inf")) -> None:
        self._folder, self._room = folder, room
        found = sorted(folder.glob("*.safetensors"), key=lambda path: path.stat().st_mtime)
        self._sizes = {path.stem: path.stat().st_size for path in found}
        self._total = sum(self._sizes.values())

    def __contains__(self, key: str) -> bool:
        return key in self._sizes

    def put(self, key: str, replicates: Sequence[Arrays]) -> None:
        size = _write(self.path(key), replicates)
        self._total += size - self._sizes.pop(key, 0)
        self._sizes[key] = size
        while self._total > self._room and len(self._sizes) > 1:
            self._drop(next(iter(self._sizes)))

    def get(self, key: str) -> tuple[Arrays, ...] | None:
        """Load a fit's arrays. None if the file is gone or damaged, so that it trains again."""
        if key not in self._sizes:
            return None
        if (found := _read(self.path(key))) is None:
            self._drop(key)
        else:
            self._sizes[key] = self._sizes.pop(key)  # now the one used last
        return found

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
        self._sizes, self._total = {}, 0

    def _drop(self, key: str) -> None:
        self._total -= self._sizes.pop(key)
        self.path(key).unlink(missing_ok=True)

    def path(self, key: str) -> Path:
        return self._folder / f"{key}.safetensors"


def _write(path: Path, replicates: Sequence[Arrays]) -> int:
    """Store each replicate's arrays, and give the file's size."""
    flat = {
        f"{i}/{name}": np.ascontiguousarray(array)
        for i, arrays in enumerate(replicates)
        for name, array in arrays.items()
    }
    about = {"format": str(FORMAT), "members": str(len(replicates)), "crc": _crc(flat.values())}
    content = save(flat, about)
    write_file(path, content)
    return len(content)


def _read(path: Path) -> tuple[Arrays, ...] | None:
    """Load each replicate's arrays, or give None if the file is gone or damaged."""
    try:
        with safe_open(path, "numpy") as file:
            found = [dict[str, np.ndarray]() for _ in range(int(file.metadata()["members"]))]
            for entry in file.keys():  # noqa: SIM118 (not a mapping)
                i, _, name = entry.partition("/")
                found[int(i)][name] = file.get_tensor(entry)
            stored = file.metadata().get("crc")  # which earlier versions did not write
    except (OSError, SafetensorError, KeyError, ValueError, IndexError):
        return None
    arrays = (array for own in found for array in own.values())
    return tuple(found) if stored in (None, _crc(arrays)) else None


def _crc(arrays: Iterable[np.ndarray]) -> str:
    return str(sum(crc32(array.reshape(-1).view(np.uint8).data) for array in arrays))
