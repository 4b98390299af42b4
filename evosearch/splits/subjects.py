"""The per-subject protocol: pre-train on the source, then calibrate to each target subject."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from evosearch.signals.domain import Rows
from evosearch.splits.calibration import SubjectCutter, rows_by_subject
from evosearch.splits.correlation import correlated_rows
from evosearch.splits.groups import group_windows
from evosearch.splits.outer import held_subjects
from evosearch.splits.purge import Timeline
from evosearch.splits.references import source_calibration
from evosearch.splits.rehearsal import rehearsal_folds
from evosearch.splits.source import SourceSplit, split_source
from evosearch.splits.split import SIDES, Domains, Fold, Part, Split, no_rows
from evosearch.study.settings import ValidationSettings


def per_subject_split(domains: Domains, settings: ValidationSettings, rng: Generator) -> Split:
    """Make a fold for each target subject, in order of time: calibration, validation, test.

    The search validates on what follows the calibration data, and on rehearsals. The benchmark
    does not, so the stated amount is all that a subject's tested model has learnt from.
    """
    source, target = domains["source"], domains["target"]
    timeline, subjects = Timeline(domains), rows_by_subject(target)
    cutters = {side: SubjectCutter(domains[side], side, settings, timeline) for side in SIDES}
    searched, tested = _cut_subjects(cutters["target"], subjects)
    test = np.concatenate([part.test for part in tested.values()])
    calibration = np.concatenate([part.train for part in tested.values()])
    held = held_subjects(target, settings)
    selection = np.concatenate([part.train for name, part in searched.items() if name not in held])

    source_split = split_source(source, settings, timeline, rng)
    # Both domains may be the same recordings, so that each subject learns from all the others.
    usable = timeline.clear_of("source", np.arange(len(source)), {"target": test})
    unlocked = np.intersect1d(source_split.whole.train, usable)
    source_subjects = source.subjects

    def without(rows: Rows, names: Sequence[str], copies_of: Sequence[str]) -> Rows:
        """Drop the source subjects `names`, and what the target holds of subjects `copies_of`."""
        copies = np.concatenate([no_rows(), *(subjects[name] for name in copies_of)])
        rows = rows[~np.isin(source_subjects[rows], names)]
        return timeline.clear_of("source", rows, {"target": copies})

    folds, finals, warnings = [], [], list(source_split.warnings)
    for name in subjects:
        absent = [] if name in held else held
        hidden = absent if settings.own_source else [name, *absent]
        allowed = without(usable, hidden, [name, *absent])
        theirs = source_split.part(allowed)
        if settings.source_subjects == "correlated" and len(searched[name].train):
            readable = source_split.whole.train
            alike = correlated_rows(source, readable, allowed, target, searched[name].train)
            own = allowed[source_subjects[allowed] == name]
            theirs = _narrowed(source_split, theirs, np.union1d(alike, own), name, warnings)
        if len(searched[name].valid) and name not in held:
            folds.append(Fold(name, Part(theirs.train, theirs.valid), searched[name], selection))
        finals.append(Fold(name, theirs, tested[name], calibration))

    rehearsals: list[Fold] = []
    if not settings.rehearse:
        why_not = "validation.rehearse is false"
    elif settings.own_source and folds:
        why_not = "a held-out source subject would have no source recordings of their own"
    else:
        allowed = without(unlocked, held, held)
        rehearsals, why_not = rehearsal_folds(target, source_split, allowed, cutters["source"], rng)

    references = {"source": unlocked, "target": calibration}
    if settings.align_on == "training":
        references["source"] = source_calibration(cutters["source"], unlocked, usable)
    whole = Fold("whole", replace(source_split.whole, train=unlocked), Part(calibration, test=test))
    return Split(
        (*folds, *rehearsals),
        tuple(finals),
        whole,
        {"source": source_split.groups, **group_windows({"target": target}, "subject")},
        references,
        per_subject=True,
        why_no_rehearsal=why_not,
        warnings=tuple(warnings),
    )


def _cut_subjects(
    cutter: SubjectCutter, subjects: Mapping[str, Rows]
) -> tuple[dict[str, Part], dict[str, Part]]:
    """Give each target subject's part in the search, and each one's part in the benchmark."""
    cuts = {name: cutter.cut(rows) for name, rows in subjects.items()}
    test = {"target": np.concatenate([tested.test for _, tested in cuts.values()])}

    def clear(part: Part) -> Part:
        """One person's recordings may have been filed under two names."""
        train, valid = (
            cutter.timeline.clear_of("target", r, test) for r in (part.train, part.valid)
        )
        return Part(train, valid, part.test)

    searched, tested = ({name: clear(cut[i]) for name, cut in cuts.items()} for i in (0, 1))
    return searched, tested


def _narrowed(source: SourceSplit, part: Part, alike: Rows, name: str, warnings: list[str]) -> Part:
    """Pre-train on the `alike` windows alone if they are enough, or else add a warning."""
    narrowed = source.part(alike)
    if source.can_pretrain(narrowed):
        return replace(narrowed, test=part.test)
    warnings.append(
        f"Too few source subjects correlate with target subject '{name}' to train and "
        "validate on, so all the others are used."
    )
    return part
