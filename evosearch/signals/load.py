"""From the settings of a study to its domains."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from evosearch.errors import InputError
from evosearch.signals.build import build_domain
from evosearch.signals.choosing import check_filters, is_kept
from evosearch.signals.copies import Fingerprint, link_copies
from evosearch.signals.domain import Domain
from evosearch.signals.finding import Entry, match_pattern
from evosearch.signals.layouts import find_dataset, layout_of, with_defaults
from evosearch.signals.limits import require_memory
from evosearch.signals.manifest import read_manifest
from evosearch.signals.readers import is_companion, least_memory, read_file
from evosearch.signals.stretches import event_label
from evosearch.signals.takes import Take, about, make_take
from evosearch.study import DomainSettings, Study, WindowSettings


def load_pair(study: Study) -> tuple[Domain, Domain]:
    """The source and the target, with copies within and across them marked."""
    domains: dict[str, Domain] = {}
    prints: list[Fingerprint] = []
    order: Sequence[str] = ()
    for role, settings in (("source", study.source), ("target", study.target)):
        try:
            domains[role], found = _load(settings, study.windows, order)
        except InputError as error:
            raise InputError(f"[{role}] {error}") from None
        prints += found
        order = domains[role].channels
    source, target = link_copies(domains, prints)
    return source, target


def load_domain(settings: DomainSettings, windows: WindowSettings | None = None) -> Domain:
    """One domain on its own, with its copies marked."""
    domain, prints = _load(settings, windows)
    return link_copies({"domain": domain}, prints)[0]


def read_unlabelled(
    path: Path | str,
    settings: DomainSettings,
    windows: WindowSettings | None,
    *,
    channels: Sequence[str] | None = None,
    rate: float | None = None,
    length: int | None = None,
) -> Domain:
    """One raw file, prepared as `settings` say, with a model's channels, rate and window length.

    It is cut into trials if it has the events of `settings`, and else into sliding windows.
    """
    settings = with_defaults(settings)
    changes = {
        "channels": tuple(channels) if channels else settings.channels,
        "resample": rate or settings.resample,
        "subjects": None,
        "exclude_subjects": (),
        "sessions": None,
    }
    settings = settings.model_copy(update=changes)
    takes = _takes(Entry(Path(path), Path(path).name), settings)
    names = {name for take in takes for _, name in take.recording.events}
    locked = settings.trial and any(event_label(name, settings.events or {}) for name in names)
    if not locked:
        settings = settings.model_copy(update={"events": None})
    takes = [replace(take, recording=replace(take.recording, marks=None)) for take in takes]
    return build_domain(takes, settings, windows, labelled=False, length=length)[0]


def _load(
    settings: DomainSettings, windows: WindowSettings | None, order: Sequence[str] = ()
) -> tuple[Domain, list[Fingerprint]]:
    settings = with_defaults(settings)
    entries, notes = _find(settings)
    if all(entry.subject and (entry.session or not settings.sessions) for entry in entries):
        check_filters(settings, entries)  # before the long wait, where the paths tell all
    kept = [
        entry for entry in entries if is_kept(settings, entry.subject, entry.session, entry.alias)
    ]
    if not kept:
        raise InputError("No file is left after subjects, exclude_subjects and sessions.")
    if not settings.channels:  # a few channels of many may well fit
        require_memory(sum(least_memory(e.path) for e in kept), f"Reading {len(kept):,} files")

    takes = [take for entry in kept for take in _takes(entry, settings)]
    inside = {(origin.subject, origin.session) for take in takes for origin in take.origins}
    check_filters(settings, [*entries, *(Entry(Path(), "", *pair) for pair in inside)])
    return build_domain(takes, settings, windows, notes=notes, order=order)


def _find(settings: DomainSettings) -> tuple[list[Entry], list[str]]:
    if settings.dataset:
        return find_dataset(settings)
    if settings.manifest:
        return read_manifest(Path(settings.manifest), settings.encoding), []
    if settings.files:
        entries = match_pattern(settings.files)
        return [entry for entry in entries if not is_companion(entry.path)] or entries, []
    raise InputError('Nothing names the data. Set dataset, manifest, or files = "data/*.csv".')


def _takes(entry: Entry, settings: DomainSettings) -> list[Take]:
    reader = layout_of(settings).reader if settings.dataset else None
    with about(entry):
        recordings = read_file(entry.path, settings, reader)
        if len(recordings) == 1:
            return [make_take(entry, recordings[0], settings)]
        return [
            make_take(replace(entry, name=f"{entry.name}#{number}"), recording, settings)
            for number, recording in enumerate(recordings, 1)
        ]
