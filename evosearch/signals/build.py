"""Takes to a domain: one set of channels, one rate, labels, windows, and what to tell the user."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from evosearch.errors import InputError, suggest
from evosearch.signals.channels import evenly_round_armband
from evosearch.signals.choosing import choose_classes, is_kept
from evosearch.signals.copies import Fingerprint
from evosearch.signals.domain import Domain
from evosearch.signals.limits import require_memory
from evosearch.signals.names import key, listing, natural
from evosearch.signals.stretches import cut, event_label
from evosearch.signals.survey import survey
from evosearch.signals.takes import Take, about, share_channels
from evosearch.signals.windows import Placed, assemble, window_shape
from evosearch.study.data import DomainSettings, WindowSettings


def build_domain(
    takes: list[Take],
    settings: DomainSettings,
    windows: WindowSettings | None,
    *,
    notes: Sequence[str] = (),
    order: Sequence[str] = (),
    labelled: bool = True,
    length: int | None = None,
) -> tuple[Domain, list[Fingerprint]]:
    """The domain and each origin's fingerprint. Empties `takes`, to free memory as it goes."""
    warnings = [*notes, *share_channels(takes, order), *_readers_notes(takes)]
    if labelled:
        _check_labels(takes, settings)
    channels, tabular = takes[0].recording.channels, takes[0].recording.tabular
    rate, resampled = _working_rate(takes, settings)
    found, faults = survey([(take.entry.name, take.recording) for take in takes])
    warnings += [*resampled, *faults]
    files = len({take.entry.path for take in takes})
    ring = all(take.armband for take in takes) and evenly_round_armband(channels)
    prints = {o: p for take in takes for o, p in zip(take.origins, take.prints, strict=True)}

    placed, gaps, told = _cut_all(takes, rate, settings)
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
    takes: list[Take], rate: float, settings: DomainSettings
) -> tuple[list[Placed], tuple[tuple[str, int, int], ...], list[str]]:
    placed: list[Placed] = []
    gaps, lost, unused = [], Counter[str](), []
    takes.reverse()
    while takes:
        take = takes.pop()
        with about(take.entry):
            result = cut(take.recording, take.entry.label, rate, settings)
        for stretch in result.stretches:
            origin = take.origins[stretch.part]
            if is_kept(settings, origin.subject, origin.session, take.entry.alias):
                placed.append((origin, stretch))
        if result.bridged or result.splits:
            gaps.append((take.entry.name, result.bridged, result.splits))
        if result.lost:
            lost[take.entry.name] = result.lost
        elif not result.stretches:
            unused.append(take.entry.name)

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


def _working_rate(takes: list[Take], settings: DomainSettings) -> tuple[float, list[str]]:
    """`resample`, or else the rate of most files; on a tie the lower, which invents nothing."""
    if len({take.recording.tabular for take in takes}) > 1:
        raise InputError("Some files are tables of features and others signals. Use one kind.")
    if takes[0].recording.tabular:
        return 1.0, []
    rates = [take.recording.rate or 1.0 for take in takes]
    counts = Counter(rates)
    rate = settings.resample or min(counts, key=lambda own: (-counts[own], own))
    sizes = [t.recording.signal.nbytes * rate / own for t, own in zip(takes, rates, strict=True)]
    held = sum(take.recording.signal.nbytes for take in takes)
    require_memory(sum(sizes) - held + 2 * max(sizes), f"The signal at {rate:g} Hz")
    others = [f"{t.entry.name} ({r:g} Hz)" for t, r in zip(takes, rates, strict=True) if r != rate]
    if others and not settings.resample:
        return rate, [f"Resampled to {rate:g} Hz, like the other files: {listing(others, 4)}."]
    return rate, []


def _check_labels(takes: list[Take], settings: DomainSettings) -> None:
    for take in takes:
        recording = take.recording
        with about(take.entry):
            if recording.no_labels:
                raise InputError(recording.no_labels)
            if settings.events and not (settings.trial or recording.trials):
                raise InputError("events needs trial, in seconds from the event: trial = [0, 3].")
            own = recording.marks is not None or any(trial.label for trial in recording.trials)
            if not (own or settings.events or (take.entry.label and not settings.label_column)):
                events = listing(sorted({name for _, name in recording.events}, key=natural))
                raise InputError(
                    "nothing gives its labels. Put {label} in files, or set label_column, or "
                    f"events and trial{events and ' (its events are ' + events + ')'}."
                )
    if settings.events:
        seen = {name for take in takes for _, name in take.recording.events}
        seen |= {trial.label for take in takes for trial in take.recording.trials}
        for event, label in settings.events.items():
            if not any(event_label(name, {event: label}) for name in seen):
                choices = sorted(seen, key=natural)[:50]
                hint = suggest(event, choices) if seen else "The files hold no events at all."
                raise InputError(f"events names '{event}', which is in no file. {hint}")


def _readers_notes(takes: list[Take]) -> list[str]:
    files = defaultdict(list)
    for take in takes:
        for note in take.recording.notes:
            files[note].append(take.entry.name)
    return [f"{listing(names, 3)}: {note}." for note, names in files.items()]


def _alike_labels(labels: set[str]) -> list[str]:
    spellings = Counter(map(key, labels))
    alike = listing(sorted(label for label in labels if spellings[key(label)] > 1))
    return [f"Labels that differ only in case or spacing: {alike}. Merge with rename."] * bool(
        alike
    )
