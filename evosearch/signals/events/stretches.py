"""Cut one recording into labelled, filtered stretches without gaps."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.clocks.gaps import split_at_gaps
from evosearch.signals.clocks.origins import within_trial
from evosearch.signals.domain import Floats
from evosearch.signals.events.account import NOT_ASKED, OVERLAPPED, REPEATED, Outcome
from evosearch.signals.events.markers import IN_GAP, OUTSIDE
from evosearch.signals.events.matching import class_of
from evosearch.signals.preparation.causal import prepare_causally
from evosearch.signals.preparation.filters import prepare
from evosearch.signals.recording import Event, Recording, runs
from evosearch.study.data import DomainSettings

_NO_SPAN, _TWO_CLASSES = -1, -2


@dataclass(frozen=True, eq=False)
class Stretch:
    """Samples at the working rate that share one label."""

    signal: Floats
    seconds: float
    label: str
    is_trial: bool
    part: int = 0  # which of a file's separate trials
    outcome: Outcome | None = None  # of the event that it was cut for


class CutRecording:
    """The stretches of a recording at `rate`, and what became of its events and its gaps.

    `file` is the recording's name, and `label` is for samples that it does not label itself.
    `length` is the number of samples that a trained model takes of a whole trial.
    """

    def __init__(
        self,
        recording: Recording,
        file: str,
        label: str,
        rate: float,
        settings: DomainSettings,
        causal: bool = False,
        length: int | None = None,
    ) -> None:
        assert recording.rate is not None
        self.stretches: list[Stretch] = []
        self.outcomes: list[Outcome] = []
        self.notes: list[str] = []
        self.bridged = self.splits = 0
        self._file, self._settings = file, settings
        self._own_rate, self._rate = recording.rate, rate
        self._causal, self._prepare = causal, prepare_causally if causal else prepare
        self._length = max(1, round(np.diff(settings.trial or (0, 0))[0] * rate))
        # A model that was trained on trials of another length was not cut by `trial`.
        self._span = settings.trial if abs((length or self._length) - self._length) <= 1 else None
        if recording.trials:
            self._length = length or self._length
            self._take_separate_trials(recording, label)
        else:
            self._cut_continuous(recording, label)

    def _cut_continuous(self, recording: Recording, label: str) -> None:
        settings, own_rate = self._settings, self._own_rate
        slots = np.arange(len(recording.signal)) if recording.slots is None else recording.slots
        segments = split_at_gaps(recording.signal, slots, own_rate, recording.breaks, self._causal)
        self.bridged = sum(segment.bridged for segment in segments)
        self.splits = max(len(segments) - 1, 0)
        self._signals = [self._prepare(s.signal, own_rate, self._rate, settings) for s in segments]
        self._firsts = [segment.slot for segment in segments]

        asked = list(self._asked_events(recording.events, int(slots[-1])))
        if settings.events and settings.trial:
            self._cut_trials(asked, *settings.trial)
        elif settings.events:
            self._cut_spans(asked)
        elif recording.marks is not None and (settings.label_column or not label):
            for first, stop in runs(recording.marks):
                for place in self._places(slots[first], slots[stop - 1] + 1):
                    self._add(*place, str(recording.marks[first]))
        else:
            for segment, signal in enumerate(self._signals):
                self._add(segment, 0, len(signal), label)

    def _asked_events(
        self, events: tuple[Event, ...], last_slot: int
    ) -> Iterator[tuple[Event, str, Outcome]]:
        """Account for every event, and yield those that may give a stretch, with their class."""
        latest: dict[str, int] = {}
        for event in sorted(events, key=lambda event: (event.start, event.name, -event.stop)):
            label = class_of(event, self._settings.events)
            inside = max(event.start, event.stop - 1) >= 0 and event.start <= last_slot
            lost = event.lost or ("" if inside else OUTSIDE)
            # A trigger channel and an annotation often tell of the same cue.
            if label and not lost and abs(event.start - latest.get(label, -np.inf)) <= 1:
                lost = REPEATED
            outcome = self._account(event.name, label, lost)
            if label and not lost:
                if event.start in latest.values() and self._settings.trial:
                    self.notes.append("events of different classes fall on the same sample")
                latest[label] = event.start
                yield event, label, outcome

    def _account(self, name: str, label: str | None, lost: str = "") -> Outcome:
        self.outcomes.append(Outcome(self._file, name, label is not None, lost or NOT_ASKED))
        return self.outcomes[-1]

    def _cut_trials(
        self, asked: list[tuple[Event, str, Outcome]], before: float, after: float
    ) -> None:
        length = self._length
        for event, label, outcome in asked:
            slot = round(event.start + before * self._own_rate)
            segment = bisect_right(self._firsts, slot) - 1
            start = self._place(slot, segment) if segment >= 0 else 0
            if segment >= 0 and start + length <= len(self._signals[segment]):
                self._add(segment, start, start + length, label, outcome, is_trial=True)
            else:
                outcome.status = IN_GAP
        lasting = [(event.stop - event.start) / self._own_rate for event, _, _ in asked]
        if lasting and np.median(lasting) >= max(2 * after, 10):
            self.notes.append(
                "its events last much longer than trial; to use the whole of each, remove trial "
                "and set [windows]"
            )

    def _cut_spans(self, asked: list[tuple[Event, str, Outcome]]) -> None:
        """Label the whole span of each event. Samples that two classes claim get neither."""
        owners = [np.full(len(signal), _NO_SPAN, np.int32) for signal in self._signals]
        # The two last items stand at the negative indices _TWO_CLASSES and _NO_SPAN.
        labels = np.array([*(label for _, label, _ in asked), "", ""])
        for number, (event, label, outcome) in enumerate(asked):
            outcome.status = IN_GAP if event.stop > event.start else "have no duration"
            for segment, start, stop in self._places(event.start, event.stop):
                outcome.status = OVERLAPPED
                claimed = owners[segment][start:stop]
                claimed[claimed == _NO_SPAN] = number
                claimed[labels[claimed] != label] = _TWO_CLASSES
        for segment, owner in enumerate(owners):
            for start, stop in runs(owner):
                if owner[start] >= 0:
                    _, label, outcome = asked[owner[start]]
                    outcome.status = NOT_ASKED
                    self._add(segment, start, stop, label, outcome)
                elif owner[start] == _TWO_CLASSES and stop - start > 1:
                    self.notes.append("where spans of two classes overlap, neither is used")

    def _place(self, slot: float, segment: int) -> int:
        return round((slot - self._firsts[segment]) * self._rate / self._own_rate)

    def _places(self, begin: int, end: int) -> Iterator[tuple[int, int, int]]:
        """Yield the segment, start and stop of each part of a span of the clock."""
        firsts = self._firsts
        for segment in range(max(bisect_right(firsts, begin) - 1, 0), bisect_right(firsts, end)):
            start = max(self._place(begin, segment), 0)
            stop = min(self._place(end, segment), len(self._signals[segment]))
            if start < stop:
                yield segment, start, stop

    def _add(
        self,
        segment: int,
        start: int,
        stop: int,
        label: str,
        outcome: Outcome | None = None,
        is_trial: bool = False,
    ) -> None:
        seconds = self._firsts[segment] / self._own_rate + start / self._rate
        signal = self._signals[segment][start:stop]
        self.stretches.append(Stretch(signal, seconds, label, is_trial, outcome=outcome))

    def _take_separate_trials(self, recording: Recording, label: str) -> None:
        settings, own_rate = self._settings, self._own_rate
        lacking = []
        for part, trial in enumerate(recording.trials):
            name: str | None = label if label and not settings.label_column else trial.label
            if settings.events:
                name = class_of(Event(0, 0, trial.label), settings.events)
            outcome = self._account(trial.label or label or "trial", name)
            if name is None:
                continue
            signal, padding = recording.signal[trial.start : trial.stop], 0
            if not (len(signal) and np.isfinite(signal).all()):
                segments = split_at_gaps(signal, np.arange(len(signal)), own_rate, (), self._causal)
                if len(segments) != 1:
                    outcome.status = IN_GAP
                    continue
                signal, padding = segments[0].signal, segments[0].slot  # NaN pads a short trial
                self.bridged += segments[0].bridged
            count, seconds = len(signal), trial.start / own_rate
            if not recording.tabular:
                signal = self._prepare(signal, own_rate, self._rate, settings)
            if self._span and trial.since_cue is not None:
                first = trial.since_cue + padding / own_rate
                skipped = within_trial(first, count, self._span, own_rate)
                if skipped is None and not (recording.cue_assumed and self._fits(count)):
                    outcome.status = IN_GAP
                    lacking.append((first, first + (count - 1) / own_rate))
                    continue
                if skipped is None:
                    self.notes.append(
                        f"its trials start at 0 s, and are taken to start at {self._span[0]:g} s "
                        "as trial says; give the Epochs their tmin"
                    )
                elif not self._fits(count):
                    start = max(min(round(skipped * self._rate), len(signal) - self._length), 0)
                    signal, seconds = signal[start : start + self._length], seconds + skipped
            elif settings.trial and not self._fits(count):
                self.notes.append("it is already cut into trials, so trial does not apply")
            self.stretches.append(Stretch(signal, seconds, name, True, part, outcome))
        if self._span and lacking and not self.stretches:
            raise InputError(
                "its trials run from {:.3g} to {:.3g} s after the cue, and do not hold trial = "
                "[{:g}, {:g}]. Cut them again so that they do.".format(*lacking[0], *self._span)
            )

    def _fits(self, samples: int) -> bool:
        """Tell whether a trial is as long as `trial`. MNE's epochs include the last sample too."""
        before, after = self._settings.trial or (0, 0)
        return abs((after - before) * self._own_rate - samples) <= 1.5
