"""Picks the best plan on validation data, and tests each other plan against it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr


@dataclass(frozen=True)
class PlanComparison:
    """The plan with the best mean score, and for each other plan the p-value that it is as good."""

    best: str
    p_values: dict[str, float]


def compare_plans(
    scores: Mapping[str, ArrayLike], windows: ArrayLike, correlated: bool = False
) -> PlanComparison:
    """Compare plans by paired t-tests that allow for the best having been picked from the data.

    Any plan could have come first, so a p-value is multiplied by the number of pairs of plans, not
    by the number of other plans. Plans leave that count in turn, the clearest loser first.

    Args:
        scores: Each plan's validation scores, shaped (folds,), or (seeds, folds) where every seed
            was run on every fold. Of plans with equal means, the first is the best.
        windows: The number of validation windows in each fold.
        correlated: Whether the folds share most of their training data, as those of a
            cross-validation do and subjects do not.
    """
    names = list(scores)
    tables = np.array([np.atleast_2d(scores[name]) for name in names], float)
    best = int(tables.mean((1, 2)).round(6).argmax())
    seed_noise = _seed_noise(tables)
    raw = {
        name: _p_value(tables[best] - table, np.asarray(windows), correlated, seed_noise)
        for name, table in zip(names, tables, strict=True)
        if name != names[best]
    }
    corrected, highest = {}, 0.0
    for gone, name in enumerate(sorted(raw, key=raw.__getitem__)):
        left = len(names) - gone
        highest = max(highest, raw[name] * left * (left - 1) / 2)
        corrected[name] = min(highest, 1.0)
    return PlanComparison(names[best], {name: corrected[name] for name in raw})


def _seed_noise(tables: np.ndarray) -> tuple[float, int]:
    """Give the variance that seeds add to the difference of two plans, and its degrees of freedom.

    It is taken over all plans, because two or three seeds say little about any one pair.
    """
    plans, seeds, _ = tables.shape
    if seeds == 1 or plans == 1:
        return 0.0, 1
    means = tables.mean(2)
    residuals = means - means.mean(0) - means.mean(1, keepdims=True) + means.mean()
    freedom = (plans - 1) * (seeds - 1)
    return 2 * float((residuals**2).sum()) / (freedom * seeds), freedom


def _p_value(
    differences: np.ndarray, windows: np.ndarray, correlated: bool, seed_noise: tuple[float, int]
) -> float:
    """Test on two sides whether differences shaped (seeds, folds) have a mean of zero."""
    seeds, folds = differences.shape
    by_fold = differences.mean(0)
    if folds < 2 or not by_fold.any():
        return 1.0
    # Folds that happen to agree are no surer than the few windows on which the plans differ.
    spread = max(by_fold.var(ddof=1), float(np.mean(np.abs(by_fold) / windows)))
    # Shared training data makes folds agree too well (Nadeau and Bengio 2003).
    of_folds = spread * (1 / folds + 1 / (folds - 1) if correlated else 1 / folds)
    of_seeds, seed_freedom = seed_noise
    if seeds > 1:
        of_seeds = max(of_seeds, differences.mean(1).var(ddof=1) / seeds)
    variance = of_folds + of_seeds
    freedom = variance**2 / (of_folds**2 / (folds - 1) + of_seeds**2 / seed_freedom)
    return float(2 * stdtr(freedom, -abs(by_fold.mean()) / np.sqrt(variance)))
