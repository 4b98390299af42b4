"""Which layers to fine-tune: every plan on the same splits and seeds, from one source training."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

import numpy as np
from scipy.special import stdtr
from statsmodels.stats.multitest import multipletests

from evosearch.fits import Scheduler
from evosearch.genomes import Design
from evosearch.transfer.amounts import narrowing
from evosearch.transfer.arms import TestedFit, run_arms
from evosearch.transfer.intervals import Scorer
from evosearch.transfer.plans import SCRATCH, ablation_plans

ALPHA = 0.05
Row = dict[str, Any]


@dataclass(frozen=True)
class Ablation:
    """A row for each amount and plan, and a recommendation for each amount."""

    rows: list[Row]
    recommendations: list[Row]


def ablate(design: Design, scheduler: Scheduler, amounts: Sequence[float]) -> Ablation:
    """Train and compare every plan with each of `amounts`, shares of the target's training data."""
    data = scheduler.data
    plans, aliases = ablation_plans(design, data.constraints, data.study.training.epochs)
    narrows = {amount: narrowing(data, amount, min(amounts)) for amount in amounts}
    arms = {(a, name): replace(plans[name], narrow=narrows[a]) for a in amounts for name in plans}
    # Folds are the units of the paired tests, so each needs at least one seed.
    seeds = max(data.study.benchmark.seeds, 0 if data.split.per_subject else len(data.split.folds))
    tested = run_arms(arms, scheduler, seeds)

    scorer, ablation = Scorer(data, "target"), Ablation([], [])
    for amount in amounts:
        scratch = tested[amount, SCRATCH].checked().predictions()
        sound = {n: tested[amount, n] for n in plans if not tested[amount, n].outcome.failure}
        best = max(sound, key=lambda name: (round(sound[name].score, 6), -plans[name].parameters))
        chances = _compare(sound, best, correlated=not data.split.per_subject)
        for name, result in sound.items():
            ablation.rows.append(
                {
                    "amount": amount,
                    "plan": name,
                    "also": "; ".join(aliases[name]),
                    "learning": " ".join(plans[name].learning),
                    "parameters": plans[name].parameters,
                    "validation": round(result.score, 6),
                    "p_value": chances.get(name),
                    **scorer.accuracy(result.predictions(), data.balanced).entry(),
                    **scorer.difference(result.predictions(), scratch, data.balanced).as_gain(),
                }
            )
        failed = [name for name in plans if name not in sound]
        ablation.recommendations.append(_recommend(amount, best, chances, failed))
    return ablation


def paired_p_value(differences: np.ndarray, correlated: bool) -> float:
    """A two-sided paired t-test.

    Folds share most of their training data, so their variance is raised as Nadeau and Bengio
    (2003) advise. Subjects are independent.
    """
    n = len(differences)
    if n < 2 or not differences.any():
        return 1.0
    variance = differences.var(ddof=1) * (1 / n + correlated / (n - 1))
    return float(2 * stdtr(n - 1, -abs(differences.mean()) / np.sqrt(max(variance, 1e-12))))


def _compare(results: Mapping[str, TestedFit], best: str, correlated: bool) -> dict[str, float]:
    """Give each other plan's p-value against the best, corrected by Holm."""
    others = {name: _by_fold(result) for name, result in results.items() if name != best}
    raw = [paired_p_value(_by_fold(results[best]) - own, correlated) for own in others.values()]
    corrected = multipletests(raw, method="holm")[1] if raw else []
    return {name: float(f"{p:.3g}") for name, p in zip(others, corrected, strict=True)}


def _by_fold(tested: TestedFit) -> np.ndarray:
    scores: dict[str, list[float]] = {}
    for fold, history in tested.validation:
        scores.setdefault(fold.name, []).append(history.score)
    return np.array([fmean(own) for own in scores.values()])


def _recommend(amount: float, best: str, chances: dict[str, float], failed: list[str]) -> Row:
    ties = [name for name, p in chances.items() if p >= ALPHA]
    if not ties:
        rest = "and beats every other plan"
    elif len(ties) == len(chances):
        rest = "but cannot be told apart from any other plan"
    elif len(ties) <= 3:
        rest = f"but cannot be told apart from {', '.join(map(repr, ties))}"
    else:
        rest = f"but cannot be told apart from {len(ties)} of the {len(chances)} other plans"
    sentence = f"With {amount:.0%} of the target data, {best!r} is best on validation data, {rest}."
    if failed:
        sentence += f" These failed to train: {', '.join(map(repr, failed))}."
    return {
        "amount": amount,
        "plan": best,
        "ties": ties,
        "failed": failed,
        "sentence": sentence,
    }
