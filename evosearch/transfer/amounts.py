"""Narrows folds to less target data, to show what each amount of labelling gives."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from evosearch.fits import StudyData
from evosearch.signals.domain import Domain, Rows
from evosearch.splits import Fold


def narrowing(data: StudyData, share: float, least: float) -> Callable[[Fold], Fold]:
    """Keep a share of each class's training windows. A smaller share lies within a larger one.

    Windows are kept in runs, as a shorter recording session would give them; scattered windows
    that overlap would still cover nearly the whole signal. Features are selected on the `least`
    share throughout, so that one source training serves every share.
    """

    @cache
    def narrow(fold: Fold) -> Fold:
        domain = data.domains["source" if fold.rehearsal else "target"]
        train = _first_share(data, domain, fold.target.train, share)
        selection = _first_share(data, domain, fold.selection["target"], least)
        return replace(fold, target=replace(fold.target, train=train), selection_rows=selection)

    return narrow


def _first_share(data: StudyData, domain: Domain, rows: Rows, share: float) -> Rows:
    if not len(rows):
        return rows
    # A subject's calibration is taken from its start; other recordings come in random order.
    rank = np.arange(len(domain.origins))
    owners = np.zeros(len(domain), np.int64)
    if data.split.per_subject:
        owners = domain.numbered_subjects()[1]
    else:
        rank = np.random.default_rng(data.study.seed).permutation(rank)
    rows = rows[np.argsort(rank[domain.recording[rows]], kind="stable")]
    kinds = owners[rows] * len(domain.classes) + domain.labels[rows]
    runs = (rows[kinds == kind] for kind in np.unique(kinds))
    return np.sort(np.concatenate([run[: max(1, round(share * len(run)))] for run in runs]))
