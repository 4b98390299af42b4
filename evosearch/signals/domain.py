"""A domain: labelled windows over one copy of the signal."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.int64]
Floats = NDArray[np.float32]


@dataclass(frozen=True)
class Origin:
    """Where windows came from: a continuous file, or one trial of a file of separate trials."""

    name: str
    subject: str  # "" where the data does not say
    session: str  # "" where the data does not say
    identity: str  # shared by copies and near copies, in this domain or the other


@dataclass(frozen=True)
class Survey:
    """What the files looked like as read, before any filter."""

    files: int = 0
    channel_rms: tuple[float, ...] = ()
    gaps: tuple[tuple[str, int, int], ...] = ()  # recording, holes bridged, gaps that split it
    flat: tuple[tuple[str, str], ...] = ()  # recording, channel
    clipped: tuple[tuple[str, str], ...] = ()  # recording, channel
    duplicates: tuple[tuple[str, ...], ...] = ()  # groups of copies, in either domain
    units: tuple[str, ...] = ()  # of each channel after loading: µV, fT, another, or "unknown"
    left_out: tuple[tuple[str, str], ...] = ()  # channel, why it is not signal
    events: tuple[tuple[str, str, int], ...] = ()  # name, what became of them, how many
    lowest_rate: float | None = None  # of the files, before any resampling
    since_cue: float | None = None  # when trials that came already cut begin, if all say the same


@dataclass(frozen=True, eq=False)
class Domain:
    """Windows, ordered by recording and then by time.

    `signal` holds unbroken stretches end to end: a trial, or the part of a recording between
    gaps and changes of label. A window lies inside one stretch and is never copied out of it.
    """

    signal: Floats  # (samples, channels), finite
    edges: Rows  # (stretches + 1,): stretch i is signal[edges[i]:edges[i + 1]]
    starts: Rows  # (windows,): window i is signal[starts[i]:starts[i] + length]
    length: int
    rate: float
    channels: tuple[str, ...]
    classes: tuple[str, ...]  # sorted, so that equal label sets have equal indices
    labels: Rows  # (windows,) into classes; -1 in a recording read without labels
    origins: tuple[Origin, ...]
    recording: Rows  # (windows,) into origins
    seconds: NDArray[np.float64]  # (windows,) start within the recording
    windowed: bool  # False where each window is a whole trial
    tabular: bool = False  # ready-made features: a row is a window of length 1
    ring: bool = False  # the channels lie evenly round an armband, in order
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    survey: Survey = Survey()
    causal: bool = False  # no sample of `signal` depends on a later one
    label_type: str | None = None  # NumPy's name for it, if labels were given as numbers

    def __len__(self) -> int:
        return len(self.starts)

    def windows(self, rows: Rows | slice) -> Floats:
        """A copy of some windows, shaped (windows, channels, samples)."""
        every = np.lib.stride_tricks.sliding_window_view(self.signal, self.length, axis=0)
        return every[self.starts[rows]]

    @property
    def stretch(self) -> Rows:
        """The stretch of each window."""
        return self.stretch_of(slice(None))

    def stretch_of(self, rows: Rows | slice) -> Rows:
        """Find the stretch of each of these windows."""
        return np.searchsorted(self.edges, self.starts[rows], side="right") - 1

    @property
    def previous(self) -> Rows:
        """The window before each one in its stretch; a stretch's first window is its own."""
        return np.arange(len(self)) - (np.diff(self.stretch, prepend=-1) == 0)

    @property
    def subjects(self) -> NDArray[np.str_]:
        """The subject of each window."""
        return np.array([origin.subject for origin in self.origins])[self.recording]

    def numbered_subjects(self) -> tuple[NDArray[np.str_], Rows]:
        """Give the origins' subjects in order, and each window's place among them."""
        names, places = np.unique([origin.subject for origin in self.origins], return_inverse=True)
        return names, places[self.recording]

    @property
    def sessions(self) -> NDArray[np.str_]:
        """The session of each window."""
        return np.array([origin.session for origin in self.origins])[self.recording]
