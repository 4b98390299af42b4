"""Choose the channels of a recording, work out its clock, and fingerprint it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from evosearch.errors import InputError
from evosearch.signals.channels.levels import with_possible_unit
from evosearch.signals.channels.selection import ARMBAND, pick_channels, same_channels
from evosearch.signals.channels.values import non_signal_channels
from evosearch.signals.checks.copies import Fingerprint, digest, fingerprint, fingerprint_columns
from evosearch.signals.clocks.sensors import on_one_clock
from evosearch.signals.clocks.stamps import with_clock
from evosearch.signals.domain import Origin
from evosearch.signals.events.tables import with_side_events
from evosearch.signals.files.patterns import DataFile
from evosearch.signals.names import key, listing
from evosearch.signals.recording import Recording, Trial
from evosearch.study.data import DomainSettings

_IN_SOME_FILES = "it is marked bad or empty in some files"


@dataclass(frozen=True, eq=False)
class LoadedRecording:
    """A recording that is ready to be cut into stretches.

    `origins` and `fingerprints` have an item for each separate trial, or else a single item.
    """

    entry: DataFile
    recording: Recording
    origins: tuple[Origin, ...]
    fingerprints: tuple[Fingerprint, ...]
    set_aside: frozenset[str]  # keys of the file's channels that do not count as signal
    armband: bool


@contextmanager
def naming_file(entry: DataFile) -> Iterator[None]:
    """Put the file's path before the message of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((str(entry.path), "Cannot read")):
            raise
        raise InputError(f"{entry.path}: {error}") from None


def load_recording(entry: DataFile, whole: Recording, settings: DomainSettings) -> LoadedRecording:
    """Apply the study's channels, clock, unit and events to what a reader returned.

    What the path or the manifest says of subject and session wins over what the file says.
    """
    if whole.signal.size == 0:
        raise InputError("it holds no samples. Remove it, or record it again.")
    chosen = on_one_clock(pick_channels(whole, settings.channels), whole, settings)
    recording = with_possible_unit(with_clock(chosen, settings), settings.unit)
    recording = with_side_events(entry, recording, chosen.stamps, settings)
    marked = {key(name) for name, why in whole.left_out.items() if "marked bad" in why}
    if bad := [name for name in recording.channels if key(name) in marked]:
        note = f"it marks {listing(bad)} as bad, which is used all the same and may mislead"
        recording = replace(recording, notes=(*recording.notes, note))
    # Fingerprints ignore the choice of channels: two choices from one file are still one recording.
    columns = fingerprint_columns(whole.channels, whole.signal_channels or whole.channels)
    origins, prints = [], []
    for number, trial in enumerate(whole.trials or [Trial(0, len(whole.signal))], 1):
        rows = slice(trial.start, trial.stop)
        origins.append(
            Origin(
                name=f"{entry.name}#{number}" if whole.trials else entry.name,
                subject=entry.subject or trial.subject or whole.subject,
                session=entry.session or trial.session or whole.session,
                identity=digest(recording.signal[rows]),
            )
        )
        prints.append(fingerprint(whole.signal[rows], columns))
    armband = recording.rate == 200 and same_channels(whole.signal_channels, ARMBAND)
    set_aside = frozenset(map(key, whole.left_out))
    return LoadedRecording(entry, recording, tuple(origins), tuple(prints), set_aside, armband)


def share_channels(loaded: list[LoadedRecording], order: Sequence[str] = ()) -> list[str]:
    """Give all recordings the same channels (in `order`, if it has them) and return warnings."""
    keys = [set(map(key, item.recording.channels)) for item in loaded]
    names = {key(name): name for item in loaded[::-1] for name in item.recording.channels}
    for item, own in zip(loaded, keys, strict=True):
        if absent := sorted(names.keys() - own - item.set_aside):
            other = next(t for t, has in zip(loaded, keys, strict=True) if absent[0] in has)
            raise InputError(
                f"{item.entry.path} lacks {listing(names[k] for k in absent)}, unlike "
                f"{other.entry.name}. Set channels to those that every file has."
            )
    shared = set.intersection(*keys)
    channels = tuple(name for name in loaded[0].recording.channels if key(name) in shared)
    channels = tuple(order) if order and same_channels(order, channels) else channels
    dropped = {name: _IN_SOME_FILES for k, name in names.items() if k not in shared}
    _keep_channels(loaded, channels, dropped)
    return (
        [f"Left out, being marked bad or empty in some files: {listing(dropped)}."]
        if dropped
        else []
    )


def drop_non_signal(loaded: list[LoadedRecording]) -> list[str]:
    """Leave out the shared channels whose values are not those of signal, and return warnings."""
    found = non_signal_channels([item.recording for item in loaded])
    _keep_channels(loaded, tuple(c for c in loaded[0].recording.channels if c not in found), found)
    note = f"Left out, since their values are not those of a signal: {listing(found)}."
    return [f"{note} To use one, name it in channels."] if found else []


def _keep_channels(
    loaded: list[LoadedRecording], channels: tuple[str, ...], reasons: dict[str, str]
) -> None:
    for index, item in enumerate(loaded):
        if item.recording.channels != channels:
            recording = replace(item.recording, left_out=reasons | {**item.recording.left_out})
            with naming_file(item.entry):
                loaded[index] = replace(item, recording=pick_channels(recording, channels))
