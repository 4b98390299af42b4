"""The form in which every reader returns a file, before anything is chosen, filtered or cut."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evosearch.errors import InputError
from evosearch.signals.domain import Floats, Rows
from evosearch.signals.names import as_names


@dataclass(frozen=True, order=True)
class Event:
    """A marker, trigger code or annotation, which lasts from `start` to just before `stop`.

    Readers count both in rows. `with_clock` turns them into places on the even clock.
    """

    start: int
    stop: int
    name: str
    aliases: tuple[str, ...] = ()  # other names by which a study may ask for it
    lost: str = ""  # why it cannot give a trial, where the reader already knows
    exact: bool = False  # its case matters, as in the beat codes A and a


@dataclass(frozen=True, eq=False)
class SensorClock:
    """The rate or the time stamps of one sensor, in a file where the sensors' clocks differ."""

    rows: Rows  # the rows of the signal that hold this sensor's samples
    rate: float | None = None
    stamps: NDArray[np.float64] | None = None  # one for each of `rows`
    stamp_unit: str | None = None


@dataclass(frozen=True)
class Trial:
    """The rows of one trial in a file of separate trials. What is not known is ""."""

    start: int
    stop: int
    label: str = ""
    subject: str = ""
    session: str = ""
    since_cue: float | None = None  # seconds from its cue to its first sample, if the file says


@dataclass(frozen=True, eq=False)
class Recording:
    """A continuous recording, or separate trials laid end to end."""

    signal: Floats  # (rows, channels); NaN where a sample is missing
    channels: tuple[str, ...]
    rate: float | None = None  # None where the file does not state it
    left_out: Mapping[str, str] = field(default_factory=dict)  # why a channel is not signal
    units: tuple[str, ...] = ()  # as stated, or ""; the signal is already in µV or fT where known
    clocks: tuple[SensorClock, ...] = ()  # one for each channel, unless all share a clock
    stamps: NDArray[np.float64] | None = None  # (rows,)
    stamp_unit: str | None = None  # a key of `SECONDS`, where the file says
    slots: Rows | None = None  # (rows,) place on an even clock, worked out from the stamps
    breaks: tuple[int, ...] = ()  # rows that do not follow on from the row before
    marks: NDArray[np.str_] | None = None  # (rows,) label of each row
    events: tuple[Event, ...] = ()
    trials: tuple[Trial, ...] = ()
    tabular: bool = False
    subject: str = ""
    session: str = ""
    no_labels: str = ""  # why `label_column` gave nothing, which matters only if labels are needed
    notes: tuple[str, ...] = ()
    began: float | None = None  # the date of its first sample, in seconds since 1970
    cue_assumed: bool = False  # whether `since_cue` may be only a library's default
    exercise: str = ""  # the part of a protocol within which its labels are numbered

    @property
    def signal_channels(self) -> tuple[str, ...]:
        """The channels that are used unless others are asked for."""
        return tuple(name for name in self.channels if name not in self.left_out)


def as_signal(values: Any) -> Floats:
    """Convert real numbers to a contiguous array of 32-bit floats."""
    values = np.asarray(values)
    if values.dtype.kind not in "iufb":
        raise InputError(f"the signal must be real numbers, but its type is {values.dtype}.")
    with np.errstate(over="ignore", invalid="ignore"):
        return np.ascontiguousarray(values, dtype=np.float32)


def numbered(count: int, stem: str = "ch") -> tuple[str, ...]:
    """Make names such as ch1 and ch2 for channels that have none."""
    return tuple(f"{stem}{number + 1}" for number in range(count))


def unique(names: Sequence[str]) -> tuple[str, ...]:
    """Name the channels that have no name, and add its number to each whose name is repeated."""
    named = [name or f"ch{number}" for number, name in enumerate(names, 1)]
    return tuple(n if named.count(n) == 1 else f"{n} {i}" for i, n in enumerate(named, 1))


def from_trials(
    trials: Any,
    labels: Any = None,
    subjects: Any = None,
    sessions: Any = None,
    channels: Sequence[str] | None = None,
    since_cue: Any = None,
    **fields: Any,
) -> Recording:
    """Build a recording from trials that are each shaped (channels, samples).

    `labels`, `subjects`, `sessions` and `since_cue` each hold one value for all, or one for each.
    """
    count = len(trials)
    if isinstance(trials, np.ndarray) and trials.ndim == 3:
        signal = as_signal(trials.transpose(0, 2, 1)).reshape(
            count * trials.shape[2], trials.shape[1]
        )
    elif count and all(np.ndim(t) == 2 and len(t) == len(trials[0]) for t in trials):
        signal = np.concatenate([as_signal(np.transpose(trial)) for trial in trials])
    else:
        raise InputError("the trials must be shaped (trials, channels, samples).")
    names = numbered(signal.shape[1]) if channels is None else tuple(as_names(channels).tolist())
    if len(names) != signal.shape[1]:
        raise InputError(
            f"there are {len(names)} channel names for {signal.shape[1]} channels. "
            "The trials must be shaped (trials, channels, samples)."
        )
    edges = np.cumsum([0, *(np.shape(trial)[1] for trial in trials)]).tolist()
    facts = {"labels": labels, "subjects": subjects, "sessions": sessions}
    columns = [_one_each(values, count, what) for what, values in facts.items()]
    firsts = np.broadcast_to(since_cue, count).tolist()
    cut = tuple(map(Trial, edges, edges[1:], columns[0], columns[1], columns[2], firsts))
    return Recording(signal, names, trials=cut, **fields)


def runs(values: NDArray[Any]) -> list[tuple[int, int]]:
    """Return the start and stop of each run of equal values."""
    edges = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]
    return list(pairwise(edges)) if len(values) else []


def _one_each(values: Any, count: int, what: str) -> list[str]:
    names = as_names("" if values is None else values).tolist()
    if len(names) not in (1, count):
        raise InputError(f"there are {count} trials but {len(names)} {what}. Give one a trial.")
    return names * count if len(names) == 1 else names
