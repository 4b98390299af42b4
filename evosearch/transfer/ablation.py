"""Which layers to fine-tune: every plan on the same splits and seeds, from one source training."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

import numpy as np

from evosearch.errors import InputError
from evosearch.fits import Scheduler
from evosearch.fits.validation import fold_weights
from evosearch.genomes import Design
from evosearch.transfer.amounts import narrowing
from evosearch.transfer.arms import TestedFit, run_arms
from evosearch.transfer.intervals import Scorer
from evosearch.transfer.plan_comparison import PlanComparison, compare_plans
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
    if not (data.study.transfers or design.pretrained):
        raise InputError(
            "ablate compares ways to transfer, and the study has no [source]. Add one, or give "
            "your own module pretrained weights."
        )
    if not data.constraints.calibrates:
        raise InputError("With validation.calibration = 0 no layer can be tuned. Give some data.")
    plans, aliases = ablation_plans(design, data.constraints, data.study.training.epochs)
    narrows = {amount: narrowing(data, amount, min(amounts)) for amount in amounts}
    arms = {(a, name): replace(plans[name], narrow=narrows[a]) for a in amounts for name in plans}
    # Folds are the units of the paired tests, so each needs at least one seed.
    crossed = data.split.per_subject or design.fixed_length
    seeds = max(data.study.benchmark.seeds, 0 if crossed else len(data.split.folds))
    tested = run_arms(arms, scheduler, seeds, validate_all=True)

    scorer, ablation = Scorer(data, "target"), Ablation([], [])
    for amount in amounts:
        scratch = tested[amount, SCRATCH].checked().predictions()
        sound = {n: tested[amount, n] for n in plans if not tested[amount, n].outcome.failure}
        smallest_first = {n: sound[n] for n in sorted(sound, key=lambda n: plans[n].parameters)}
        found = _compare(smallest_first, correlated=not data.split.per_subject)
        best = found.best
        chances = {n: float(f"{found.p_values[n]:.3g}") for n in sound if n != best}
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


def _compare(results: Mapping[str, TestedFit], correlated: bool) -> PlanComparison:
    """Compare the plans fold by fold, and seed by seed where every seed ran on every fold."""
    tables = {}
    for name, result in results.items():
        by_fold: dict[str, list[float]] = {}
        for fold, history in result.validation:
            by_fold.setdefault(fold.name, []).append(history.score)
        crossed = len({fold.seed for fold, _ in result.validation}) * len(by_fold)
        full = crossed == len(result.validation)
        tables[name] = np.array([own if full else [fmean(own)] for own in by_fold.values()]).T
    folds = list({fold.name: fold for fold, _ in result.validation}.values())
    weights = len(folds) * np.array(fold_weights(folds))
    windows = [len(fold.target.valid) for fold in folds]
    return compare_plans({n: weights * table for n, table in tables.items()}, windows, correlated)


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
