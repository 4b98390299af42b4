"""File formats. A new one is a file here with a `read` function, and a line in `FORMATS`."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

from evosearch.errors import InputError
from evosearch.signals.channels.roles import without_other_sensors
from evosearch.signals.clocks.origins import Timed
from evosearch.signals.events.markers import one_by_one
from evosearch.signals.files.patterns import is_file
from evosearch.signals.files.side_files import header_of
from evosearch.signals.limits import lack_of_memory, require_memory
from evosearch.signals.recording import Event, Recording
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


_TABLE = Format(
    "a table", "tables.delimited", (".csv", ".tsv", ".txt", ".tab", ".asc", ".dat"), 0.15, 7.0
)
_MYO = Format("Myo samples", "myo", ())
_OTHER_MNE = Format("a recording that MNE knows", "mne_files", ())
FORMATS = (
    _TABLE,
    Format("an Excel workbook", "tables.excel", (".xlsx",), 0.3, 30.0),
    Format("Parquet", "tables.parquet", (".parquet", ".pq")),
    Format("EDF, BDF or GDF", "edf", (".edf", ".bdf", ".gdf"), 1.3),
    Format("BrainVision", "mne_files", (".vhdr", ".ahdr")),
    Format("EEGLAB", "mne_files", (".set",)),
    Format("FIF", "mne_files", (".fif", ".fif.gz")),
    Format("Neuroscan or ANT", "mne_files", (".cnt",)),
    Format("EGI", "mne_files", (".mff", ".raw")),
    Format("CTF", "mne_files", (".ds",)),
    Format("KIT", "mne_files", (".sqd", ".con")),
    Format("Curry", "mne_files", (".cdt",)),
    Format("Nihon Kohden, or BrainVision without its .vhdr", "mne_files", (".eeg",)),
    Format("Nicolet", "mne_files", (".data",)),
    Format("Persyst", "mne_files", (".lay",)),
    Format("Blackrock", "mne_files", (".ns2", ".ns3", ".ns4", ".ns5", ".ns6")),
    Format("MEF, NEDF or eXimia", "mne_files", (".mefd", ".nedf", ".nxe")),
    Format("Artemis or FIL", "mne_files", (".bin",)),
    Format("SNIRF or NIRx", "mne_files", (".snirf", ".hdr")),
    Format("WFDB", "wfdb_records", (".hea",)),
    Format("AcqKnowledge", "acqknowledge", (".acq",), 0.5, 8.0),
    Format("XDF", "xdf", (".xdf",)),
    Format("MATLAB", "matlab", (".mat",)),
    Format("NumPy", "numpy_files", (".npy", ".npz")),
)
# How BCI2000, EyeLink and BOXY begin their files, which have the endings of text tables.
_SIGNATURES = (b"BCI2000V=", b"HeaderLen=", b"** CONVERTED FROM", b"BOXY.EXE")
_NO_MEMORY = re.compile("out of memory|(cannot|unable to) allocate|malloc .*failed", re.I)


def format_of(path: Path) -> Format | None:
    """Tell a file's format from its ending, and from more where several formats share that."""
    name = (header_of(path) or path).name.lower()
    if re.fullmatch(r"classe_\d+\.dat", name):
        return _MYO
    if name.startswith(("c,rf", "e,rf")):  # 4D Neuroimaging
        return _OTHER_MNE
    if name.endswith((".dat", ".asc", ".txt")):
        with suppress(OSError), path.open("rb") as file:
            if file.read(32).startswith(_SIGNATURES) or path.with_suffix(".dap").exists():
                return _OTHER_MNE
    return next((found for found in FORMATS if name.endswith(found.endings)), None)


def least_memory(path: Path) -> float:
    """Estimate the fewest bytes that a file takes once it is loaded."""
    return path.stat().st_size * found.kept if (found := format_of(path)) else 0


def read_file(
    path: Path, settings: DomainSettings, reader: Reader | None = None
) -> list[Recording]:
    """Read the recordings of a file: one, unless it holds several runs, subjects or sessions."""
    if not is_file(path):
        raise InputError("there is no such file. Check the path.")
    if (found := format_of(path)) is None:
        endings = " ".join(ending for known in FORMATS for ending in known.endings)
        pickled = path.suffix.lower() in (".pkl", ".pickle", ".joblib", ".pt")
        cause = "pickles can run code, and are never read" if pickled else "its ending is not known"
        raise InputError(f"{cause}. Save it as one of: {endings}")
    if (size := path.stat().st_size) == 0 and path.is_file():
        raise InputError("the file is empty. Remove it, or copy it again.")
    require_memory(size * found.peak, "reading it")
    reader = reader or import_module(f"{__name__}.{found.module}").read
    with refusing_damage(f"it cannot be read as {found.title}"):
        recordings = reader(header_of(path) or path, settings)
    return [
        replace(without_other_sensors(r), events=one_by_one(r.events, settings.events or ()))
        for r in recordings
    ]


def read_annotations(path: Path, rate: float) -> list[Event]:
    """Read a file of EDF+, BrainVision, FIF or WFDB annotations, for a signal at `rate`."""
    return timed_annotations(path, rate).at(rate)


def timed_annotations(path: Path, rate: float) -> Timed:
    """Read a file of annotations, with the date from which it counts them."""
    modules = {".edf": "edf", ".bdf": "edf", ".vmrk": "mne_files", ".fif": "mne_files"}
    module = modules.get(path.suffix.lower())
    if not (module or path.with_suffix(".hea").is_file()):  # any bytes would pass for WFDB's
        raise InputError(
            f"{path.name} is neither a table of events nor a file of annotations. Save it as "
            ".csv, with the header onset,duration,label."
        )
    reader = import_module(f"{__name__}.{module or 'wfdb_records'}")
    with refusing_damage(f"{path.name} cannot be read as annotations"):
        return reader.timed_annotations(path, rate)


@contextmanager
def refusing_damage(complaint: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an InputError."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, MemoryError) or _NO_MEMORY.search(str(error)):
            raise lack_of_memory("reading it") from None
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        mend = "It is damaged, cut short or in another format; copy or export it again."
        if isinstance(error, ImportError) or re.search("pip install|is needed", str(error)):
            mend = "Install the library that MNE needs for this format."
        elif isinstance(error, FileNotFoundError):
            mend = "A file that belongs with it is missing; copy that too."
        raise InputError(f"{complaint} ({cause}). {mend}") from error
