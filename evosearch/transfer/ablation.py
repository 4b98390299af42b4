"""Which layers to fine-tune: every plan on the same splits and seeds, from one source training."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np
from scipy.special import stdtr
from statsmodels.stats.multitest import multipletests

from evosearch.fits import Scheduler
from evosearch.genomes import Design
from evosearch.transfer.amounts import narrowing
from evosearch.transfer.arms import Arm, TestedFit, run_arms
from evosearch.transfer.intervals import Scorer
from evosearch.transfer.plans import Plan, ablation_plans

ALPHA = 0.05
Row = dict[str, Any]


@dataclass(frozen=True)
class Ablation:
    """A row for each amount and plan, and a recommendation for each amount."""

    rows: list[Row]
    recommendations: list[Row]


def ablate(design: Design, scheduler: Scheduler, amounts: Sequence[float]) -> Ablation:
    """`amounts` are shares of the target's training data."""
    data = scheduler.data
    plans = ablation_plans(design, data.constraints, data.study.training.epochs)
    narrows = [narrowing(data, amount, min(amounts)) for amount in amounts]
    arms = [Arm(p.design, p.transfers, p.thaws, narrow) for narrow in narrows for p in plans]
    # Folds are the units of the paired tests, so each needs at least one seed.
    seeds = max(data.study.benchmark.seeds, 0 if data.split.per_subject else len(data.split.folds))
    tested = iter(run_arms(arms, scheduler, seeds))

    scorer, ablation = Scorer(data, "target"), Ablation([], [])
    balanced = data.balanced
    for amount in amounts:
        results = [(plan, next(tested)) for plan in plans]
        scratch = results[0][1].checked().predictions()
        sound = [(plan, result) for plan, result in results if not result.outcome.failure]
        best, chances = _compare(sound, correlated=not data.split.per_subject)
        for plan, result in sound:
            gain = scorer.difference(result.predictions(), scratch, balanced).as_gain()
            ablation.rows.append(
                {
                    "amount": amount,
                    "plan": plan.name,
                    "also": "; ".join(plan.names[1:]),
                    "learning": " ".join(plan.learning),
                    "parameters": plan.parameters,
                    "validation": round(result.score, 6),
                    "p_value": chances.get(plan.name),
                    **scorer.accuracy(result.predictions(), balanced).entry(),
                    **gain,
                }
            )
        failed = [plan.name for plan, result in results if result.outcome.failure]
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


def _compare(
    results: Sequence[tuple[Plan, TestedFit]], correlated: bool
) -> tuple[Plan, dict[str, float]]:
    """The best plan on validation data, and each other's p-value against it, corrected by Holm."""
    best, top = max(results, key=lambda data: (round(data[1].score, 6), -data[0].parameters))
    others = {plan.name: result for plan, result in results if plan is not best}
    raw = [paired_p_value(_by_fold(top) - _by_fold(r), correlated) for r in others.values()]
    corrected = multipletests(raw, method="holm")[1] if raw else []
    return best, {name: float(f"{p:.3g}") for name, p in zip(others, corrected, strict=True)}


def _by_fold(tested: TestedFit) -> np.ndarray:
    scores: dict[str, list[float]] = {}
    for repeat, history in tested.validation:
        scores.setdefault(repeat.fold.name, []).append(history.score)
    return np.array([fmean(own) for own in scores.values()])


def _recommend(amount: float, best: Plan, chances: dict[str, float], failed: list[str]) -> Row:
    ties = [name for name, p in chances.items() if p >= ALPHA]
    if not ties:
        rest = "and beats every other plan"
    elif len(ties) == len(chances):
        rest = "but cannot be told apart from any other plan"
    elif len(ties) <= 3:
        rest = f"but cannot be told apart from {', '.join(map(repr, ties))}"
    else:
        rest = f"but cannot be told apart from {len(ties)} of the {len(chances)} other plans"
    sentence = (
        f"With {amount:.0%} of the target data, {best.name!r} is best on validation data, {rest}."
    )
    if failed:
        sentence += f" These failed to train: {', '.join(map(repr, failed))}."
    return {
        "amount": amount,
        "plan": best.name,
        "ties": ties,
        "failed": failed,
        "sentence": sentence,
    }
