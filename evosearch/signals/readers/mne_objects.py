"""Convert MNE's Raw and Epochs objects to recordings."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from evosearch.errors import suggest
from evosearch.signals.channels.roles import REASONS, left_out_by_name, role_of
from evosearch.signals.channels.units import factor, factors
from evosearch.signals.clocks.origins import Timed
from evosearch.signals.events.markers import OUTSIDE, with_annotations
from evosearch.signals.events.triggers import trigger_events
from evosearch.signals.limits import require_memory
from evosearch.signals.names import key
from evosearch.signals.recording import Event, Recording, from_trials
from evosearch.study.data import DomainSettings

_UNIT = dict.fromkeys(("eeg", "seeg", "ecog", "dbs", "emg", "ecg", "eog"), "V")
_UNIT |= {"mag": "T", "grad": "T/m"}
_BLOCK = 2**24  # values read at once, since MNE reads 64-bit floats


@dataclass(frozen=True, eq=False)
class Channels:
    """What is known of the channels of an MNE object before their samples are read."""

    names: tuple[str, ...]
    units: tuple[str, ...]
    scale: NDArray[np.float64]  # from MNE's numbers to µV or fT, or to the numbers as stored
    codes: tuple[bool, ...]  # whether it is a trigger or marker channel
    left_out: Mapping[str, str]
    side_units: tuple[str, ...] = ()  # as a BIDS table states them
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, data: Any, stored_unit: str | None = None) -> Self:
        """Describe the channels of a Raw or an Epochs object.

        `stored_unit` is the real unit of a format that states none, and that MNE takes as µV.
        """
        names = tuple(name.rstrip(". ") or name for name in data.ch_names)
        kinds = data.get_channel_types()
        codes = tuple(
            kind == "stim" or role_of(name) in ("trigger", "marker")
            for name, kind in zip(names, kinds, strict=True)
        )
        units = tuple(
            "" if c else _UNIT.get(kind, "") for kind, c in zip(kinds, codes, strict=True)
        )
        scale = factors(units)
        if stored_unit:
            # MNE has scaled every channel, so codes too must be brought back.
            scale = np.array([1e6 * (factor(stored_unit) or 1) if u else 1.0 for u in units])
            scale = np.where(codes, 1e6, scale)
            units = tuple(unit and stored_unit for unit in units)
        stored = zip(names, data.ch_names, strict=True)
        bad = [name for name, own in stored if own in data.info["bads"]]
        return cls(names, units, scale, codes, left_out_by_name(names, kinds, bad))

    def subset(self, indices: list[int]) -> Self:
        """Keep some channels. The others are still listed among those left out."""
        unread = dict.fromkeys(self.names, "channels does not name it")
        for index in indices:
            del unread[self.names[index]]
        return replace(
            self,
            names=tuple(self.names[index] for index in indices),
            units=tuple(self.units[index] for index in indices),
            scale=self.scale[indices],
            codes=tuple(self.codes[index] for index in indices),
            left_out=unread | {**self.left_out},
        )

    def triggers(self, wanted: str | None) -> list[int]:
        """List the channel that `label_column` names, or else all trigger channels."""
        named = [i for i, name in enumerate(self.names) if wanted and key(name) == key(wanted)]
        return named or np.flatnonzero(self.codes).tolist()

    def as_codes(self, index: int, values: Any) -> Any:
        """Undo the conversion of a channel that is read as codes although it states a unit."""
        unit = self.units[index]
        return values / (factor(unit) or 1) if unit and np.nanmax(values) >= 2**16 else values


@contextmanager
def logged_warnings(passing: bool = False) -> Iterator[list[warnings.WarningMessage]]:
    """Collect MNE's warnings, and keep its log off standard output.

    With `passing`, the warnings go on to whoever collects them outside.
    """
    import mne

    with mne.use_log_level("warning"), warnings.catch_warnings(record=not passing) as caught:
        if not passing:
            warnings.simplefilter("always")
        mne.utils.logger.addFilter(quiet := lambda _: False)
        try:
            yield [] if caught is None else caught
        finally:
            mne.utils.logger.removeFilter(quiet)


def omitted(caught: Sequence[warnings.WarningMessage]) -> list[Event]:
    """Make lost events of the annotations that MNE says it dropped. It does not name them."""
    counts = (re.search(r"Omitted (\d+) annotation", str(warning.message)) for warning in caught)
    return [Event(0, 0, "(unnamed)", lost=OUTSIDE)] * sum(int(n[1]) for n in counts if n)


def annotations_of(raw: Any) -> list[Event]:
    """Convert the annotations of a Raw object to events."""
    notes, rate = raw.annotations, float(raw.info["sfreq"])
    onsets = np.maximum(notes.onset - raw.first_time, 0)
    return Timed.named(zip(onsets, notes.duration, notes.description, strict=True)).at(rate)


def from_raw(
    raw: Any,
    settings: DomainSettings,
    channels: Channels,
    annotations: Sequence[Event],
    triggers: Sequence[Event] | None = None,
) -> Recording:
    """Read the samples of a Raw object. Its trigger channels give events unless `triggers` do."""
    count, names = int(raw.n_times), channels.names
    require_memory(8.0 * count * len(names), "its signal")
    signal = np.empty((count, len(names)), np.float32)
    step = max(1, _BLOCK // len(names))
    for start in range(0, count, step):
        block = raw.get_data(start=start, stop=min(start + step, count), verbose="error")
        block *= channels.scale[:, None]
        signal[start : start + step] = block.T

    wanted = settings.label_column
    if triggers is None:
        chosen = channels.triggers(wanted)
        triggers = trigger_events({names[i]: channels.as_codes(i, signal[:, i]) for i in chosen})
    left_out, notes = dict(channels.left_out), channels.notes
    named = [name for name in (*names, *left_out) if wanted and key(name) == key(wanted)]
    if named:
        left_out[named[0]] = REASONS["trigger"]
    elif wanted and (codes := np.array(names)[list(channels.codes)].tolist()):
        notes += (f"label_column names none of its channels. {suggest(wanted, codes)[:-1]}",)
    date = raw.info["meas_date"]
    recording = Recording(
        signal,
        names,
        float(raw.info["sfreq"]),
        left_out,
        channels.units,
        events=tuple(triggers),
        notes=notes,
        began=date and date.timestamp() + raw.first_time,
    )
    return with_annotations(recording, annotations, settings.events or ())


def from_epochs(
    epochs: Any,
    label_column: str | None = None,
    subjects: Any = None,
    sessions: Any = None,
    stored_unit: str | None = None,
) -> Recording:
    """Convert Epochs to trials, labelled by their event names or by a column of the metadata."""
    require_memory(
        20.0 * len(epochs.events) * len(epochs.ch_names) * len(epochs.times), "its trials"
    )
    channels = Channels.of(epochs, stored_unit)
    trials = epochs.get_data(verbose="error") * channels.scale[:, None]
    names = {code: name for name, code in epochs.event_id.items()}
    metadata = {} if epochs.metadata is None else epochs.metadata
    absent = label_column and label_column not in metadata
    return from_trials(
        trials,
        metadata.get(label_column, [names[code] for code in epochs.events[:, 2]]),
        metadata.get("subject") if subjects is None else subjects,
        metadata.get("session") if sessions is None else sessions,
        channels.names,
        since_cue=float(epochs.times[0]),
        cue_assumed=type(epochs).__name__ == "EpochsArray" and epochs.times[0] == 0,
        rate=float(epochs.info["sfreq"]),
        left_out=channels.left_out,
        units=channels.units,
        no_labels=f"its metadata has no column '{label_column}'." if absent else "",
    )
