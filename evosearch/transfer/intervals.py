"""Accuracy on the test set, with intervals that resample groups and seeds, never windows."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from evosearch.fits import StudyData
from evosearch.signals.domain import Rows

RESAMPLES = 2000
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
    """A value with its 95 % interval."""

    value: float
    low: float
    high: float

    def entry(self, name: str = "accuracy") -> dict[str, float]:
        """Round the estimate into a row with the keys `name`, "low" and "high"."""
        rounded = {key: round(value, 6) for key, value in asdict(self).items()}
        return {name: rounded.pop("value"), **rounded}

    def as_gain(self) -> dict[str, float]:
        """Round the estimate into a row with the keys "gain", "gain_low" and "gain_high"."""
        return dict(zip(("gain", "gain_low", "gain_high"), self.entry().values(), strict=True))


class Scorer:
    """Scores predictions on one side's test windows.

    An interval is the bootstrap's standard error times Student's t for the number of groups:
    with the handful of groups that a test set holds, percentiles would be far too narrow.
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
        self._group = np.zeros(len(domain), np.int64)
        self._group[test] = np.unique(candidates[self.unit], return_inverse=True)[1]
        self.groups = int(self._group.max()) + 1
        self._labels, self._classes, self._seed = (
            domain.labels,
            len(domain.classes),
            data.study.seed,
        )

    def accuracy(self, predictions: Sequence[Predictions], balanced: bool = False) -> Estimate:
        """Estimate the accuracy, with an interval that is never narrower than Wilson's."""
        value, resampled = self._resample(predictions, balanced)
        margin = self._margin(resampled)
        n = len(np.unique(np.concatenate([a.rows for a in predictions])))
        centre = (value + Z**2 / (2 * n)) / (1 + Z**2 / n)
        spread = Z * np.sqrt(value * (1 - value) / n + (Z / (2 * n)) ** 2) / (1 + Z**2 / n)
        low, high = min(value - margin, centre - spread), max(value + margin, centre + spread)
        return Estimate(value, float(max(low, 0)), float(min(high, 1)))

    def difference(
        self, ours: Sequence[Predictions], theirs: Sequence[Predictions], balanced: bool = False
    ) -> Estimate:
        """Estimate how far `ours` beats `theirs`, paired on the same groups and seeds."""
        (first, firsts), (second, seconds) = (self._resample(a, balanced) for a in (ours, theirs))
        value, margin = first - second, self._margin(firsts - seconds)
        # One window more or less is the least that a test set can tell apart.
        margin = max(margin, 1 / len(np.unique(np.concatenate([a.rows for a in ours]))))
        return Estimate(value, max(value - margin, -1), min(value + margin, 1))

    def _margin(self, resampled: np.ndarray) -> float:
        n = max(self.groups, 2)
        return float(stdtrit(n - 1, 0.975) * np.sqrt(n / (n - 1)) * np.nanstd(resampled))

    def _resample(
        self, predictions: Sequence[Predictions], balanced: bool
    ) -> tuple[float, np.ndarray]:
        seeds = {seed: i for i, seed in enumerate(dict.fromkeys(a.seed for a in predictions))}
        counts = np.zeros((2, len(seeds), self.groups, self._classes if balanced else 1))
        for seed, rows, predicted, _ in predictions:
            cells = (self._group[rows], self._labels[rows] * balanced)
            np.add.at(counts[0, seeds[seed]], cells, predicted == self._labels[rows])
            np.add.at(counts[1, seeds[seed]], cells, 1)
        rng = np.random.default_rng(self._seed)
        by_group, by_seed = (
            np.vstack([np.ones(n), rng.multinomial(n, np.full(n, 1 / n), RESAMPLES)])
            for n in (self.groups, len(seeds))
        )
        right, seen = np.einsum("ksrc,rs->krc", by_group @ counts, by_seed)
        present = seen > 0
        with np.errstate(invalid="ignore"):
            scores = (right / np.maximum(seen, 1)).sum(1) / present.sum(1)
        return float(scores[0]), scores[1:]
