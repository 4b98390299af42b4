"""Rehearsal: source subjects stand in for new ones, so that validation resembles the test."""

import numpy as np
from numpy.random import Generator

from evosearch.signals.domain import Domain, Rows
from evosearch.splits.calibration import SubjectCutter, rows_by_subject
from evosearch.splits.source import SourceSplit
from evosearch.splits.split import Fold, Part

MOST_SUBJECTS = 24  # each costs a fine-tuning for every genome
_SHARED = {
    "channels": "channels",
    "rate": "rate",
    "length": "window length",
    "classes": "classes",
    "windowed": "use of trials or sliding windows",
    "tabular": "use of signals or ready-made features",
    "ring": "layout of channels",
}


def rehearsal_folds(
    target: Domain, source: SourceSplit, allowed: Rows, cutter: SubjectCutter, rng: Generator
) -> tuple[list[Fold], str]:
    """Make a fold for each source subject that can be cut as a target subject is.

    The subjects are held out in two halves, so that two source trainings serve all the folds.
    Only the `allowed` source windows are used. Without folds, the text says why there are none.
    """
    domain, timeline = source.domain, cutter.timeline
    for field, what in _SHARED.items():
        if getattr(domain, field) != getattr(target, field):
            return [], f"the source and the target differ in their {what}"
    if not all(origin.subject for origin in domain.origins):
        return [], "the source does not name the subject of every recording"
    # Recordings that the target holds too are already validated in their subject's own fold.
    fresh = timeline.clear_of("source", allowed, {"target": np.arange(len(target))})
    if not len(fresh):
        return [], "the source holds no recordings but the target's"

    subjects = rows_by_subject(domain)
    cuts = {name: cutter.cut(np.intersect1d(rows, fresh))[1] for name, rows in subjects.items()}
    names = sorted(
        name
        for name, cut in cuts.items()
        if len(cut.test) and (len(cut.train) or not cutter.settings.calibrates)
    )
    if not names:
        lacking = "those sessions" if cutter.settings.test_sessions else "enough data"
        return [], f"no source subject has {lacking} to be calibrated and tested as the target's"
    if len(names) > MOST_SUBJECTS:
        names = sorted(rng.choice(names, MOST_SUBJECTS, replace=False).tolist())

    folds = []
    for half in filter(None, (names[::2], names[1::2])):
        hidden = np.concatenate([subjects[name] for name in half])
        others = source.part(timeline.clear_of("source", allowed, {"source": hidden}))
        if source.can_pretrain(others):
            pretraining = Part(others.train, others.valid)
            calibration = np.concatenate([cuts[name].train for name in half])
            for name in half:
                own = Part(cuts[name].train, cuts[name].test)
                folds.append(
                    Fold(f"rehearsal of {name}", pretraining, own, calibration, rehearsal=True)
                )
    return folds, "" if folds else "the source has too few subjects to hold some of them out"
