"""Which layers to fine-tune: every plan on the same splits, from the same source trainings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from evosearch.errors import InputError, RunError
from evosearch.fits import Scheduler
from evosearch.fits.fit import seeded
from evosearch.genomes import Design
from evosearch.transfer.amounts import narrowing
from evosearch.transfer.arms import Arm, TestedFit, final_folds, run_fits, seed_names
from evosearch.transfer.intervals import Scorer
from evosearch.transfer.plan_comparison import EQUAL_WITHIN, Loss
from evosearch.transfer.plan_race import PlanRace
from evosearch.transfer.plans import SCRATCH, ablation_plans

Row = dict[str, Any]
MOST_NAMED = 2


@dataclass(frozen=True)
class Ablation:
    """A row for each amount and plan, and a recommendation for each amount.

    A row's `also` lists the other names of plans that train the same. Its `loss` is against the
    advised plan on validation data. Its `accuracy`, and its `gain` over training from scratch, are
    on the test set and in the study's metric. A recommendation's `ties` are the plans that are
    `equal` or `undecided`.
    """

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
    plans, aliases = ablation_plans(design, data.constraints)
    scorer, ablation = Scorer(data, "target"), Ablation([], [])
    for amount in amounts:
        narrow = narrowing(data, amount, min(amounts))
        arms = {name: replace(arm, narrow=narrow) for name, arm in plans.items()}
        race = PlanRace(arms, scheduler)
        tested = _tested(race, arms, scheduler)
        if not {SCRATCH, race.best} <= tested.keys():
            raise RunError(
                f"Genome {design.id} failed to train from scratch, or under its best plan. "
                "Lower its learning rate, or pick another genome."
            )
        scratch, top = tested[SCRATCH].predictions(), race.validated[race.best].score
        for name, result in tested.items():
            loss = race.losses.get(name)
            ablation.rows.append(
                {
                    "amount": amount,
                    "plan": name,
                    "also": "; ".join(aliases[name]),
                    "learning": " ".join(plans[name].learning),
                    "parameters": plans[name].parameters,
                    "validation": round(top - (loss.value if loss else 0), 6),
                    "p_value": float(f"{loss.p_value:.3g}") if loss else None,
                    **scorer.accuracy(result.predictions(), data.balanced).entry(),
                    **scorer.difference(result.predictions(), scratch, data.balanced).as_gain(),
                    "standing": loss.standing if loss else "advised",
                    "loss": round(loss.value, 6) if loss else 0.0,
                    "loss_low": round(loss.low, 6) if loss else 0.0,
                    "loss_high": round(loss.high, 6) if loss else 0.0,
                    "seeds": race.seeds[name],
                }
            )
        losses = {name: loss for name, loss in race.losses.items() if name in tested}
        advice = _advice(amount, race.best, losses, [name for name in plans if name not in tested])
        if race.few_groups:
            unit = "subject" if data.split.per_subject else data.study.validation.group_by
            advice["sentence"] += f" Few {unit}s validated, so this may not hold for others."
        genome = plans[race.best].genome.model_dump(mode="json")
        ablation.recommendations.append(advice | {"genome": genome})
    return ablation


def _tested(race: PlanRace, arms: Mapping[str, Arm], scheduler: Scheduler) -> dict[str, TestedFit]:
    """Test each plan with the seeds that it earned, up to `benchmark.seeds`."""
    data, fits = scheduler.data, {}
    for name, own in race.validated.items():
        arm, seeds = arms[name], min(race.seeds[name], data.study.benchmark.seeds)
        fits[name] = own.fit
        if data.split.per_subject or arm.design.fixed_length:
            folds = seeded(final_folds(data, arm.design.fixed_length), *seed_names(seeds))
            fits[name] = replace(arm.fit(data, folds, own.best_epochs), curves=False)
    return {name: own for name, own in run_fits(fits, scheduler).items() if not own.outcome.failure}


def _advice(amount: float, best: str, losses: Mapping[str, Loss], failed: list[str]) -> Row:
    worse, equal, undecided = (
        {name: loss for name, loss in losses.items() if loss.standing == standing}
        for standing in ("worse", "equal", "undecided")
    )
    clauses = []
    if worse:
        ends = (f(loss.value for loss in worse.values()) for f in (min, max))
        span = " to ".join(dict.fromkeys(f"{100 * end:.1f}" for end in ends))
        clauses.append(f"it beats {_some(worse, losses)} by {span} points")
    if equal:
        clauses.append(f"it equals {_some(equal, losses)} to within {100 * EQUAL_WITHIN:g} points")
    if undecided:
        most = 100 * max(loss.high for loss in undecided.values())
        clauses.append(
            f"the data cannot decide between it and {_some(undecided, losses)}, which may lose up "
            f"to {most:.1f} points"
        )
    if failed:
        clauses.append(f"{', '.join(map(repr, failed))} failed to train")
    said = f"With {amount:.0%} of the target data, {best!r} is best on validation data"
    return {
        "amount": amount,
        "plan": best,
        "ties": [name for name in losses if name not in worse],
        "equal": list(equal),
        "undecided": list(undecided),
        "failed": failed,
        "sentence": f"{said}: {'; '.join(clauses)}." if clauses else f"{said}.",
    }


def _some(names: Mapping[str, Loss], others: Mapping[str, Loss]) -> str:
    if len(names) <= MOST_NAMED:
        return " and ".join(map(repr, names))
    return "every other plan" if len(names) == len(others) else f"{len(names)} plans"
