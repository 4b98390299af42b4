"""Genomes' validation probabilities, lined up so that they can be compared and combined."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from evosearch.ensemble import Candidate, Evidence
from evosearch.fits.data import StudyData
from evosearch.fits.fit import SEARCH, Fit, seeded
from evosearch.genomes import Design
from evosearch.splits import Fold
from evosearch.training.job import Outcome

MOST_WINDOWS = 10_000  # that the evidence holds; beyond them it takes every n-th of each class


def fold_weights(folds: Sequence[Fold]) -> list[float]:
    """Weigh folds so that the rehearsals together count as much as the target's own folds."""
    kinds = Counter(fold.rehearsal for fold in folds)
    return [1 / (len(kinds) * kinds[fold.rehearsal]) for fold in folds]


def search_fit(data: StudyData, design: Design) -> Fit:
    """Describe the genome's training for the target on the search's folds, as the search ran it."""
    return Fit.as_planned(
        data, design, seeded(data.split.folds, SEARCH), data.study.training.epochs
    )


class Validation:
    """The validation windows of the search's folds, end to end, by which ensembles are chosen.

    Where there are rehearsals it holds those alone. The target's own folds have labels beyond the
    calibration of people who will be tested, and a new person will have none such.
    """

    def __init__(self, data: StudyData) -> None:
        rehearsed = [i for i, fold in enumerate(data.split.folds) if fold.rehearsal]
        self._folds = rehearsed or range(len(data.split.folds))
        folds, labels, weights = [data.split.folds[i] for i in self._folds], [], []
        self._places = []
        most = MOST_WINDOWS // (len(folds) * len(data.domains["target"].classes)) + 1
        for fold, weight in zip(folds, fold_weights(folds), strict=True):
            own = data.domains[fold.domain("target")].labels[fold.target.valid]
            each = [np.flatnonzero(own == label) for label in np.unique(own)]
            kept = [places[:: -(-len(places) // most)] for places in each]
            self._places.append(np.concatenate(kept))
            labels.append(own[self._places[-1]])
            for places, left in zip(each, kept, strict=True):
                weights.append(np.full(len(left), weight * len(places) / len(own) / len(left)))
        all_labels, all_weights = np.concatenate(labels), np.concatenate(weights)
        if data.balanced:
            all_weights /= np.bincount(all_labels, all_weights)[all_labels]
        self.evidence = Evidence(all_labels, all_weights / all_weights.sum())

    def candidate(self, outcome: Outcome) -> Candidate:
        """Line up the log-probabilities of a `search_fit`, and calibrate them."""
        pairs = zip((outcome.predictions[i] for i in self._folds), self._places, strict=True)
        logs = np.concatenate([own["valid"][places] for own, places in pairs]).astype(np.float32)
        return Candidate(logs, self.evidence.temperature(logs))
