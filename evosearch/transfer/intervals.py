"""Accuracy on the test set, with intervals that count the spread over groups and over seeds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from evosearch.fits import StudyData
from evosearch.signals.domain import Rows

TIME_BLOCKS = 5
Z = 1.959964


class Predictions(NamedTuple):
    """One trained model's predicted classes, and probabilities, for some test windows."""

    seed: str
    rows: Rows
    predicted: Rows
    probabilities: np.ndarray | None = None


@dataclass(frozen=True)
class Estimate:
    """A value with its 95 % interval.

    Where `seeds` is 1, the interval says nothing of how another training would differ. That is no
    gap for a model that is the same at every training, such as a baseline.
    """

    value: float
    low: float
    high: float
    seeds: int | None = None

    def entry(self, name: str = "accuracy") -> dict[str, float]:
        """Round the estimate into a row with the keys `name`, "low" and "high"."""
        return {name: round(self.value, 6), "low": round(self.low, 6), "high": round(self.high, 6)}

    def as_gain(self) -> dict[str, float]:
        """Round the estimate into a row with the keys "gain", "gain_low" and "gain_high"."""
        return dict(zip(("gain", "gain_low", "gain_high"), self.entry().values(), strict=True))


class Scorer:
    """Scores predictions on one side's test windows.

    Windows of one group go together, and so do all the predictions of one seed. An interval
    therefore takes groups and seeds as its independent units, never windows.
    """

    def __init__(self, data: StudyData, side: str, rows: Rows | None = None) -> None:
        """Score on `side`'s test set, or on `rows`, such as the test sets of all outer folds."""
        domain = data.domains[side]
        test = data.split.whole.part(side).test if rows is None else np.unique(rows)
        by = data.study.validation.group_by
        by = "subject" if data.split.per_subject and side == "target" else by
        # A single group says nothing about spread, so the next smaller unit stands in.
        candidates: dict[str, Rows] = {
            "recording" if by == "none" else by: data.split.groups[side][test]
        }
        candidates.setdefault("recording", domain.recording[test])
        candidates["time block"] = np.arange(len(test)) * TIME_BLOCKS // len(test)
        enough = (name for name, groups in candidates.items() if len(set(groups)) > 1)
        self.unit = next(enough, "time block")
        self.group = np.zeros(len(domain), np.int64)
        self.group[test] = np.unique(candidates[self.unit], return_inverse=True)[1]
        self._labels, self._classes = domain.labels, len(domain.classes)

    @classmethod
    def of(cls, group: Rows, labels: Rows) -> Self:
        """Score windows whose groups, numbered from 0, and labels are known without the data."""
        scorer = cls.__new__(cls)
        scorer.group, scorer._labels, scorer._classes = group, labels, labels.max() + 1
        return scorer

    @property
    def groups(self) -> int:
        """The number of independent units."""
        return int(self.group.max()) + 1

    def accuracy(self, predictions: Sequence[Predictions], balanced: bool = False) -> Estimate:
        """Estimate the accuracy, with an interval that is never narrower than Wilson's."""
        value, table = self._pseudo_values(predictions, balanced)
        margin = _margin(table)
        n = len(_distinct_rows(predictions))
        centre = (value + Z**2 / (2 * n)) / (1 + Z**2 / n)
        spread = Z * np.sqrt(value * (1 - value) / n + (Z / (2 * n)) ** 2) / (1 + Z**2 / n)
        low, high = min(value - margin, centre - spread), max(value + margin, centre + spread)
        return Estimate(value, float(max(low, 0)), float(min(high, 1)), len(table))

    def difference(
        self, ours: Sequence[Predictions], theirs: Sequence[Predictions], balanced: bool = False
    ) -> Estimate:
        """Estimate how far `ours` beats `theirs`, paired on groups and, if as many, on seeds."""
        first, our_table = self._pseudo_values(ours, balanced)
        second, their_table = self._pseudo_values(theirs, balanced)
        if len(our_table) == len(their_table):
            margin = _margin(our_table - their_table)
        else:
            by_group = _margin(our_table - their_table.mean(0))
            margin = math.hypot(by_group, _student_margin(their_table.mean(1)))
        margin = max(margin, self._least_margin(ours, theirs, balanced))
        value, seeds = first - second, max(len(our_table), len(their_table))
        return Estimate(value, max(value - margin, -1), min(value + margin, 1), seeds)

    def _pseudo_values(
        self, predictions: Sequence[Predictions], balanced: bool
    ) -> tuple[float, np.ndarray]:
        """Give the score, and its jackknife pseudo-values shaped (seeds, groups).

        They vary as the scores of equal groups would, though groups differ in size and classes.
        """
        seeds = {seed: i for i, seed in enumerate(dict.fromkeys(own.seed for own in predictions))}
        counts = np.zeros((2, len(seeds), self.groups, self._classes if balanced else 1))
        for seed, rows, predicted, _ in predictions:
            cells = (self.group[rows], self._labels[rows] * balanced)
            np.add.at(counts[0, seeds[seed]], cells, 1.0 * (predicted == self._labels[rows]))
            np.add.at(counts[1, seeds[seed]], cells, 1.0)
        totals = counts.sum(2, keepdims=True)
        by_seed, without_one = _mean_recall(totals), _mean_recall(totals - counts)
        without_one = np.where(np.isnan(without_one), by_seed, without_one)
        table = by_seed - (self.groups - 1) * (without_one - without_one.mean(1, keepdims=True))
        return float(_mean_recall(counts.sum((1, 2)))), table

    def _least_margin(
        self, ours: Sequence[Predictions], theirs: Sequence[Predictions], balanced: bool
    ) -> float:
        """Give McNemar's margin for independent windows, with the correction for continuity.

        A few groups can happen to differ by the same few windows, and then show no spread at all.
        """
        rows = _distinct_rows(ours)
        differences = self._share_right(ours)[rows] - self._share_right(theirs)[rows]
        _, kind, sizes = np.unique(
            self._labels[rows] * balanced, return_inverse=True, return_counts=True
        )
        weights = 1 / (len(sizes) * sizes[kind])
        return float(Z * np.linalg.norm(weights * differences) + 1 / len(rows))

    def _share_right(self, predictions: Sequence[Predictions]) -> np.ndarray:
        """For each window of the domain, the share of its predictions that are right."""
        rows = np.concatenate([own.rows for own in predictions])
        right = np.concatenate([own.predicted for own in predictions]) == self._labels[rows]
        size = len(self._labels)
        return np.bincount(rows, right, size) / np.maximum(np.bincount(rows, minlength=size), 1)


def _distinct_rows(predictions: Sequence[Predictions]) -> Rows:
    return np.flatnonzero(np.bincount(np.concatenate([own.rows for own in predictions])))


def _mean_recall(counts: np.ndarray) -> np.ndarray:
    """Average over the classes that occur, given right and all windows shaped (2, ..., classes)."""
    right, seen = counts
    with np.errstate(invalid="ignore"):
        return (right / np.maximum(seen, 1)).sum(-1) / (seen > 0).sum(-1)


def _margin(table: np.ndarray) -> float:
    """Give half the 95 % interval of the mean of a table shaped (seeds, groups).

    Seeds and groups each get Student's t for their own number. Satterthwaite's single t would be
    too small whenever two or three seeds happen to agree.
    """
    seeds, groups = table.shape
    by_seed, by_group = table.mean(1), table.mean(0)
    squared = _student_margin(by_seed) ** 2 + _student_margin(by_group) ** 2
    if seeds > 1 and groups > 1:
        # Both terms hold the noise of single cells, which is to be counted once.
        residuals = table - by_seed[:, None] - by_group + table.mean()
        cells = (residuals**2).sum() / ((seeds - 1) * (groups - 1) * table.size)
        squared -= Z**2 * min(cells, by_seed.var(ddof=1) / seeds, by_group.var(ddof=1) / groups)
    return math.sqrt(squared)


def _student_margin(values: np.ndarray) -> float:
    n = len(values)
    return float(stdtrit(n - 1, 0.975) * values.std(ddof=1) / math.sqrt(n)) if n > 1 else 0.0
