"""Picks the best plan on validation data, and measures what each other plan loses against it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr, stdtrit

ALPHA = 0.05
EQUAL_WITHIN = 0.02  # of accuracy


@dataclass(frozen=True)
class Loss:
    """How far a plan is behind the best, with an interval and the p-value that it is as good."""

    value: float
    low: float
    high: float
    p_value: float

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

    Any rival could have come first by luck, so an interval allows for their number, as in Hsu's
    comparisons with the best. A plan that is as good as any is then called worse at most once in
    twenty times. Rivals leave that count as they are shown to be worse, the clearest first.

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
    spreads = [own.mean(1).var(ddof=1) for own in behind.values() if len(own) > 1]
    seeds = (float(np.mean(spreads)), len(spreads)) if spreads else (0.0, 1)
    tests = {name: _test(own, windows, inflation, seeds) for name, own in behind.items()}
    chances = {name: stdtr(df, -loss / error) for name, (loss, error, df) in tests.items()}
    losses, rivals = {}, len(tests)
    for name in sorted(tests, key=chances.__getitem__):
        (loss, error, freedom), count = tests[name], max(2, rivals)
        margin = float(stdtrit(freedom, 1 - ALPHA / count) * error)
        p_value = float(min(1, count * chances[name]))
        losses[name] = Loss(loss, max(-1, loss - margin), min(1, loss + margin), p_value)
        rivals -= losses[name].low > 0
    return best, {name: losses[name] for name in behind}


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
    own = differences.mean(1).var(ddof=1) if repeats > 1 else 0.0
    of_seeds = max(seeds[0], own) / repeats
    variance = of_units + of_seeds
    freedom = variance**2 / (of_units**2 / (units - 1) + of_seeds**2 / seeds[1])
    return float(by_unit.mean()), float(np.sqrt(variance)), float(freedom)
