"""Picks the best plan on validation data, and measures what each other plan loses against it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr, stdtrit

ALPHA = 0.05
EQUAL_WITHIN = 0.02  # of accuracy
TURNS, RARE = 2000, 0.02


@dataclass(frozen=True)
class Loss:
    """How far a plan is behind the best, with an interval and the p-value that it is as good."""

    value: float
    low: float
    high: float
    p_value: float

    @property
    def doubt(self) -> float:
        """How much narrower the interval would have to be to decide. Below 0, it does."""
        return min(-self.low, self.high - EQUAL_WITHIN)

    @property
    def standing(self) -> str:
        """Plans are equal only if the whole interval says so."""
        if self.low > 0:
            return "worse"
        return "equal" if self.high < EQUAL_WITHIN else "undecided"


def compare_plans(
    scores: Mapping[str, ArrayLike], windows: int, inflation: float = 1.0
) -> tuple[str, dict[str, Loss]]:
    """Give the best of the plans that have the most seeds, and each other plan's paired loss.

    The best may have come first by luck, so an interval allows for the plans that lead, as in
    Hsu's comparisons with the best. A plan that is as good as any is then called worse about once
    in twenty times.

    Args:
        scores: Each plan's validation scores, shaped (seeds, units). Units are independent, such
            as people. A plan with fewer seeds has the first ones. Of equals, the first is best.
        windows: The number of validation windows in all units together.
        inflation: The factor by which shared training data raises the variance over units.
    """
    tables = {name: np.atleast_2d(np.asarray(own, float)) for name, own in scores.items()}
    best = max(tables, key=lambda name: (len(tables[name]), tables[name].mean().round(6)))
    behind = {name: tables[best][: len(own)] - own for name, own in tables.items() if name != best}
    # Two or three seeds say little about any one plan, so their spread is taken over all.
    spreads = [_seed_variance(own) for own in behind.values() if len(own) > 1]
    seeds = (max(0.0, float(np.mean(spreads))), len(spreads)) if spreads else (0.0, 1)
    means, losses = np.array([own.mean(0) for own in tables.values()]), {}
    for name, differences in behind.items():
        loss, error, freedom = _test(differences, windows, inflation, seeds)
        chances = _chances(means - tables[name].mean(0))
        margin = float(stdtrit(freedom, 1 - ALPHA / chances) * error)
        p_value = float(min(1, chances * stdtr(freedom, -loss / error)))
        losses[name] = Loss(loss, max(-1, loss - margin), min(1, loss + margin), p_value)
    return best, losses


def _chances(leads: np.ndarray) -> float:
    """Count the independent chances that the plans ahead had to look so, in either direction.

    `leads` is (plans, units). Plans that lead on the same units have one chance between them, so
    many near copies of the best do not hide a large loss. It is found by turning the differences
    at random (Langsrud 2005).
    """
    leads = leads[leads.mean(1) > 0]
    if len(leads) < 2:
        return 2.0
    turns = np.random.default_rng(0).standard_normal((TURNS, leads.shape[1]))
    turns, leads = (own / np.linalg.norm(own, axis=1, keepdims=True) for own in (turns, leads))
    cosines = np.abs(turns @ leads.T)
    return max(2.0, 2 * float((cosines.max(1) >= np.quantile(cosines, 1 - RARE)).mean()) / RARE)


def _seed_variance(differences: np.ndarray) -> float:
    """Estimate what a seed adds to all units alike. Its other noise shows among the units."""
    (seeds, units), by_seed = differences.shape, differences.mean(1)
    cells = differences - by_seed[:, None] - differences.mean(0) + differences.mean()
    noise = np.square(cells).sum() / ((seeds - 1) * max(1, units - 1))
    return float(by_seed.var(ddof=1) - noise / units)


def _test(
    differences: np.ndarray, windows: int, inflation: float, seeds: tuple[float, int]
) -> tuple[float, float, float]:
    """Give the mean of differences shaped (seeds, units), its error, and the degrees of freedom."""
    (repeats, units), by_unit = differences.shape, differences.mean(0)
    if units < 2:
        return float(by_unit.mean()), np.inf, 1.0
    # Units that happen to agree are no surer than the few windows on which the plans differ.
    least = (np.abs(by_unit).mean() + 1 / windows) / windows
    of_units = inflation * max(by_unit.var(ddof=1) / units, least)
    own = _seed_variance(differences) if repeats > 1 else 0.0
    of_seeds = max(seeds[0], own) / repeats
    variance = of_units + of_seeds
    freedom = variance**2 / (of_units**2 / (units - 1) + of_seeds**2 / seeds[1])
    return float(by_unit.mean()), float(np.sqrt(variance)), float(freedom)
