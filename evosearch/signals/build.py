"""Build a domain from loaded recordings, with one set of channels, rate and window length."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.channels.selection import evenly_round_armband
from evosearch.signals.checks.copies import Fingerprint
from evosearch.signals.checks.leaks import leak_warnings
from evosearch.signals.checks.survey import survey
from evosearch.signals.domain import Domain
from evosearch.signals.events.account import TOO_SHORT, USED, Outcome, loss_warnings, tally
from evosearch.signals.events.labels import (
    alike_labels,
    check_labels,
    choose_classes,
    tell_exercises_apart,
)
from evosearch.signals.events.stretches import CutRecording
from evosearch.signals.files.selection import is_kept
from evosearch.signals.limits import require_memory
from evosearch.signals.loaded import LoadedRecording, naming_file, share_channels
from evosearch.signals.names import listing
from evosearch.signals.preparation.windows import OriginStretch, assemble, on_grid, window_shape
from evosearch.study.data import DomainSettings, WindowSettings


def build_domain(
    loaded: list[LoadedRecording],
    settings: DomainSettings,
    windows: WindowSettings | None,
    *,
    notes: Sequence[str] = (),
    order: Sequence[str] = (),
    labelled: bool = True,
    length: int | None = None,
) -> tuple[Domain, list[Fingerprint]]:
    """Build the domain, and return it with the fingerprint of each of its origins.

    The list `loaded` is emptied on the way, so that the signal is never held twice.
    """
    warnings = [*notes, *share_channels(loaded, order)]
    warnings += _file_notes((i.entry.name, note) for i in loaded for note in i.recording.notes)
    if labelled:
        warnings += tell_exercises_apart(loaded)
        check_labels(loaded, settings)
    warnings += [] if settings.trial else _unlike_starts(loaded)
    channels, tabular = loaded[0].recording.channels, loaded[0].recording.tabular
    rate, resampled = _working_rate(loaded, settings)
    found, faults = survey([(item.entry.name, item.recording) for item in loaded])
    warnings += [*resampled, *faults]
    files = len({item.entry.path for item in loaded})
    ring = all(item.armband for item in loaded) and evenly_round_armband(channels)
    prints = {o: p for item in loaded for o, p in zip(item.origins, item.fingerprints, strict=True)}

    causal = bool(windows and windows.causal)
    whole = None if windows and windows.cuts_trials else length
    placed, gaps, outcomes, told = _cut_all(loaded, rate, settings, causal, whole)
    if labelled and placed:
        placed = choose_classes(placed, settings)
    else:
        placed = [(origin, replace(stretch, label="")) for origin, stretch in placed]
    if not placed:
        advice = told or ["Check the labels, trial and the filters."]
        raise InputError(" ".join(["Nothing is left to use.", *advice]))
    warnings += [*told, *alike_labels({stretch.label for _, stretch in placed})]
    length, step = window_shape(placed, rate, None if tabular else windows, length)
    if causal and step:
        placed = [(origin, on_grid(stretch, step, rate)) for origin, stretch in placed]
    _mark_used(placed, length)
    domain = assemble(
        placed,
        length,
        step,
        rate,
        channels=channels,
        tabular=tabular,
        ring=ring,
        causal=causal,
        simulated=settings.simulated,
        warnings=tuple(warnings),
        survey=replace(found, files=files, gaps=gaps, events=tally(outcomes)),
    )
    domain = replace(domain, warnings=(*domain.warnings, *leak_warnings(domain)))
    return domain, [prints[origin] for origin in domain.origins]


def _cut_all(
    loaded: list[LoadedRecording],
    rate: float,
    settings: DomainSettings,
    causal: bool,
    length: int | None,
) -> tuple[list[OriginStretch], tuple[tuple[str, int, int], ...], list[Outcome], list[str]]:
    """Cut every recording. Return the stretches, the gaps, the events' outcomes and warnings."""
    placed: list[OriginStretch] = []
    gaps, outcomes, remarks, unused = [], [], [], []
    loaded.reverse()
    while loaded:
        item = loaded.pop()
        name = item.entry.name
        with naming_file(item.entry):
            result = CutRecording(
                item.recording, name, item.entry.label, rate, settings, causal, length
            )
        for stretch in result.stretches:
            origin = item.origins[stretch.part]
            if is_kept(settings, origin.subject, origin.session, item.entry.alias):
                placed.append((origin, stretch))
        if result.bridged or result.splits:
            gaps.append((name, result.bridged, result.splits))
        if not (result.stretches or any(outcome.asked for outcome in result.outcomes)):
            unused.append(name)
        outcomes += result.outcomes
        remarks += [(name, note) for note in result.notes]

    notes = []
    if split := [f"{name} ({count})" for name, _, count in gaps if count]:
        notes.append(f"Gaps split these recordings, and no window spans one: {listing(split)}.")
    if bridged := [f"{name} ({count})" for name, count, _ in gaps if count]:
        notes.append(f"Short holes were bridged in {listing(bridged)}.")
    notes += [*loss_warnings(outcomes), *_file_notes(remarks)]
    if unused:
        notes.append(f"No trial or complete sample was found in {listing(unused)}.")
    return placed, tuple(gaps), outcomes, notes


def _unlike_starts(loaded: list[LoadedRecording]) -> list[str]:
    """Warn of files whose trials begin at different times from their cues."""
    starts = {
        item.entry.name: first
        for item in loaded
        for trial in item.recording.trials[:1]
        if (first := trial.since_cue) is not None
    }
    slowest = min(item.recording.rate or 1.0 for item in loaded)
    if not starts or np.ptp([*starts.values()]) * slowest < 1:
        return []
    early, late = min(starts, key=starts.__getitem__), max(starts, key=starts.__getitem__)
    return [
        f"Trials begin {starts[early]:.3g} s after the cue in {early}, and {starts[late]:.3g} s "
        f"in {late}. Set events and trial, to cut the same span from all."
    ]


def _mark_used(placed: list[OriginStretch], length: int) -> None:
    """Count an event as used if one of its stretches holds a window of `length` samples."""
    for _, stretch in placed:
        if stretch.outcome and stretch.outcome.status != USED:
            stretch.outcome.status = USED if len(stretch.signal) >= length else TOO_SHORT


def _working_rate(
    loaded: list[LoadedRecording], settings: DomainSettings
) -> tuple[float, list[str]]:
    """Choose the domain's rate: `resample`, or else that of most files (the lower on a tie)."""
    if len({item.recording.tabular for item in loaded}) > 1:
        raise InputError("Some files are tables of features and others signals. Use one kind.")
    if loaded[0].recording.tabular:
        return 1.0, []
    rates = [item.recording.rate or 1.0 for item in loaded]
    counts = Counter(rates)
    rate = settings.resample or min(counts, key=lambda own: (-counts[own], own))
    sizes = [t.recording.signal.nbytes * rate / own for t, own in zip(loaded, rates, strict=True)]
    held = sum(item.recording.signal.nbytes for item in loaded)
    require_memory(sum(sizes) - held + 2 * max(sizes), f"The signal at {rate:g} Hz")
    others = [f"{t.entry.name} ({r:g} Hz)" for t, r in zip(loaded, rates, strict=True) if r != rate]
    if others and not settings.resample:
        return rate, [f"Resampled to {rate:g} Hz, like the other files: {listing(others, 4)}."]
    return rate, []


def _file_notes(notes: Iterable[tuple[str, str]]) -> list[str]:
    """Write each note once, after the names of the files that it is about."""
    files: dict[str, dict[str, None]] = defaultdict(dict)
    for name, note in notes:
        files[note][name] = None
    return [f"{listing(names, 3)}: {note}." for note, names in files.items()]
