"""Load the domains that the settings of a study describe."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from evosearch.errors import InputError
from evosearch.signals.build import build_domain
from evosearch.signals.checks.copies import Fingerprint, link_copies
from evosearch.signals.domain import Domain
from evosearch.signals.events.matching import class_of
from evosearch.signals.files.manifest import read_manifest
from evosearch.signals.files.patterns import DataFile, match_pattern
from evosearch.signals.files.selection import (
    alike_subjects,
    check_filters,
    is_kept,
    without_excluded,
)
from evosearch.signals.files.side_files import recordings_among
from evosearch.signals.layouts import find_dataset, layout_of, with_defaults
from evosearch.signals.limits import require_memory
from evosearch.signals.loaded import (
    LoadedRecording,
    drop_non_signal,
    load_recording,
    naming_file,
    share_channels,
)
from evosearch.signals.readers import least_memory, read_file
from evosearch.study import DomainSettings, Study, WindowSettings


def load_pair(study: Study) -> tuple[Domain, Domain]:
    """Load the source and the target, and mark copies. Without a source, the target is both."""
    domains: dict[str, Domain] = {}
    prints: list[Fingerprint] = []
    order: Sequence[str] = ()
    for role, settings in (("source", study.source), ("target", study.target)):
        if settings is None:
            continue
        try:
            domains[role], found = _load(settings, study.windows, order)
        except InputError as error:
            raise InputError(f"[{role}] {error}") from None
        prints += found
        order = domains[role].channels
    linked = link_copies(domains, prints)
    return linked[0], linked[-1]


def load_domain(settings: DomainSettings, windows: WindowSettings | None = None) -> Domain:
    """Load one domain, and mark the copies among its recordings."""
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
    """Read one file for prediction, with a model's channels, rate and window length.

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
    loaded = load_file(DataFile(Path(path), Path(path).name), settings)
    events = (event for item in loaded for event in item.recording.events if not event.lost)
    if not (settings.trial and any(class_of(event, settings.events) for event in events)):
        settings = settings.model_copy(update={"events": None})
    loaded = [replace(item, recording=replace(item.recording, marks=None)) for item in loaded]
    notes = _settle_channels(loaded, settings)
    return build_domain(loaded, settings, windows, notes=notes, labelled=False, length=length)[0]


def _load(
    settings: DomainSettings, windows: WindowSettings | None, order: Sequence[str] = ()
) -> tuple[Domain, list[Fingerprint]]:
    settings = with_defaults(settings)
    entries, notes = _find(settings)
    entries = without_excluded(entries, settings.exclude_files)
    notes += alike_subjects(entries)
    if all(entry.subject and (entry.session or not settings.sessions) for entry in entries):
        check_filters(settings, entries)  # before the long wait, where the paths tell all
    kept = [
        entry for entry in entries if is_kept(settings, entry.subject, entry.session, entry.alias)
    ]
    if not kept:
        raise InputError(
            "No file is left after subjects, exclude_subjects, sessions and exclude_files."
        )
    if not settings.channels:  # a few channels of many may well fit
        require_memory(sum(least_memory(e.path) for e in kept), f"Reading {len(kept):,} files")

    loaded = [item for entry in kept for item in load_file(entry, settings)]
    inside = {(origin.subject, origin.session) for item in loaded for origin in item.origins}
    check_filters(settings, [*entries, *(DataFile(Path(), "", *pair) for pair in inside)])
    notes += _settle_channels(loaded, settings)
    return build_domain(loaded, settings, windows, notes=notes, order=order)


def _settle_channels(loaded: list[LoadedRecording], settings: DomainSettings) -> list[str]:
    """Where the study names no channels, keep those that are signal in all of its files."""
    return [] if settings.channels else [*share_channels(loaded), *drop_non_signal(loaded)]


def _find(settings: DomainSettings) -> tuple[list[DataFile], list[str]]:
    if settings.dataset:
        return find_dataset(settings)
    if settings.manifest:
        return read_manifest(Path(settings.manifest), settings.encoding), []
    if settings.files:
        return recordings_among(match_pattern(settings.files), settings.events_file), []
    raise InputError('Nothing names the data. Set dataset, manifest, or files = "data/*.csv".')


def load_file(entry: DataFile, settings: DomainSettings) -> list[LoadedRecording]:
    """Read the recordings of one file, with their channels, clock and unit settled."""
    reader = layout_of(settings).reader if settings.dataset else None
    with naming_file(entry):
        recordings = read_file(entry.path, settings, reader)
        if len(recordings) == 1:
            return [load_recording(entry, recordings[0], settings)]
        return [
            load_recording(replace(entry, name=f"{entry.name}#{number}"), recording, settings)
            for number, recording in enumerate(recordings, 1)
        ]
