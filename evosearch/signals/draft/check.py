"""Load the sample of each domain as the study will, and describe it."""

from dataclasses import replace

from evosearch.signals.build import build_domain
from evosearch.signals.domain import Domain
from evosearch.signals.draft.found import Found, settings_of
from evosearch.signals.draft.sides import Side
from evosearch.signals.events.matching import class_of
from evosearch.signals.layouts import with_defaults
from evosearch.signals.loaded import drop_non_signal, load_recording, naming_file, share_channels
from evosearch.signals.names import listing, natural
from evosearch.study import WindowSettings


def load_sample(found: Found, windows: WindowSettings | None) -> Domain:
    """Cut the files that were read into windows. Raises InputError where the study would."""
    settings = with_defaults(settings_of(found.keys))
    loaded = []
    for file, recordings in found.sample.items():
        with naming_file(file):
            for number, recording in enumerate(recordings, 1):
                entry = replace(file, name=f"{file.name}#{number}") if number > 1 else file
                loaded.append(load_recording(entry, recording, settings))
    share_channels(loaded)
    drop_non_signal(loaded)
    # A sample may lack some classes.
    seen = {replace(e, start=0, stop=0) for item in loaded for e in item.recording.events}
    asked = (settings.events or {}).items()
    events = {name: to for name, to in asked if any(class_of(e, {name: to}) for e in seen)}
    settings = settings.model_copy(update={"events": events or settings.events, "rename": {}})
    return build_domain(loaded, settings, windows)[0]


def describe_side(side: Side, sample: Domain) -> str:
    """Say in a line what a domain holds, as far as its names and its sample show."""
    settings, files = with_defaults(settings_of(side.keys)), side.files
    classes = {*(settings.events or {}).values()} or {
        settings.rename.get(file.label, file.label) for file in files if file.label
    }
    named = sorted(classes or sample.classes, key=natural)
    people = sorted({file.subject for file in files} - {""}, key=natural)
    return (
        _count(len({file.path for file in files}), "file")
        + (f" of {_count(len(people), 'subject')} ({listing(people, 4)})" if people else "")
        + f"; {_count(len(sample.channels), 'channel')} at {sample.rate:g} Hz"
        + f"; windows of {sample.length / sample.rate:.3g} s"
        + f"; {len(named)} classes{'' if classes else ' in the sample'}: {listing(named)}"
    )


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
