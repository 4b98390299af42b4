"""Cut one recording into labelled, filtered stretches without gaps."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from evosearch.signals.clocks.gaps import split_at_gaps
from evosearch.signals.domain import Floats
from evosearch.signals.names import key
from evosearch.signals.preparation.filters import prepare
from evosearch.signals.recording import Recording, runs
from evosearch.study.data import DomainSettings


@dataclass(frozen=True, eq=False)
class Stretch:
    """Samples at the working rate that share one label."""

    signal: Floats
    seconds: float
    label: str
    is_trial: bool
    part: int = 0  # which of a file's separate trials


@dataclass
class CutResult:
    """The stretches of a recording, with counts of its holes, gaps and lost trials."""

    stretches: list[Stretch] = field(default_factory=list)
    bridged: int = 0
    splits: int = 0
    lost: int = 0  # trials that met a gap or an end of the recording


def event_label(name: str, events: Mapping[str, str]) -> str | None:
    """Look up the class of an event. `S1` also names BrainVision's `Stimulus/S  1`."""
    if name in events:
        return events[name]
    spellings = (key(name), key(name.partition("/")[2]))
    return next((label for event, label in events.items() if key(event) in spellings), None)


def cut(recording: Recording, label: str, rate: float, settings: DomainSettings) -> CutResult:
    """Cut a recording into stretches at `rate`. `label` is for what the file does not label."""
    own_rate = recording.rate
    assert own_rate is not None
    if recording.trials:
        return _separate_trials(recording, own_rate, label, rate, settings)

    slots = np.arange(len(recording.signal)) if recording.slots is None else recording.slots
    pieces = split_at_gaps(recording.signal, slots, own_rate, recording.breaks)
    result = CutResult(bridged=sum(p.bridged for p in pieces), splits=max(len(pieces) - 1, 0))
    signals = [prepare(piece.signal, own_rate, rate, settings) for piece in pieces]
    firsts = [piece.slot for piece in pieces]

    def place(slot: float, piece: int) -> int:
        return round((slot - firsts[piece]) * rate / own_rate)

    def add(piece: int, start: int, stop: int, name: str, is_trial: bool = False) -> None:
        seconds = firsts[piece] / own_rate + start / rate
        result.stretches.append(Stretch(signals[piece][start:stop], seconds, name, is_trial))

    if settings.events and settings.trial:
        before, after = settings.trial
        length = max(1, round((after - before) * rate))
        for row, event in sorted(set(recording.events)):
            if (name := event_label(event, settings.events)) is None:
                continue
            slot = round(slots[min(row, len(slots) - 1)] + before * own_rate)
            piece = bisect_right(firsts, slot) - 1
            if piece >= 0 and (start := place(slot, piece)) + length <= len(signals[piece]):
                add(piece, start, start + length, name, is_trial=True)
            else:
                result.lost += 1
    elif recording.marks is not None and (settings.label_column or not label):
        for first, stop in runs(recording.marks):
            begin, end = slots[first], slots[stop - 1] + 1
            for piece in range(max(bisect_right(firsts, begin) - 1, 0), bisect_right(firsts, end)):
                start = max(place(begin, piece), 0)
                if start < min(place(end, piece), len(signals[piece])):
                    add(piece, start, place(end, piece), str(recording.marks[first]))
    else:
        for piece, signal in enumerate(signals):
            add(piece, 0, len(signal), label)
    return result


def _separate_trials(
    recording: Recording, own_rate: float, label: str, rate: float, settings: DomainSettings
) -> CutResult:
    result = CutResult()
    for part, trial in enumerate(recording.trials):
        name = label if label and not settings.label_column else trial.label
        if settings.events and (name := event_label(trial.label, settings.events) or "") == "":
            continue
        signal = recording.signal[trial.start : trial.stop]
        if not (len(signal) and np.isfinite(signal).all()):
            pieces = split_at_gaps(signal, np.arange(len(signal)), own_rate)
            if len(pieces) != 1:
                result.lost += 1
                continue
            signal = pieces[0].signal  # without the NaN that pads a short trial
            result.bridged += pieces[0].bridged
        if not recording.tabular:
            signal = prepare(signal, own_rate, rate, settings)
        result.stretches.append(Stretch(signal, trial.start / own_rate, name, True, part))
    return result
