"""Compare a study's source with its target, and bring it to the target's level and reference.

The target is never changed, because the model must read what the target's device gives.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evosearch.signals.checks.profile import FAR_LEVEL, SignalProfile, signal_profile
from evosearch.signals.checks.rank import describe_axes
from evosearch.signals.domain import Domain, Rows
from evosearch.signals.names import key, listing

ROUND_FACTOR = 0.1  # in decades: a factor so near a power of ten is taken to be that power
UNCONVERTED = (
    "The target's level, offset or reference is far from the source's, so a model of the source "
    "may fail on it. Nothing was converted, as the target has no training windows to measure. Set "
    "unit and a bandpass for both, and give them the same reference."
)


def like_target(
    source: Domain, target: Domain, rows: Sequence[Rows], gains: Sequence[float] | None = None
) -> Domain:
    """Give the source as it can best stand in for the target, with warnings of what differs.

    Only each domain's training `rows` are measured. `gains` are those of the target's scaling.
    """
    if not len(rows[1]):  # then all its windows are for the test, which may warn but not decide
        found = like_target(source, target, (rows[0], np.arange(len(target))), gains)
        if found.signal is source.signal:
            return found
        notes = [*_form_warnings(source, target), UNCONVERTED]
        return replace(source, warnings=(*source.warnings, *notes))
    notes = _form_warnings(source, target)
    if len(source.channels) == len(target.channels):
        ours, theirs = signal_profile(source, rows[0]), signal_profile(target, rows[1], gains)
        if ours and theirs:
            source, levelled = _levelled(source, ours, theirs)
            notes += levelled
            if [*map(key, source.channels)] == [*map(key, target.channels)]:
                source, referenced = _referenced(source, ours, theirs)
                notes += referenced
    return replace(source, warnings=(*source.warnings, *notes))


def _form_warnings(source: Domain, target: Domain) -> list[str]:
    """Say what keeps domains of the same classes from being pooled. Others never can be."""
    if source.classes != target.classes:
        return []
    if len(source.channels) != len(target.channels):
        return [
            f"The source has {len(source.channels)} channels and the target "
            f"{len(target.channels)}, so their windows cannot be pooled, and layers that read "
            "channels start afresh. If they share some, name those in channels for both."
        ]
    notes, (ours, theirs) = [], ([*map(key, own.channels)] for own in (source, target))
    # Names that have nothing in common are those of two devices, and say nothing of the places.
    if ours != theirs and {*ours} & {*theirs}:
        pairs = zip(source.channels, target.channels, strict=True)
        unlike = listing((f"{a} for {b}" for a, b in pairs if key(a) != key(b)), 4)
        notes.append(
            f"The source's channels stand for the target's in their order: {unlike}. If that is "
            "wrong, set channels for both."
        )
    if (source.rate, source.length) != (target.rate, target.length):
        a, b = (f"{own.length / own.rate:g} s at {own.rate:g} Hz" for own in (source, target))
        notes.append(
            f"The source's windows are {a} and the target's {b}, so most views cannot pool them. "
            "Make them alike with resample, and with trial or windows.length."
        )
    return notes


def _levelled(
    source: Domain, ours: SignalProfile, theirs: SignalProfile
) -> tuple[Domain, list[str]]:
    """Undo another unit, and then another offset."""
    spread, wanted = (float(np.median(own.spread[1])) for own in (ours, theirs))
    factor, notes = 1.0, []
    if spread and wanted and not 1 / FAR_LEVEL < wanted / spread < FAR_LEVEL:
        decades = np.log10(wanted / spread)
        near = abs(decades - round(decades)) < ROUND_FACTOR
        factor = 10.0 ** round(decades) if near else float(f"{wanted / spread:.2g}")
        notes.append(
            f"The target's signal is {factor:g} times the source's, as if in another unit, so the "
            "source was multiplied by that. Set unit for data that does not state its own."
        )
    means = factor * np.array(ours.means[1])
    # Where the source's own recordings differ by as much, no one offset is the cause.
    far = theirs.far_offsets(means) & ours.far_offsets(np.array(theirs.means[1]) / factor)
    shift = np.where(far, theirs.means[1] - means, 0)
    if far.any():
        notes.append(
            f"The source's offset differs from the target's by up to {np.abs(shift).max():.3g}, in "
            f"{listing(np.array(source.channels)[far], 4)}, and was moved to match. A bandpass "
            "removes any offset."
        )
    if notes:
        signal = source.signal * np.float32(factor)
        signal += shift.astype(np.float32)
        source = replace(source, signal=signal)
    return source, notes


def _referenced(
    source: Domain, ours: SignalProfile, theirs: SignalProfile
) -> tuple[Domain, list[str]]:
    converted, _, notes = theirs.converted(source, "the source")
    if notes:
        return converted, [note.replace("The training data", "The target") for note in notes]
    if ours.empty and (ours.rank or 0) < (theirs.rank or 0):
        kind = describe_axes(np.array(ours.empty.axes), source.channels)
        notes = [
            f"Unlike the target, the source has {kind}, so less of it may transfer. Give both the "
            "same reference and the same working channels."
        ]
    return source, notes
