"""Validates fine-tuning plans, and spends further seeds on those that are close to the best."""

import math
from collections.abc import Mapping

import numpy as np

from evosearch.fits import Scheduler, StudyData
from evosearch.fits.fit import seeded
from evosearch.fits.validation import fold_weights
from evosearch.splits import Fold
from evosearch.training.job import History
from evosearch.transfer.arms import Arm, TestedFit, at_common_epoch, run_fits, seed_names
from evosearch.transfer.plan_comparison import Loss, compare_plans

FEWEST_GROUPS = 5
# Each further round: its seeds as a multiple of `benchmark.seeds`, the most rivals of the best that
# get them, and how nearly an interval must decide already, as more seeds narrow it only so far.
ROUNDS = ((1, 7, math.inf), (2, 3, 0.01))


class PlanRace:
    """The `best` of some plans, the others' `losses`, and the fits that `validated` them.

    A plan that failed to train is in none of these.
    """

    def __init__(self, arms: Mapping[str, Arm], scheduler: Scheduler) -> None:
        self._arms, self._scheduler, self._data = arms, scheduler, scheduler.data
        self.validated: dict[str, TestedFit] = {}
        self.seeds = dict.fromkeys(arms, 1)
        self.best, self.losses = "", dict[str, Loss]()
        split, folds = self._data.split, validation_folds(self._data, next(iter(arms.values())))
        groups = (
            1 if split.per_subject else len({*split.groups["target"][f.target.valid]})
            for f in folds
        )
        # So few could not show even a large loss, and their labelled stretches take their place.
        self.few_groups = sum(groups) < FEWEST_GROUPS
        self._train(list(arms), 1)
        for times, rivals, nearly in ROUNDS:
            close = [name for name, loss in self.losses.items() if 0 <= loss.doubt < nearly]
            close.sort(key=lambda name: self.losses[name].value)
            if close:
                self._train([self.best, *close[:rivals]], times * self._data.study.benchmark.seeds)
        # A plan that was left behind may lead the new best on the seeds that it had.
        while leading := [name for name, loss in self.losses.items() if loss.value < -1e-6]:
            self._train(leading, self.seeds[self.best])

    def _train(self, names: list[str], seeds: int) -> None:
        data, fits = self._data, {}
        for name in names:
            folds = seeded(validation_folds(data, self._arms[name]), *seed_names(seeds))
            fits[name] = self._arms[name].fit(data, folds, data.study.training.epochs)
        for name, own in run_fits(fits, self._scheduler).items():
            self.validated[name], self.seeds[name] = at_common_epoch(own), seeds
            if own.outcome.failure:
                del self.validated[name]
        if not self.validated:
            own.checked()
        folds = validation_folds(data, self._arms[names[0]])
        smallest_first = sorted(self.validated, key=lambda name: self._arms[name].parameters)
        tables = {name: self._table(name, len(folds)) for name in smallest_first}
        # The folds of a cross-validation share training data (Nadeau and Bengio 2003).
        inflation = 1 if data.split.per_subject else 1 + len(folds) / max(1, len(folds) - 1)
        windows = sum(len(fold.target.valid) for fold in folds)
        self.best, self.losses = compare_plans(tables, windows, inflation)

    def _table(self, name: str, folds: int) -> np.ndarray:
        """Give a plan's scores as (seeds, units), whose mean weighs the folds as fitness does."""
        own, rows = self.validated[name], []
        for first in range(0, len(own.validation), folds):
            pairs = own.validation[first : first + folds]
            weights = fold_weights([fold for fold, _ in pairs])
            mean = math.fsum(w * h.score for w, (_, h) in zip(weights, pairs, strict=True))
            each = zip(weights, pairs, own.outcome.predictions[first:], strict=False)
            parts = [w * self._shares(*pair, answers, mean) for w, pair, answers in each]
            rows.append(mean + sum(map(len, parts)) * np.concatenate(parts))
        return np.array(rows)

    def _shares(
        self, fold: Fold, history: History, answers: Mapping[str, np.ndarray], mean: float
    ) -> np.ndarray:
        """Share out among a fold's groups how far its score is from `mean`. A person is one.

        Five folds alone would leave a test too few degrees of freedom to show even a large loss.
        """
        data, rows = self._data, fold.target.valid
        if data.split.per_subject and not self.few_groups:
            return np.array([history.score - mean])
        domain = data.domains[fold.domain("target")]
        labels = domain.labels[rows]
        weights = 1 / np.bincount(labels)[labels] if data.balanced else np.ones(len(rows))
        weights, right = weights / weights.sum(), answers["valid"].argmax(1) == labels
        groups = domain.stretch_of(rows) if self.few_groups else data.split.groups["target"][rows]
        shares = weights * (right - weights @ right + history.score - mean)
        return np.bincount(np.unique(groups, return_inverse=True)[1], shares)


def validation_folds(data: StudyData, arm: Arm) -> tuple[Fold, ...]:
    """Give the search's folds. A fit that stops early is tested as it goes.

    Rehearsals are like the test, but learn from under half of the source. Alone, they would favour
    training from scratch.
    """
    split = data.split
    return split.folds if split.per_subject or arm.design.fixed_length else split.finals
