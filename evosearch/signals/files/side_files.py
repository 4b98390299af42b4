"""Tell recordings from the files that go with them, and find the file with their events."""

import glob
import re
from pathlib import Path

from evosearch.errors import InputError
from evosearch.signals.files.patterns import FIELDS, DataFile, match_pattern
from evosearch.signals.names import listing

_SIDE_ENDINGS = {".vmrk", ".amrk", ".fdt", ".json", ".toml", ".md", ".event", ".atr", ".xws"}
_SIDE_ENDINGS |= {".qrs", ".dap", ".rs3", ".dpa", ".dpo", ".cef", ".ceo", ".head", ".21e", ".pnt"}
# Files of samples that are read through a header of the same name, if there is one.
_HEADERS = {".eeg": (".vhdr", ".ahdr"), ".dat": (".hea", ".vhdr", ".lay"), ".mat": (".hea",)}
_EVENT_WORDS = ("events", "event", "markers", "annotations", "triggers", "cues", "labels")
_TABLES = (".tsv", ".csv", ".txt", ".xlsx")
_EVENTS = re.compile(rf"(.+)[-_.](?:{'|'.join(_EVENT_WORDS)})", re.IGNORECASE)
_BIDS_KIND = re.compile(r"_(eeg|meg|ieeg|emg|raw)$")
_BIDS_TABLE = re.compile(r"participants|sub-.*_(events|channels|electrodes|scans|sessions)")
_LETTER = "(?<![A-Za-z])[{}](?![A-Za-z])"


def header_of(path: Path) -> Path | None:
    """Find the header through which a file of bare samples is read, if it has one."""
    headers = (path.with_suffix(ending) for ending in _HEADERS.get(path.suffix.lower(), ()))
    return next((header for header in headers if header.is_file()), None)


def labels_file(path: Path) -> Path | None:
    """Find `y_train.npy` beside `X_train.npy`."""
    return _numpy_sibling(path, "Xx", "yY")


def is_side_file(path: Path) -> bool:
    """Tell whether a file only goes with a recording, so that a wildcard should pass it over."""
    ending = path.suffix.lower()
    if ending in _SIDE_ENDINGS or header_of(path) or _numpy_sibling(path, "yY", "Xx"):
        return True
    if ending == ".tsv" and _BIDS_TABLE.fullmatch(path.stem):
        return True
    owner = _EVENTS.fullmatch(path.stem) if ending in _TABLES else None
    if owner is None:
        return False
    return any(_stem(other) == owner[1] for other in path.parent.glob(glob.escape(owner[1]) + "*"))


def recordings_among(files: list[DataFile], events_file: str | None = None) -> list[DataFile]:
    """Remove the side files from what a pattern matches, unless it matches nothing else."""
    kept = [file for file in files if not is_side_file(file.path)] or files
    events = {named_events_file(file, events_file) for file in kept} if events_file else set()
    return [file for file in kept if file.path not in events] or kept


def usual_events_file(path: Path) -> Path | None:
    """Find a table such as `s1_events.csv` beside the recording `s1.edf`."""
    stems = dict.fromkeys((path.stem, _stem(path)))
    names = (
        f"{stem}{mark}{word}{ending}"
        for word in _EVENT_WORDS
        for stem in stems
        for mark in "_-."
        for ending in _TABLES
    )
    return next((path.with_name(name) for name in names if path.with_name(name).is_file()), None)


def events_pattern(recording: Path, table: Path) -> str:
    """Write the value of `events_file` that leads from a recording to the table beside it."""
    stem = recording.stem if table.name.startswith(recording.stem) else _stem(recording)
    return "{name}" + table.name.removeprefix(stem)


def named_events_file(file: DataFile, pattern: str) -> Path | None:
    """Find the file that `events_file` names, from the recording's folder or one above it."""
    pattern = pattern.replace("\\", "/")
    for field in re.findall(r"\{(\w*)\}", pattern):
        if field not in ("name", *FIELDS):
            raise InputError(
                f"events_file has the unknown field {{{field}}}. Use {{name}} for the recording's "
                "name without its ending, or {subject}, {session} or {label}."
            )
    for field in FIELDS:
        pattern = pattern.replace(f"{{{field}}}", getattr(file, field) or "*")
    folders = file.path.absolute().parents
    for folder in folders if "/" in pattern else folders[:1]:
        for stem in dict.fromkeys((file.path.stem, _stem(file.path))):
            try:
                found = match_pattern(str(folder / pattern.replace("{name}", stem)))
            except InputError:
                continue
            if len(found) > 1:
                names = listing(match.name for match in found)
                raise InputError(f"events_file matches several files ({names}). Narrow it.")
            return found[0].path
    return None


def _stem(path: Path) -> str:
    """Return a file's name without its ending, and without a last word such as `_eeg`."""
    return _BIDS_KIND.sub("", Path(path.name.removesuffix(".gz")).stem)


def _numpy_sibling(path: Path, own: str, other: str) -> Path | None:
    if path.suffix.lower() != ".npy":
        return None
    names = (re.sub(_LETTER.format(own), letter, path.stem, count=1) for letter in other)
    paths = (path.with_stem(name) for name in names if name != path.stem)
    return next((found for found in paths if found.is_file()), None)
