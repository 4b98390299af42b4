"""Finds the windows from which each subject's alignment may be computed."""

import numpy as np

from evosearch.errors import InputError
from evosearch.signals.domain import Rows
from evosearch.splits.calibration import SubjectCutter, rows_by_subject
from evosearch.splits.split import BySide, Domains, no_rows
from evosearch.study.settings import ValidationSettings


def source_calibration(cutter: SubjectCutter, unlocked: Rows, usable: Rows) -> Rows:
    """Take each source subject's first data, cut as a target subject's calibration is.

    It comes from the `unlocked` windows. A subject who is locked away whole is a new person,
    and is aligned on the first of their `usable` windows, which nothing else reads.
    """
    found = [no_rows()]
    for name, rows in rows_by_subject(cutter.domain).items():
        own = np.intersect1d(rows, unlocked)
        if not name:  # these may be many people, so their start would not stand for them
            found.append(own)
            continue
        own = own if len(own) else np.intersect1d(rows, usable)
        first = cutter.cut(own)[1].train
        found.append(first if len(first) else cutter.calibration(own))
    return np.sort(np.concatenate(found))


def allowed_references(domains: Domains, training: BySide, settings: ValidationSettings) -> BySide:
    """Apply `align_on` to each side's `training` references, and refuse a subject without any."""
    if settings.align_on == "unlabelled":
        return {side: np.arange(len(domain)) for side, domain in domains.items()}
    if settings.align_on == "training":
        for side in ("target", "source"):
            subjects = domains[side].subjects
            if lacking := np.setdiff1d(subjects, subjects[training[side]]).tolist():
                mend = (
                    "Leave the subject out."
                    if settings.protocol == "per-subject"
                    else 'Use protocol = "per-subject", which aligns a new subject on their '
                    "calibration data."
                )
                raise InputError(
                    'validation.align_on = "training" needs training data of every subject, and '
                    f"the {side} subject '{lacking[0]}' is held out whole. {mend} Or set align_on "
                    'to "unlabelled", to align on all of a subject\'s signal, or to "nothing".'
                )
    return training
