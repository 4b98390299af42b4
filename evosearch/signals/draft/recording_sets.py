"""Sort the files of a folder into sets of like recordings, and pass over the side files."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from evosearch.errors import InputError
from evosearch.signals.clocks.stamps import with_clock
from evosearch.signals.files.patterns import DataFile, match_pattern
from evosearch.signals.files.side_files import is_side_file
from evosearch.signals.loaded import naming_file
from evosearch.signals.names import key, listing
from evosearch.signals.readers import format_of, read_file
from evosearch.signals.recording import Recording
from evosearch.study import DomainSettings

_FEWEST_ROWS = 32  # a table with fewer is a summary, and no signal
_READ_ALL = 2**23  # bytes; among more, only the files that stand out are read
_MOST_CHECKED = 100
_SIDE_NAME = re.compile(
    r"readme|licen[cs]e|changelog|requirements|notes?\b|summar|meta_?data|demograph|questionnaire"
    r"|(participants|subjects|results|scores|log|info|labels|checksums?)$",
    re.IGNORECASE,
)


@dataclass(eq=False)
class RecordingSet:
    """Files of one format, folder depth and list of channels, and one of them as it is read."""

    ending: str
    sample: DataFile
    recordings: list[Recording]
    files: list[DataFile] = field(default_factory=list)
    role: str = ""  # "source" or "target", if its folder is called so

    @property
    def channels(self) -> frozenset[str]:
        return frozenset(map(key, self.recordings[0].signal_channels))

    @property
    def stems(self) -> set[str]:
        return {key(file.path.stem) for file in self.files}


def recording_sets(folder: Path) -> tuple[list[RecordingSet], list[DataFile]]:
    """Return the sets, the likeliest source first, and the files that are no recordings."""
    places: dict[tuple[str, int, str], list[DataFile]] = defaultdict(list)
    for file in match_pattern("**/*", folder):
        if format_of(file.path) and not is_side_file(file.path):
            ending = (
                ".fif.gz" if file.name.lower().endswith(".fif.gz") else file.path.suffix.lower()
            )
            top = file.name.partition("/")[0] if "/" in file.name else ""
            places[ending, file.name.count("/"), top].append(file)

    sets: dict[tuple[str, str, int, frozenset[str]], RecordingSet] = {}
    passed_over, problems = [], list[str]()
    for (ending, depth, top), files in places.items():
        found = _without_side_files(files, ending, problems)
        passed_over += [file for file in files if found is None or file not in found.files]
        if found:
            found.role = key(top) if key(top) in ("source", "target") else ""
            like = sets.setdefault((found.role, ending, depth, found.channels), found)
            if like is not found:
                like.files += found.files
    if not sets:
        raise InputError(f"{folder} holds no recording that can be read. {listing(problems, 1)}")
    ordered = [sets[k] for k in sorted(sets, key=lambda k: (k[0] != "source", -len(sets[k].files)))]
    kept = _without_copies_and_summaries(ordered)
    passed_over += [file for found in ordered if found not in kept for file in found.files]
    return kept, passed_over


def _without_copies_and_summaries(sets: list[RecordingSet]) -> list[RecordingSet]:
    """Remove short or lone tables that have no clock, and files that repeat an earlier set's names.

    The latter are the same recordings in another format or folder, and not a second domain.
    """
    longest = max((len(s.recordings[0].signal) for s in sets if _says_much(s)), default=0)
    kept: list[RecordingSet] = []
    for found in sets:
        is_short = len(found.recordings[0].signal) < longest / 10
        is_summary = not _says_much(found) and (len(found.files) == 1 or is_short)
        repeats = not found.role and any(
            earlier.channels == found.channels and found.stems <= earlier.stems for earlier in kept
        )
        if not (is_summary or repeats):
            kept.append(found)
    return kept or sets


def _says_much(found: RecordingSet) -> bool:
    first = found.recordings[0]
    return bool(first.rate or first.stamps is not None or first.clocks or first.trials)


def _without_side_files(
    files: list[DataFile], ending: str, problems: list[str]
) -> RecordingSet | None:
    """Read a typical file and those that stand out, and keep all but the side files.

    A file that cannot be read stays if it is named and sized like the others, so that loading
    the study refuses it by name.
    """
    sizes = {file: file.path.stat().st_size for file in files}
    shapes = {
        file: re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", file.path.name)) for file in files
    }
    counts, usual = Counter(shapes.values()), median(sizes.values())
    odd = [
        file
        for file in files
        if sizes[file] < usual / 4 or counts[shapes[file]] == 1 or _SIDE_NAME.match(file.path.stem)
    ]
    typical = [file for file in files if file not in odd]
    checked = typical if sum(sizes.values()) < _READ_ALL else typical[len(typical) // 2 :][:1]
    read = {
        file: _recordings(file, problems)
        for file in [*checked[:_MOST_CHECKED], *odd[:_MOST_CHECKED]]
    }
    sound = {
        file: frozenset(map(key, found[0].signal_channels)) for file, found in read.items() if found
    }
    if not sound:
        return None
    votes = [channels for file, channels in sound.items() if file not in odd] or [*sound.values()]
    channels = Counter(votes).most_common(1)[0][0]
    alike = [file for file in sound if sound[file] == channels]
    sample = alike[len(alike) // 2]

    def is_side(file: DataFile) -> bool:
        if file in sound:
            return not sound[file] & channels
        return file in read and (
            shapes[file] != shapes[sample] or bool(_SIDE_NAME.match(file.path.stem))
        )

    return RecordingSet(ending, sample, read[sample], [file for file in files if not is_side(file)])


def _recordings(file: DataFile, problems: list[str]) -> list[Recording]:
    """Read a file. If it is no recording, add the reason to `problems` and return nothing."""
    try:
        with naming_file(file):
            recordings = read_file(file.path, DomainSettings())
            first = recordings[0]
            rows = max(len(recording.signal) for recording in recordings)
            if rows < _FEWEST_ROWS or (
                _SIDE_NAME.match(file.path.stem) and not first.rate and first.stamps is None
            ):
                raise InputError(f"it looks like a summary of {rows} rows, and not like a signal.")
            if first.stamps is not None and not first.rate:
                _check_fast_enough(first)
    except InputError as error:
        problems.append(str(error))
        return []
    return recordings


def _check_fast_enough(recording: Recording) -> None:
    """Refuse a log, whose rows come far too slowly. A clock that needs `--rate` passes."""
    try:
        with_clock(recording, DomainSettings())
    except InputError as error:
        if "Set rate" not in str(error):
            raise
