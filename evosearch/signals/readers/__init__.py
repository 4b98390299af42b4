"""File formats. A new one is a file here with a `read` function, and a line in `FORMATS`."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from evosearch.errors import InputError
from evosearch.signals.limits import require_memory
from evosearch.signals.recording import Recording
from evosearch.study.data import DomainSettings

Reader = Callable[[Path, DomainSettings], list[Recording]]


@dataclass(frozen=True)
class Format:
    """A file format and the module that reads it, which is imported only when needed."""

    title: str
    module: str
    endings: tuple[str, ...]
    kept: float = 0.5  # the least memory that a byte on disk takes once it is loaded
    peak: float = 2.0  # and while it is being read


FORMATS = (
    Format("a table", "tables.delimited", (".csv", ".tsv", ".txt", ".tab", ".asc"), 0.15, 7.0),
    Format("Myo samples or a table", "myo", (".dat",)),
    Format("EDF, BDF or GDF", "mne_files", (".edf", ".bdf", ".gdf"), 1.3),
    Format("BrainVision, EEGLAB or FIF", "mne_files", (".vhdr", ".set", ".fif", ".fif.gz")),
    Format("XDF", "xdf", (".xdf",)),
    Format("MATLAB", "matlab", (".mat",)),
    Format("NumPy", "numpy_files", (".npy", ".npz")),
    Format("Parquet", "tables.parquet", (".parquet", ".pq")),
)
_COMPANIONS = (".vmrk", ".eeg", ".fdt", ".json", ".toml", ".md", ".event")


def format_of(path: Path) -> Format | None:
    """The format that a file's ending names."""
    return next((found for found in FORMATS if path.name.lower().endswith(found.endings)), None)


def is_companion(path: Path) -> bool:
    """Whether a file only goes with a recording, so that `*` should pass it over."""
    from evosearch.signals.readers.numpy_files import is_labels

    return path.suffix.lower() in _COMPANIONS or is_labels(path)


def least_memory(path: Path) -> float:
    """Estimate the fewest bytes that a file takes once it is loaded."""
    return path.stat().st_size * found.kept if (found := format_of(path)) else 0


def read_file(
    path: Path, settings: DomainSettings, reader: Reader | None = None
) -> list[Recording]:
    """Read the recordings of a file: one, unless it holds several subjects or sessions."""
    if not path.is_file():
        raise InputError("there is no such file. Check the path.")
    if (found := format_of(path)) is None:
        endings = " ".join(ending for known in FORMATS for ending in known.endings)
        pickled = path.suffix.lower() in (".pkl", ".pickle", ".joblib", ".pt")
        cause = "pickles can run code, and are never read" if pickled else "its ending is not known"
        raise InputError(f"{cause}. Save it as one of: {endings}")
    if (size := path.stat().st_size) == 0:
        raise InputError("the file is empty. Remove it, or copy it again.")
    require_memory(size * found.peak, "reading it")
    reader = reader or import_module(f"{__name__}.{found.module}").read
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return reader(path, settings)
    except InputError:
        raise
    except Exception as error:  # the libraries raise every kind of error on a damaged file
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"it cannot be read as {found.title} ({cause}). It is damaged, cut short or in "
            "another format; copy or export it again."
        ) from error
