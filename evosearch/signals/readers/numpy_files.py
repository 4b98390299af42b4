"""NumPy's `.npz`, and `.npy` with its labels in a file beside it. Nothing is unpickled."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.files.side_files import labels_file
from evosearch.signals.limits import require_memory
from evosearch.signals.readers.variables import from_variables
from evosearch.signals.recording import Recording
from evosearch.study.data import DomainSettings


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read the arrays of a file. The labels of `X_train.npy` come from `y_train.npy`."""
    found = variables(path, "X")
    if labels := labels_file(path):
        found |= variables(labels, "y")
    return [from_variables(found, settings)]


def variables(path: Path, name: str) -> dict[str, Any]:
    """Load a file's arrays. The only one of a `.npy` file is called `name`."""
    with path.open("rb") as file:
        if not file.read(6).startswith((b"\x93NUMPY", b"PK")):
            raise InputError("it does not begin as a NumPy file does. Save it with numpy.savez.")
    try:
        return _load(path, name)
    except ValueError as error:
        if not re.search("pickle|Python objects", str(error)):
            raise
        raise InputError(
            "it holds pickled Python objects, which can run code and are never read. "
            "Save plain arrays, with text as y.astype(str)."
        ) from None


def _load(path: Path, name: str) -> dict[str, Any]:
    loaded = np.load(path, mmap_mode="r", allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return {name: np.array(loaded)}  # mapping first checks the size that the header claims
    with loaded:
        require_memory(2.0 * sum(item.file_size for item in loaded.zip.infolist()), "unpacking it")
        return dict(loaded)
