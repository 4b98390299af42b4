"""Folds with less target data to learn from."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from evosearch.fits import StudyData
from evosearch.signals.domain import Rows
from evosearch.splits import Fold


def narrowing(data: StudyData, share: float, least: float) -> Callable[[Fold], Fold]:
    """Keep a share of each class's training windows. A smaller share lies within a larger one.

    Windows are kept in runs, as a shorter recording session would give them; scattered windows
    that overlap would still cover nearly the whole signal. Features are selected on the `least`
    share throughout, so that one source training serves every share.
    """

    @cache
    def narrow(fold: Fold) -> Fold:
        target = replace(fold.target, train=_first_share(data, fold.target.train, share))
        return Fold(
            fold.name, fold.source, target, _first_share(data, fold.selection["target"], least)
        )

    return narrow


def _first_share(data: StudyData, rows: Rows, share: float) -> Rows:
    domain = data.domains["target"]
    # A subject's calibration is taken from its start; other recordings come in random order.
    rank = np.arange(len(domain.origins))
    owners = np.zeros(len(domain), np.int64)
    if data.split.per_subject:
        owners = np.unique(domain.subjects, return_inverse=True)[1]
    else:
        rank = np.random.default_rng(data.study.seed).permutation(rank)
    rows = rows[np.argsort(rank[domain.recording[rows]], kind="stable")]
    kinds = owners[rows] * len(domain.classes) + domain.labels[rows]
    runs = (rows[kinds == kind] for kind in np.unique(kinds))
    return np.sort(np.concatenate([run[: max(1, round(share * len(run)))] for run in runs]))
