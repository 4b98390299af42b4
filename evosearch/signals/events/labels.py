"""Check that recordings have the labels that a study asks for, and rename and choose classes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evosearch.errors import InputError, suggest
from evosearch.signals.events.matching import class_of
from evosearch.signals.loaded import LoadedRecording, naming_file
from evosearch.signals.names import key, listing, natural
from evosearch.signals.preparation.windows import OriginStretch
from evosearch.signals.recording import Event, Recording, runs
from evosearch.study.data import DomainSettings

_SHORTEST_SPAN = 0.1  # seconds; anything shorter is a pulse that marks an onset
# How many numbers always pass as classes, and how many fractions or whole numbers raise doubt.
_FEW, _MANY_FRACTIONS, _MANY_WHOLE = 20, 64, 100


def check_labels(loaded: Sequence[LoadedRecording], settings: DomainSettings) -> None:
    """Refuse recordings that nothing labels, and `events` that no recording has."""
    for item in loaded:
        recording = item.recording
        with naming_file(item.entry):
            if recording.no_labels:
                raise InputError(recording.no_labels)
            own = recording.marks is not None or any(trial.label for trial in recording.trials)
            if not (own or settings.events or (item.entry.label and not settings.label_column)):
                events = listing(sorted({event.name for event in recording.events}, key=natural))
                raise InputError(
                    "nothing gives its labels. Put {label} in files, or set label_column, or "
                    f"events and trial{events and ' (its events are ' + events + ')'}."
                )
    if settings.events:
        _check_events(loaded, settings)
    elif not settings.classes:
        own_labels = (i.recording for i in loaded if settings.label_column or not i.entry.label)
        _refuse_measurements(list(own_labels), settings)


def _refuse_measurements(recordings: Sequence[Recording], settings: DomainSettings) -> None:
    """Refuse labels that are values of a quantity, such as a force or a rating, and no classes.

    Classes are few, or else evenly spaced and about equally frequent, and each lasts a while.
    """
    names, seconds = [], []
    for recording in recordings:
        names += [trial.label for trial in recording.trials]
        if (marks := recording.marks) is not None:
            spans = runs(marks)
            names += [str(marks[start]) for start, _ in spans]
            seconds += [(stop - start) / (recording.rate or 1) for start, stop in spans]
    counts = Counter(settings.rename.get(name, name) for name in names if name)
    try:
        values = np.sort([float(name.replace(",", ".")) for name in counts])
    except ValueError:
        return
    if len(values) <= _FEW:
        return
    is_even = np.allclose(np.diff(values), values[1] - values[0], rtol=1e-3)
    if np.any(values % 1):
        is_measured = len(values) > _MANY_FRACTIONS or not is_even
    else:
        rarest, commonest = min(counts.values()), max(counts.values())
        is_ragged = rarest <= 2 and (commonest >= 5 * rarest or not is_even)
        is_measured = len(values) > _MANY_WHOLE and is_ragged
    if is_measured or (seconds and np.median(seconds) < _SHORTEST_SPAN):
        raise InputError(
            f"The labels are {len(values):,} different numbers from {values[0]:g} to "
            f"{values[-1]:g}, so they are measurements and not classes. evosearch only classifies: "
            "set label_column to a column of classes, or divide these values into a few ranges. "
            "If they are classes, list them in classes."
        )


def tell_exercises_apart(loaded: list[LoadedRecording]) -> list[str]:
    """Put the exercise before each label, if exercises use the same numbers. Rest stays 0."""
    used: dict[str, set[str]] = {}
    for recording in (item.recording for item in loaded if item.recording.exercise):
        marks = [] if recording.marks is None else np.unique(recording.marks).tolist()
        used.setdefault(recording.exercise, set()).update(
            marks, (t.label for t in recording.trials)
        )
    uses = Counter(label for labels in used.values() for label in labels - {"", "0"})
    if max(uses.values(), default=0) < 2:
        return []
    for index, item in enumerate(loaded):
        if item.recording.exercise:
            loaded[index] = replace(item, recording=_with_exercise(item.recording))
    return [
        f"Exercises {listing(sorted(used, key=natural))} use the same numbers for their movements, "
        f"so the classes are named like E{max(used, key=natural)}-1. Rest is 0 in all."
    ]


def _with_exercise(recording: Recording) -> Recording:
    def named(label: str) -> str:
        return label if label in ("", "0") else f"E{recording.exercise}-{label}"

    marks = recording.marks
    if marks is not None:
        distinct, where = np.unique(marks, return_inverse=True)
        marks = np.array([named(label) for label in distinct])[where]
    return replace(
        recording,
        marks=marks,
        events=tuple(replace(event, name=named(event.name)) for event in recording.events),
        trials=tuple(replace(trial, label=named(trial.label)) for trial in recording.trials),
    )


def _check_events(loaded: Sequence[LoadedRecording], settings: DomainSettings) -> None:
    recordings = [item.recording for item in loaded]
    seen = {Event(0, 0, e.name, e.aliases, exact=e.exact) for r in recordings for e in r.events}
    seen |= {Event(0, 0, trial.label) for recording in recordings for trial in recording.trials}
    for name, label in (settings.events or {}).items():
        if not any(class_of(event, {name: label}) for event in seen):
            hint = suggest(name, sorted({event.name for event in seen}, key=natural)[:50])
            if not seen:
                hint = (
                    "The files hold no events at all. Set label_column if a column or channel "
                    "has them, or events_file if another file does."
                )
            raise InputError(f"events names '{name}', which is in no file. {hint}")
    has_spans = any(
        event.stop - event.start > max(1, _SHORTEST_SPAN * (recording.rate or 0))
        for recording in recordings
        for event in recording.events
        if any(class_of(event, {name: name}) for name in settings.events or ())
    )
    if not (settings.trial or has_spans or all(recording.trials for recording in recordings)):
        raise InputError(
            "These events have no duration, so events needs trial, in seconds from the event: "
            "trial = [0, 3]."
        )


def alike_labels(labels: set[str]) -> list[str]:
    """Warn of labels that differ only in case or spacing."""
    spellings = Counter(map(key, labels))
    alike = listing(sorted(label for label in labels if spellings[key(label)] > 1))
    note = f"Labels that differ only in case or spacing: {alike}. Merge with rename."
    return [note] if alike else []


def choose_classes(placed: list[OriginStretch], settings: DomainSettings) -> list[OriginStretch]:
    """Rename the labels of stretches by `rename`, and keep those that `classes` names."""
    found = {stretch.label for _, stretch in placed} - {""}
    rename = {_known(old, found, "rename"): new for old, new in settings.rename.items()}
    renamed = {rename.get(label, label) for label in found}
    kept = {_known(name, renamed, "classes") for name in settings.classes or renamed}
    return [
        (origin, replace(stretch, label=label))
        for origin, stretch in placed
        if (label := rename.get(stretch.label, stretch.label)) in kept
    ]


def _known(name: str, labels: set[str], setting: str) -> str:
    alike = [name] if name in labels else [label for label in labels if key(label) == key(name)]
    if len(alike) != 1:
        hint = suggest(name, sorted(labels, key=natural))
        raise InputError(f"{setting} names '{name}', which is not a label in the data. {hint}")
    return alike[0]
