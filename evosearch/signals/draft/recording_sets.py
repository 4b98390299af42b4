"""Sort the files of a folder into sets of like recordings, and pass over the side files."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from evosearch.errors import InputError
from evosearch.signals.clocks.stamps import with_clock
from evosearch.signals.draft.sample import HEAD, Budget, Sampler, is_text, shuffled
from evosearch.signals.draft.words import is_other_sensor, sensor_of
from evosearch.signals.files.patterns import DataFile
from evosearch.signals.files.side_files import is_side_file
from evosearch.signals.loaded import naming_file
from evosearch.signals.names import key, listing, natural
from evosearch.signals.readers import format_of
from evosearch.signals.recording import Recording
from evosearch.study import DomainSettings

_FEWEST_ROWS = 32  # a table with fewer is a summary, and no signal
_MOST_TRIES = 3
_SIDE_NAME = re.compile(
    r"readme|licen[cs]e|changelog|requirements|notes?\b|summar|meta_?data|demograph|questionnaire"
    r"|(participants|subjects|results|scores|log|info|labels|checksums?)$",
    re.IGNORECASE,
)


@dataclass(eq=False)
class RecordingSet:
    """Files of one format, folder depth and kind of signal, and one of them as it is read."""

    place: "_Place"
    recordings: list[Recording]
    files: list[DataFile]
    seen: set[str] = field(default_factory=set)  # the top folders and last words of its places

    @property
    def channels(self) -> frozenset[str]:
        return frozenset(map(key, self.recordings[0].signal_channels))

    @property
    def takes(self) -> set[str]:
        return {re.sub(r"[-_. ][^\W\d_]+\.\w+$", "", file.name) for file in self.files}

    @property
    def stems(self) -> set[str]:
        return {key(file.path.stem) for file in self.files}


class _Place(NamedTuple):
    """What a file's path says of its kind. Files that agree in all of it are taken to be alike."""

    role: str  # "source" or "target", if its top folder is called so
    ending: str
    depth: int
    sensor: str
    top: str
    last_word: str

    @property
    def kind(self) -> tuple[str, str, int, str]:
        return self[:4]

    @property
    def marks(self) -> set[str]:
        return {re.sub(r"\d+", "0", self.top) + "/", self.last_word}


def recording_sets(
    files: list[DataFile], sampler: Sampler
) -> tuple[list[RecordingSet], list[DataFile]]:
    """Return the sets, the likeliest source first, and the files that are no recordings."""
    places: dict[_Place, list[DataFile]] = defaultdict(list)
    for file in files:
        if format_of(file.path) and not is_side_file(file.path):
            places[_place(file)].append(file)
    every = [file for own in places.values() for file in own]
    survey = _Survey(sampler, len([*Budget().within(every, 0)]) == len(every))

    sets: list[RecordingSet] = []
    for place in sorted(places, key=lambda place: is_other_sensor(place.sensor)):
        if sets and is_other_sensor(place.sensor) and not is_other_sensor(sets[0].place.sensor):
            break
        kin = [like for like in sets if like.place.kind == place.kind]
        if survey.is_spent(places[place]) and (like := _plainly_like(kin, place, places[place])):
            like.files += places[place]
        elif found := survey.without_side_files(place, places[place]):
            like = next((like for like in kin if _are_one(like, found)), found)
            like.seen |= place.marks
            if like is found:
                sets.append(found)
            else:
                like.files += found.files
    if not sets:
        raise InputError(f"It holds no recording that can be read. {listing(survey.problems, 1)}")
    sets.sort(key=lambda s: ({"source": 0, "target": 1}.get(s.place.role, 2), -len(s.files)))
    kept = _without_copies_and_summaries(sets)
    used = {file for found in kept for file in found.files}
    for found in kept:
        found.files.sort(key=lambda file: natural(file.name))
    return kept, [file for file in every if file not in used]


def _place(file: DataFile) -> _Place:
    name = file.name.lower()
    ending = ".fif.gz" if name.endswith(".fif.gz") else file.path.suffix.lower()
    top = name.partition("/")[0] if "/" in name else ""
    last = re.search(r"[-_. ]([^\W\d_]{3,})$", name.removesuffix(ending))
    role = top if top in ("source", "target") else ""
    return _Place(role, ending, name.count("/"), sensor_of(name), top, last[1] if last else "")


def _are_one(first: RecordingSet, second: RecordingSet) -> bool:
    """Within a folder, files that share some channels are one set, which loading then refuses."""
    together = first.place.top == second.place.top
    return first.channels == second.channels or (
        together and bool(first.channels & second.channels)
    )


def _plainly_like(
    kin: list[RecordingSet], place: _Place, files: list[DataFile]
) -> RecordingSet | None:
    """Find the one set that has files of such names, or else binary files of about this size."""
    found = [like for like in kin if place.marks <= like.seen]
    if not (found or is_text(files[0])):
        found = [like for like in kin if 0.5 < _usual_size(files) / _usual_size(like.files) < 2]
    return found[0] if len(found) == 1 else None


def _usual_size(files: list[DataFile]) -> float:
    return max(median(file.path.stat().st_size for file in files[:100]), 1)


def _without_copies_and_summaries(sets: list[RecordingSet]) -> list[RecordingSet]:
    """Remove short or lone tables that have no clock, and files that repeat an earlier set's names.

    The latter are the same recordings in another format or folder, and not a second domain.
    """
    largest = max((_usual_size(s.files) for s in sets if _says_much(s)), default=0)
    kept: list[RecordingSet] = []
    for found in sets:
        is_short = _usual_size(found.files) < largest / 10
        is_summary = not _says_much(found) and (len(found.files) == 1 or is_short)
        repeats = not found.place.role and any(
            earlier.channels == found.channels and found.stems <= earlier.stems for earlier in kept
        )
        if not (is_summary or repeats or any(_goes_with(found, other) for other in sets)):
            kept.append(found)
    return kept or sets


def _goes_with(found: RecordingSet, other: RecordingSet) -> bool:
    """Tell whether a set is a smaller file of each take of another, and names no biosignal."""
    if found.channels == other.channels or found.place.sensor or found.takes != other.takes:
        return False
    return bool(other.place.sensor) or _usual_size(found.files) < _usual_size(other.files)


def _says_much(found: RecordingSet) -> bool:
    first = found.recordings[0]
    return bool(first.rate or first.stamps is not None or first.clocks or first.trials)


class _Survey:
    """Reads the head of a typical file of each place, and of the files that stand out."""

    def __init__(self, sampler: Sampler, reads_all: bool) -> None:
        self.sampler, self.reads_all = sampler, reads_all
        self.problems: list[str] = []
        self._typical, self._odd = Budget(), Budget()

    def is_spent(self, files: list[DataFile]) -> bool:
        """Charge for one of these files, and tell whether that was too much."""
        return not [*self._typical.within(files[:1], 0)]

    def without_side_files(self, place: _Place, files: list[DataFile]) -> RecordingSet | None:
        """Keep all files but the side files.

        A file that cannot be read stays if it is named like the others, so that loading the study
        refuses it by name.
        """
        shapes = {f: re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", f.path.name)) for f in files}
        counts, usual = Counter(shapes.values()), _usual_size(files)
        odd = {
            file: None
            for file in files
            if file.path.stat().st_size < usual / 4
            or counts[shapes[file]] == 1
            or _SIDE_NAME.match(file.path.stem)
        }
        read: dict[DataFile, list[Recording]] = {}
        for file in shuffled([file for file in files if file not in odd]):
            if not self.reads_all and (any(read.values()) or len(read) == _MOST_TRIES):
                break
            read[file] = self._recordings(file)
        odd_ones = odd if self.reads_all else self._odd.within(odd, least=int(not read))
        read |= {file: self._recordings(file) for file in odd_ones}
        sound = {f: frozenset(map(key, own[0].signal_channels)) for f, own in read.items() if own}
        if not sound:
            return None
        votes = [own for file, own in sound.items() if file not in odd] or [*sound.values()]
        channels = Counter(votes).most_common(1)[0][0]
        typical = next(file for file in sound if sound[file] == channels)

        def is_side(file: DataFile) -> bool:
            if file in sound:
                return not sound[file] & channels
            if file in odd and _SIDE_NAME.match(file.path.stem):
                return True
            return file in read and shapes[file] != shapes[typical]

        kept = [file for file in files if not is_side(file)]
        return RecordingSet(place, read[typical], kept) if kept else None

    def _recordings(self, file: DataFile) -> list[Recording]:
        """Read a file. If it is no recording, note the reason and return nothing."""
        try:
            recordings = self.sampler.read(file, HEAD, DomainSettings())
            first, rows = recordings[0], max(len(recording.signal) for recording in recordings)
            with naming_file(file):
                if rows < _FEWEST_ROWS or (
                    _SIDE_NAME.match(file.path.stem) and not first.rate and first.stamps is None
                ):
                    raise InputError(f"it looks like a summary of {rows} rows, and not a signal.")
                if first.stamps is not None and not first.rate:
                    _check_fast_enough(first)
        except InputError as error:
            self.problems.append(str(error))
            return []
        return recordings


def _check_fast_enough(recording: Recording) -> None:
    """Refuse a log, whose rows come far too slowly. A clock that needs `--rate` passes."""
    try:
        with_clock(recording, DomainSettings())
    except InputError as error:
        if "Set rate" not in str(error):
            raise
