"""Chooses the protocol, and refuses a split that cannot train or be scored."""

import numpy as np

from evosearch.errors import InputError
from evosearch.splits.grouped import grouped_split
from evosearch.splits.outer import held_subjects, hold_out_subjects
from evosearch.splits.split import SIDES, Domains, Split
from evosearch.splits.subjects import per_subject_split
from evosearch.study.settings import ValidationSettings


def make_split(domains: Domains, settings: ValidationSettings, seed: int) -> Split:
    """Split both domains as the study says. Raises InputError if the data cannot bear it."""
    _check_classes(domains, settings)
    splitter = per_subject_split if settings.protocol == "per-subject" else grouped_split
    split = splitter(domains, settings, np.random.default_rng(seed))
    _check_folds(domains, split, settings)
    if split.per_subject and settings.outer_fold:
        return hold_out_subjects(split, held_subjects(domains["target"], settings))
    return split


def _check_classes(domains: Domains, settings: ValidationSettings) -> None:
    for side, domain in domains.items():
        if len(domain.classes) < 2:
            raise InputError(
                f"The {side} data has only one class, '{domain.classes[0]}', and a classifier "
                "needs two or more. Check where its labels come from, or add another class."
            )
        counts = np.bincount(domain.labels, minlength=len(domain.classes))
        if counts.min() <= settings.folds:
            raise InputError(
                f"The {side} class '{domain.classes[counts.argmin()]}' has {counts.min()} windows: "
                f"too little data for {settings.folds} folds and a test set. Add data, leave the "
                "class out, shorten the windows, or lower validation.folds."
            )


def _check_folds(domains: Domains, split: Split, settings: ValidationSettings) -> None:
    for fold, final in zip(split.folds, split.finals, strict=True):
        for side in SIDES:
            domain, part = domains[side], fold.part(side)
            seen = set(domain.labels[part.train])
            # A subject may never have done a class; a fold may not lose one.
            own = split.per_subject and side == "target"
            needed = set(domain.labels[final.target.test]) if own else range(len(domain.classes))
            test = final.target.test if own else split.whole.part(side).test
            lacks = [f"training windows of '{domain.classes[i]}'" for i in needed if i not in seen]
            if lacks or not len(part.valid) or not len(test):
                lacks.append("test windows" if len(part.valid) else "validation windows")
                where = f"subject '{fold.name}'" if split.per_subject else fold.name
                mend = (
                    "leave the subject out, or change validation.calibration or test_fraction"
                    if own
                    else "shorten the windows, or lower validation.folds"
                )
                raise InputError(
                    f"The {side} has too little data for {settings.folds} folds and a test set: "
                    f"once overlapping windows are kept apart, {where} has no {lacks[0]}. "
                    f"Add data, {mend}."
                )
