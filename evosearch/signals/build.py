"""Build a domain from loaded recordings, with one set of channels, rate and window length."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from evosearch.errors import InputError, suggest
from evosearch.signals.channels.selection import evenly_round_armband
from evosearch.signals.checks.copies import Fingerprint
from evosearch.signals.checks.survey import survey
from evosearch.signals.domain import Domain
from evosearch.signals.events.stretches import cut, event_label
from evosearch.signals.files.selection import choose_classes, is_kept
from evosearch.signals.limits import require_memory
from evosearch.signals.loaded import LoadedRecording, naming_file, share_channels
from evosearch.signals.names import key, listing, natural
from evosearch.signals.preparation.windows import OriginStretch, assemble, window_shape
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
    warnings = [*notes, *share_channels(loaded, order), *_readers_notes(loaded)]
    if labelled:
        _check_labels(loaded, settings)
    channels, tabular = loaded[0].recording.channels, loaded[0].recording.tabular
    rate, resampled = _working_rate(loaded, settings)
    found, faults = survey([(item.entry.name, item.recording) for item in loaded])
    warnings += [*resampled, *faults]
    files = len({item.entry.path for item in loaded})
    ring = all(item.armband for item in loaded) and evenly_round_armband(channels)
    prints = {o: p for item in loaded for o, p in zip(item.origins, item.fingerprints, strict=True)}

    placed, gaps, told = _cut_all(loaded, rate, settings)
    if labelled:
        placed = choose_classes(placed, settings)
    else:
        placed = [(origin, replace(stretch, label="")) for origin, stretch in placed]
    if not placed:
        raise InputError(
            " ".join(["Nothing is left to use. Check the labels, trial and the filters.", *told])
        )
    warnings += [*told, *_alike_labels({stretch.label for _, stretch in placed})]
    shape = window_shape(placed, rate, None if tabular else windows, length)
    domain = assemble(
        placed,
        *shape,
        rate,
        channels=channels,
        tabular=tabular,
        ring=ring,
        simulated=settings.simulated,
        warnings=tuple(warnings),
        survey=replace(found, files=files, gaps=gaps),
    )
    return domain, [prints[origin] for origin in domain.origins]


def _cut_all(
    loaded: list[LoadedRecording], rate: float, settings: DomainSettings
) -> tuple[list[OriginStretch], tuple[tuple[str, int, int], ...], list[str]]:
    placed: list[OriginStretch] = []
    gaps, lost, unused = [], Counter[str](), []
    loaded.reverse()
    while loaded:
        item = loaded.pop()
        with naming_file(item.entry):
            result = cut(item.recording, item.entry.label, rate, settings)
        for stretch in result.stretches:
            origin = item.origins[stretch.part]
            if is_kept(settings, origin.subject, origin.session, item.entry.alias):
                placed.append((origin, stretch))
        if result.bridged or result.splits:
            gaps.append((item.entry.name, result.bridged, result.splits))
        if result.lost:
            lost[item.entry.name] = result.lost
        elif not result.stretches:
            unused.append(item.entry.name)

    notes = []
    if split := [f"{name} ({count})" for name, _, count in gaps if count]:
        notes.append(f"Gaps split these recordings, and no window spans one: {listing(split)}.")
    if bridged := [f"{name} ({count})" for name, count, _ in gaps if count]:
        notes.append(f"Short holes were bridged in {listing(bridged)}.")
    if lost:
        notes.append(
            f"{lost.total()} trials meet a gap, a missing value or an end of their recording "
            f"and were left out, in {listing(lost, 4)}."
        )
    if unused:
        notes.append(f"No trial or complete sample was found in {listing(unused)}.")
    return placed, tuple(gaps), notes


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


def _check_labels(loaded: list[LoadedRecording], settings: DomainSettings) -> None:
    for item in loaded:
        recording = item.recording
        with naming_file(item.entry):
            if recording.no_labels:
                raise InputError(recording.no_labels)
            if settings.events and not (settings.trial or recording.trials):
                raise InputError("events needs trial, in seconds from the event: trial = [0, 3].")
            own = recording.marks is not None or any(trial.label for trial in recording.trials)
            if not (own or settings.events or (item.entry.label and not settings.label_column)):
                events = listing(sorted({name for _, name in recording.events}, key=natural))
                raise InputError(
                    "nothing gives its labels. Put {label} in files, or set label_column, or "
                    f"events and trial{events and ' (its events are ' + events + ')'}."
                )
    if settings.events:
        seen = {name for item in loaded for _, name in item.recording.events}
        seen |= {trial.label for item in loaded for trial in item.recording.trials}
        for event, label in settings.events.items():
            if not any(event_label(name, {event: label}) for name in seen):
                choices = sorted(seen, key=natural)[:50]
                hint = suggest(event, choices) if seen else "The files hold no events at all."
                raise InputError(f"events names '{event}', which is in no file. {hint}")


def _readers_notes(loaded: list[LoadedRecording]) -> list[str]:
    files = defaultdict(list)
    for item in loaded:
        for note in item.recording.notes:
            files[note].append(item.entry.name)
    return [f"{listing(names, 3)}: {note}." for note, names in files.items()]


def _alike_labels(labels: set[str]) -> list[str]:
    spellings = Counter(map(key, labels))
    alike = listing(sorted(label for label in labels if spellings[key(label)] > 1))
    note = f"Labels that differ only in case or spacing: {alike}. Merge with rename."
    return [note] if alike else []
