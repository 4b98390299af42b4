"""Chooses the protocol, and refuses a split that cannot train or be scored."""

from dataclasses import replace

import numpy as np

from evosearch.errors import InputError
from evosearch.splits.grouped import grouped_split
from evosearch.splits.outer import held_subjects, hold_out_subjects
from evosearch.splits.references import allowed_references
from evosearch.splits.spare import with_spare_source
from evosearch.splits.split import Domains, Split
from evosearch.splits.subject_checks import check_subject_names, check_subjects, subject_warnings
from evosearch.splits.subjects import per_subject_split
from evosearch.study.settings import ValidationSettings


def make_split(domains: Domains, settings: ValidationSettings, seed: int) -> Split:
    """Split both domains as the study says. Raises InputError if the data cannot bear it.

    A study of one data set gives the same Domain as its source and its target.
    """
    rng = np.random.default_rng(seed)
    _check_classes(domains, settings)
    if settings.protocol == "grouped":
        split = grouped_split(domains, settings, rng)
        _check_folds(domains, split, settings)
    else:
        check_subject_names(domains, settings)
        split = per_subject_split(domains, settings, rng)
        check_subjects(domains, split, settings)
        _check_folds(domains, split, settings)
        if settings.outer_fold:
            split = hold_out_subjects(split, held_subjects(domains["target"], settings))
        warnings = subject_warnings(domains, split, settings)
        split = replace(split, warnings=(*split.warnings, *warnings))
    split = with_spare_source(domains, split, settings)
    return replace(split, references=allowed_references(domains, split.references, settings))


def _sides_with_folds(domains: Domains, settings: ValidationSettings) -> dict[str, str]:
    """The sides that are cross-validated, each with the name by which the user knows it."""
    source = "target" if domains["source"] is domains["target"] else "source"
    if settings.protocol == "per-subject":
        return {"source": source}
    return {"source": source, "target": "target"}


def _check_classes(domains: Domains, settings: ValidationSettings) -> None:
    for side in ("target", "source"):
        if len(classes := domains[side].classes) < 2:
            raise InputError(
                f"The {side} data has only one class, '{classes[0]}', and a classifier "
                "needs two or more. Check where its labels come from, or add another class."
            )
    for side, name in _sides_with_folds(domains, settings).items():
        domain = domains[side]
        counts = np.bincount(domain.labels, minlength=len(domain.classes))
        if counts.min() <= settings.folds:
            raise InputError(
                f"The {name} class '{domain.classes[counts.argmin()]}' has {counts.min()} windows: "
                f"too little data for {settings.folds} folds and a test set. Add data, leave the "
                "class out, shorten the windows, or lower validation.folds."
            )


def _check_folds(domains: Domains, split: Split, settings: ValidationSettings) -> None:
    for side, name in _sides_with_folds(domains, settings).items():
        domain = domains[side]
        for fold in split.finals:
            part = fold.part(side)
            missing = np.setdiff1d(np.arange(len(domain.classes)), domain.labels[part.train])
            if len(missing):
                lacks = f"training windows of '{domain.classes[missing[0]]}'"
            elif not len(part.valid):
                lacks = "validation windows"
            elif not len(split.whole.part(side).test):
                lacks = "test windows"
            else:
                continue
            where = f"the pre-training for '{fold.name}'" if split.per_subject else fold.name
            raise InputError(
                f"The {name} has too little data for {settings.folds} folds and a test set: "
                f"once overlapping windows are kept apart, {where} has no {lacks}. "
                "Add data, leave a rare class out, shorten the windows, or lower validation.folds."
            )
