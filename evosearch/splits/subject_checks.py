"""Refuses a per-subject split that cannot work, and warns of subjects who lack some data."""

import numpy as np

from evosearch.errors import InputError, suggest
from evosearch.signals.names import listing
from evosearch.splits.split import Domains, Fold, Split
from evosearch.study.settings import ValidationSettings


def check_subject_names(domains: Domains, settings: ValidationSettings) -> None:
    """Refuse data whose subjects and sessions do not fit the settings."""
    source, target = domains["source"], domains["target"]
    ours, theirs = ({origin.subject for origin in d.origins} for d in (target, source))
    if "" in ours:
        raise InputError(
            'validation.protocol = "per-subject" needs the subject of every target recording. '
            "Add {subject} to the pattern, or a subject column to the manifest."
        )
    sessions = sorted({origin.session for origin in target.origins})
    if unknown := [name for name in settings.test_sessions if name not in sessions]:
        raise InputError(
            f"validation.test_sessions names '{unknown[0]}', which the target data lacks. "
            + suggest(unknown[0], sessions)
        )
    if settings.own_source and not ours & theirs:
        named = listing(sorted(theirs - {""})) or "none"
        raise InputError(
            "validation.own_source needs the target's subjects in the source, under the same "
            f"names. The target names {listing(sorted(ours))}, and the source names {named}. "
            "Name them alike, or remove own_source."
        )
    if not settings.own_source and len(theirs) == 1 and theirs <= ours:
        mend = (
            'Add other subjects, or set validation.protocol = "grouped".'
            if source is target
            else "Set validation.own_source = true to learn from their own source recordings."
        )
        raise InputError(
            "The per-subject protocol pre-trains on other people, and there is nobody but "
            f"'{min(theirs)}' to learn from. {mend}"
        )


def check_subjects(domains: Domains, split: Split, settings: ValidationSettings) -> None:
    """Refuse a subject who cannot be calibrated or tested, and a search with nothing to score."""
    for final in split.finals:
        if not len(final.target.test) or (settings.calibrates and not len(final.target.train)):
            lacks = "calibration" if len(final.target.test) else "test"
            key = "test_block" if settings.test_block else "test_fraction"
            raise InputError(
                f"Once overlapping windows are kept apart, the target subject '{final.name}' has "
                f"no {lacks} windows. Add data, leave the subject out with exclude_subjects, or "
                f"change validation.{'test_sessions' if settings.test_sessions else key}."
            )
    if settings.own_source and len(_without_own_source(domains, split)) == len(split.finals):
        raise InputError(
            "validation.own_source finds nothing to learn from, because the subjects' source "
            "recordings are all in the target too. Give the source other sessions or another "
            "condition, or remove own_source."
        )
    if not split.folds:
        raise InputError(
            "The search has nothing to validate on. No target subject has windows to spare beside "
            f"calibration and test, and there is no rehearsal, because {split.why_no_rehearsal}. "
            "Add data, calibrate on less of it, or test on less of it."
        )


def subject_warnings(domains: Domains, split: Split, settings: ValidationSettings) -> list[str]:
    """Say once for each kind of gap which subjects have it."""
    labels, classes = domains["target"].labels, domains["target"].classes

    def unseen(final: Fold) -> str:
        missing = np.setdiff1d(labels[final.target.test], labels[final.target.train])
        return ", ".join(classes[i] for i in missing)

    warnings = []
    lacking = [f"{final.name} ({names})" for final in split.finals if (names := unseen(final))]
    if settings.calibrates and lacking:
        warnings.append(
            "Some subjects are tested on classes that their calibration data lacks, and can learn "
            f"those only from the source: {listing(lacking)}."
        )
    if settings.own_source and (strangers := _without_own_source(domains, split)):
        warnings.append(
            "Some subjects have no source recordings of their own, and learn from the others "
            f"alone: {listing(strangers)}."
        )
    return warnings


def _without_own_source(domains: Domains, split: Split) -> list[str]:
    subjects = domains["source"].subjects
    return [final.name for final in split.finals if final.name not in subjects[final.source.train]]
