"""Bird's four networks: each domain from scratch, and each started from the other."""

from collections.abc import Sequence

from evosearch.fits import Fit, Scheduler
from evosearch.genomes import Design
from evosearch.transfer.arms import Arm, TestedFit, one_fold_a_seed, run_arms, run_fits
from evosearch.transfer.intervals import Estimate

NETWORKS = ("source_scratch", "target_scratch", "source_to_target", "target_to_source")
ON_TARGET = {"target_scratch": False, "source_to_target": True}  # and whether each transfers


def benchmark(
    designs: Sequence[Design], scheduler: Scheduler, networks: Sequence[str] = NETWORKS
) -> dict[str, dict[str, TestedFit]]:
    """Retrain genomes with new seeds for the test set. The result is by id, and then by network."""
    data = scheduler.data
    seeds, epochs = data.study.benchmark.seeds, data.study.training.epochs
    needed = {*networks, "target_scratch"} if "target_to_source" in networks else set(networks)
    arms = {(d.id, n): Arm(d, ON_TARGET[n]) for d in designs for n in ON_TARGET if n in needed}
    tested, folds, fits = run_arms(arms, scheduler, seeds), one_fold_a_seed(data, seeds), {}
    for design in designs:
        if "source_scratch" in needed:
            fits[design.id, "source_scratch"] = Fit(data, design, "source", folds, epochs)
        if "target_to_source" in needed:
            first = Fit(
                data, design, "target", folds, tested[design.id, "target_scratch"].fit.epochs
            )
            fits[design.id, "target_to_source"] = first.transferred(epochs)
    tested |= run_fits(fits, scheduler)
    return {design.id: {name: tested[design.id, name] for name in networks} for design in designs}


def effect_of(gain: Estimate) -> str:
    """Transfer helped or hurt only if the whole interval says so."""
    return "helped" if gain.low > 0 else "hurt" if gain.high < 0 else "none"


def verdict(gain: Estimate, balanced: bool, carries_over: bool = True) -> str:
    """Say in one plain sentence whether transfer helped."""
    if not carries_over:
        return "Transfer made no difference: the winner's plan resets every block."
    effect = {"none": "made no measurable difference"}.get(effect_of(gain), effect_of(gain))
    value, low, high = (f"{100 * x:+.1f}" for x in (gain.value, gain.low, gain.high))
    metric = "balanced accuracy" if balanced else "accuracy"
    return (
        f"Transfer {effect}: {value} points of {metric} on the target "
        f"against training from scratch (95 % interval {low} to {high})."
    )
