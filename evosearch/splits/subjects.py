"""The per-subject protocol: pre-train on the others, then calibrate to each target subject."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from evosearch.errors import InputError, suggest
from evosearch.signals.domain import Domain, Rows
from evosearch.splits.assign_groups import blocks
from evosearch.splits.correlation import correlated_rows
from evosearch.splits.grouped import grouped_split
from evosearch.splits.groups import group_windows
from evosearch.splits.outer import held_subjects
from evosearch.splits.purge import Timeline
from evosearch.splits.split import Domains, Fold, Part, Split
from evosearch.study.settings import ValidationSettings

SEARCH_SHARE = 0.75  # of the calibration data, where nothing is left over to validate on
SNAP = 0.05  # a cut this near the end of a recording, as a share of the class, moves to it


def per_subject_split(domains: Domains, settings: ValidationSettings, rng: Generator) -> Split:
    """Make a fold for each target subject, in order of time: calibration, validation, test.

    The search validates on what follows the calibration data. The benchmark does not, so the
    stated amount is all that a subject's tested model has learnt from.
    """
    source, target = domains["source"], domains["target"]
    if not all(origin.subject for origin in target.origins):
        raise InputError(
            'validation.protocol = "per-subject" needs the subject of every target recording. '
            "Add {subject} to the pattern, or a subject column to the manifest."
        )
    if unknown := np.setdiff1d(settings.test_sessions, target.sessions).tolist():
        raise InputError(
            f"validation.test_sessions names '{unknown[0]}', which the target data lacks. "
            + suggest(unknown[0], np.unique(target.sessions).tolist())
        )
    timeline, subjects = Timeline(domains), target.subjects
    names = list(dict.fromkeys(map(str, subjects)))
    own = [
        _calibrate(target, np.flatnonzero(subjects == name), settings, timeline) for name in names
    ]
    test = np.concatenate([final.test for _, final in own])
    # One person's recordings may have been filed under two names.
    own = [(_clear(search, test, timeline), _clear(final, test, timeline)) for search, final in own]
    all_train = [np.concatenate([parts[i].train for parts in own]) for i in (0, 1)]
    held = held_subjects(target, settings)
    all_train[0] = all_train[0][~np.isin(subjects[all_train[0]], held)]

    ordinary = settings.model_copy(update={"outer_fold": None})
    alone = grouped_split({"source": source, "target": source}, ordinary, rng)
    warnings = [warning for warning in alone.warnings if not warning.startswith("In the target")]
    # Both domains may be the same recordings, so that each subject learns from all the others.
    usable = timeline.clear_of("source", np.arange(len(source)), {"target": test})
    folds, finals = [], []
    for name, (search, final) in zip(names, own, strict=True):
        hidden = [name] if name in held else [name, *held]
        others = usable[~np.isin(source.subjects[usable], hidden)]
        others = timeline.clear_of(
            "source", others, {"target": np.flatnonzero(np.isin(subjects, hidden))}
        )
        theirs = _source_part(alone, others)
        if settings.source_subjects == "correlated":
            alike = correlated_rows(source, alone.whole.source.train, others, target, search.train)
            narrowed = _source_part(alone, alike)
            if len(narrowed.valid) and len(set(source.labels[narrowed.train])) == len(
                source.classes
            ):
                theirs = replace(narrowed, test=theirs.test)
            else:
                warnings.append(
                    f"Too few source subjects correlate with target subject '{name}' to train and "
                    "validate on, so all the others are used."
                )
        folds.append(Fold(name, Part(theirs.train, theirs.valid), search, all_train[0]))
        finals.append(Fold(name, theirs, final, all_train[1]))

    everyone = Part(np.intersect1d(alone.whole.source.train, usable), test=alone.whole.source.test)
    whole = Fold("whole", everyone, Part(all_train[1], test=test))
    groups = {"source": alone.groups["source"], **group_windows({"target": target}, "subject")}
    return Split(tuple(folds), tuple(finals), whole, groups, True, tuple(warnings))


def _calibrate(
    domain: Domain, rows: Rows, settings: ValidationSettings, timeline: Timeline
) -> tuple[Part, Part]:
    """Cut one subject's windows into its part in the search and its part in the benchmark."""
    if settings.test_sessions:
        later = np.isin(domain.sessions[rows], settings.test_sessions)
        rest, test = rows[~later], rows[later]
    elif settings.test_block:
        rest, test = _around_block(domain, rows, *settings.test_block)
    else:
        rest, test = _first(domain, rows, 1 - settings.test_fraction)
    rest = timeline.clear_of("target", rest, {"target": test})
    if settings.calibration < 1:
        calibration, valid = _first(domain, rest, settings.calibration)
        train = calibration
    else:
        calibration, (train, valid) = rest, _first(domain, rest, SEARCH_SHARE)
    valid = timeline.clear_of("target", valid, {"target": train})
    return Part(train, valid), Part(calibration, test=test)


def _first(domain: Domain, rows: Rows, share: float) -> tuple[Rows, Rows]:
    """Separate the first share of each class from the rest."""
    early = np.zeros(len(rows), bool)
    for label in np.unique(domain.labels[rows]):
        own = np.flatnonzero(domain.labels[rows] == label)
        count = max(1, int(np.count_nonzero(blocks(len(own), (share, 1 - share)) == 0)))
        ends = np.flatnonzero(np.diff(domain.recording[rows[own]])) + 1
        if len(ends) and np.abs(ends - count).min() <= SNAP * len(own):
            count = ends[np.abs(ends - count).argmin()]
        early[own[:count]] = True
    return rows[early], rows[~early]


def _around_block(domain: Domain, rows: Rows, number: int, count: int) -> tuple[Rows, Rows]:
    """Cut each class into `count` blocks, and separate block `number` from the others."""
    block = np.zeros(len(rows), np.int64)
    for label in np.unique(domain.labels[rows]):
        own = np.flatnonzero(domain.labels[rows] == label)
        block[own] = 1 + blocks(len(own), [1 / count] * count)
    return rows[block != number], rows[block == number]


def _clear(part: Part, test: Rows, timeline: Timeline) -> Part:
    train, valid = (
        timeline.clear_of("target", r, {"target": test}) for r in (part.train, part.valid)
    )
    return Part(train, valid, part.test)


def _source_part(alone: Split, allowed: Rows) -> Part:
    """Narrow to `allowed` the first of the source's folds that keeps validation windows."""
    parts = (fold.source for fold in alone.finals)
    part = next((p for p in parts if np.isin(p.valid, allowed).any()), alone.finals[0].source)
    return Part(*(np.intersect1d(rows, allowed) for rows in (part.train, part.valid, part.test)))
