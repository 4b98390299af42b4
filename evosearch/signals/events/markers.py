"""Turn marker columns, annotations and stamped markers into events."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from evosearch.signals.recording import Event, Recording, runs

OUTSIDE = "lie outside the signal"
IN_GAP = "meet a gap, a missing value or an end of their recording"

_BREAK = re.compile("boundary|^new segment|^edge", re.IGNORECASE)
_CODES = re.compile(r"(?!\d\d?:\d\d:\d\d$)\d+(?:\s*[:;|,+ ]\s*\d+)+")  # and no time of day
_GAP_STEPS = 25  # a marker this many usual steps before the next sample fell into a gap


def marker_events(marks: NDArray[np.str_]) -> list[Event]:
    """Make an event of each run of one value in a column of markers or labels."""
    return [Event(start, stop, str(marks[start])) for start, stop in runs(marks) if marks[start]]


def one_by_one(events: Sequence[Event], asked: Collection[str]) -> tuple[Event, ...]:
    """Divide markers that hold several events, such as `769:786` or `left; beep`.

    A name that the study has `asked` for stays whole. Names may hold such marks too, so there must
    be evidence: parts that are codes, that are asked for, or that also occur alone.
    """
    names = {event.name for event in events if not event.exact}
    known = names | set(asked)
    several = {}
    for name in names - set(asked):
        are_codes = _CODES.fullmatch(name)
        parts = re.split(r"\D+" if are_codes else r"\s*[:;|,+]\s*", name)
        listed = parts if are_codes else re.split(r"\s*[;|]\s*", name)
        if len(parts) > 1 and known.issuperset(parts):
            several[name] = parts
        elif len(listed) > 1 and (known & set(listed) or (are_codes and ":" in name)):
            several[name] = list(filter(None, listed))
    return tuple(
        event if name == event.name else replace(event, name=name)
        for event in events
        for name in several.get(event.name, [event.name])
    )


def stamped_event(stamps: NDArray[np.float64], time: float, name: str, period: float) -> Event:
    """Place a marker at the sample whose stamp is nearest to its own time."""
    row = int(np.searchsorted(stamps, time - period / 2))
    if not stamps[0] - period / 2 <= time <= stamps[-1]:
        return Event(row, row, name, lost=OUTSIDE)
    return Event(row, row, name, lost=IN_GAP if is_in_gap(stamps[row] - time, period) else "")


def is_in_gap(wait: float, period: float) -> bool:
    """Tell whether the wait from a marker to the next sample is too long to be jitter."""
    return wait > _GAP_STEPS * period


def with_annotations(
    recording: Recording, annotations: Iterable[Event], asked: Collection[str]
) -> Recording:
    """Add annotations as events, except that boundaries split and bad spans are blanked.

    A name that the study has `asked` for is an event, even if it is a word such as "bad".
    """
    events, breaks = list(recording.events), list(recording.breaks)
    slots = recording.slots
    for note in annotations:
        rows = np.maximum([note.start, note.stop], 0)
        first, stop = (rows if slots is None else np.searchsorted(slots, rows)).tolist()
        if note.name in asked or note.lost:
            events.append(note)
        elif _BREAK.search(note.name):
            breaks.append(first)
        elif note.name.lower().startswith("bad"):
            recording.signal[first:stop] = np.nan
        else:
            events.append(note)
    return replace(recording, events=tuple(events), breaks=tuple(sorted(breaks)))
