"""Hold the length that a library has read against the one that the file's header states."""

from collections.abc import Iterable
from dataclasses import replace

from evosearch.errors import InputError
from evosearch.signals.recording import Event, Recording


def to_stated_length(
    recording: Recording, stated: int | None, markers: Iterable[Event]
) -> Recording:
    """Refuse a signal with fewer than `stated` samples, and leave out whatever lies beyond them.

    For several formats MNE takes the length from the file's size, so that any bytes at its end
    become signal. A header is doubted only if the file has `markers` beyond the length it
    states. The steps of a trigger channel do not count, since stray bytes make them too.
    """
    count, rate = len(recording.signal), recording.rate or 1.0
    if not stated or stated < 0 or stated == count:
        return recording
    if count < stated:
        raise InputError(f"it is cut short at sample {count:,} of {stated:,}. Copy it again.")
    note = f"its header states {stated / rate:g} s, and the {(count - stated) / rate:g} s after"
    if any(stated < marker.start < count for marker in markers):
        return replace(recording, notes=(*recording.notes, f"{note} are kept for their markers"))
    return replace(
        recording,
        signal=recording.signal[:stated],
        events=tuple(e for e in recording.events if not stated <= e.start < count),
        notes=(*recording.notes, f"{note} are left out"),
    )
