"""Check that recordings have the labels that a study asks for, and rename and choose classes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from evosearch.errors import InputError, suggest
from evosearch.signals.events.matching import class_of
from evosearch.signals.loaded import LoadedRecording, naming_file
from evosearch.signals.names import key, listing, natural
from evosearch.signals.preparation.windows import OriginStretch
from evosearch.signals.recording import Event
from evosearch.study.data import DomainSettings

_SHORTEST_SPAN = 0.1  # seconds; anything shorter is a pulse that marks an onset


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
