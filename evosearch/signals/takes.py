"""A take: one recording with its channels chosen, its clock read and its fingerprints made."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from evosearch.errors import InputError
from evosearch.signals.channels import ARMBAND, pick, same_channels
from evosearch.signals.clock import with_clock
from evosearch.signals.copies import Fingerprint, digest, fingerprint, telling_columns
from evosearch.signals.domain import Origin
from evosearch.signals.finding import Entry
from evosearch.signals.names import key, listing
from evosearch.signals.recording import UNITS, Recording, Trial
from evosearch.study.data import DomainSettings


@dataclass(frozen=True, eq=False)
class Take:
    """`origins` and `prints` have an item for each separate trial, or else one."""

    entry: Entry
    recording: Recording
    origins: tuple[Origin, ...]
    prints: tuple[Fingerprint, ...]
    set_aside: frozenset[str]  # keys of the file's channels that do not count as signal
    armband: bool


@contextmanager
def about(entry: Entry) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((str(entry.path), "Cannot read")):
            raise
        raise InputError(f"{entry.path}: {error}") from None


def make_take(entry: Entry, whole: Recording, settings: DomainSettings) -> Take:
    """What the path or the manifest says of subject and session wins over what the file says."""
    if whole.signal.size == 0:
        raise InputError("it holds no samples. Remove it, or record it again.")
    recording = with_clock(pick(whole, settings.channels), settings)
    if settings.unit and not recording.calibrated:
        recording = replace(recording, signal=recording.signal * UNITS[settings.unit.lower()])
    # Fingerprints ignore the choice of channels: two choices from one file are still one recording.
    columns = telling_columns(whole.channels, whole.signal_channels or whole.channels)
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
    set_aside = frozenset(map(key, whole.auxiliary))
    return Take(entry, recording, tuple(origins), tuple(prints), set_aside, armband)


def share_channels(takes: list[Take], order: Sequence[str] = ()) -> list[str]:
    """Give all takes the same channels, in `order` if that names them all. Returns warnings."""
    keys = [set(map(key, take.recording.channels)) for take in takes]
    names = {key(name): name for take in takes[::-1] for name in take.recording.channels}
    for take, own in zip(takes, keys, strict=True):
        if absent := sorted(names.keys() - own - take.set_aside):
            other = next(t for t, has in zip(takes, keys, strict=True) if absent[0] in has)
            raise InputError(
                f"{take.entry.path} lacks {listing(names[k] for k in absent)}, unlike "
                f"{other.entry.name}. Set channels to those that every file has."
            )
    shared = set.intersection(*keys)
    channels = tuple(name for name in takes[0].recording.channels if key(name) in shared)
    channels = tuple(order) if order and same_channels(order, channels) else channels
    for index, take in enumerate(takes):
        if take.recording.channels != channels:
            with about(take.entry):
                takes[index] = replace(take, recording=pick(take.recording, channels))
    dropped = listing(name for k, name in names.items() if k not in shared)
    return [f"Left out, being marked bad or empty in some files: {dropped}."] if dropped else []
