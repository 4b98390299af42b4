"""Bird's four networks: each domain from scratch, and each started from the other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from evosearch.fits import Fit, Scheduler
from evosearch.genomes import Design
from evosearch.transfer.arms import Arm, TestedFit, one_fold_a_seed, run_arms
from evosearch.transfer.intervals import Estimate

NETWORKS = ("source_scratch", "target_scratch", "source_to_target", "target_to_source")


@dataclass(frozen=True)
class Benchmark:
    design: Design
    networks: Mapping[str, TestedFit]

    @property
    def failed(self) -> bool:
        return any(tested.outcome.failure for tested in self.networks.values())


def benchmark(designs: Sequence[Design], scheduler: Scheduler) -> list[Benchmark]:
    """Retrain genomes with new seeds, and score them on the locked test set."""
    study = scheduler.data.study
    seeds, epochs = study.benchmark.seeds, study.training.epochs
    arms = [Arm(design, transfers) for design in designs for transfers in (False, True)]
    on_target = run_arms(arms, scheduler, seeds)

    repeats = one_fold_a_seed(scheduler.data, seeds)
    fits = []
    for design, scratch in zip(designs, on_target[::2], strict=True):
        fits.append(Fit(design, "source", repeats, epochs))
        fits.append(Fit(design, "target", repeats, scratch.fit.epochs).transferred(epochs))
    on_source = list(map(TestedFit.of, fits, scheduler.run(fits)))

    networks = zip(on_source[::2], on_target[::2], on_target[1::2], on_source[1::2], strict=True)
    return [
        Benchmark(design, dict(zip(NETWORKS, four, strict=True)))
        for design, four in zip(designs, networks, strict=True)
    ]


def effect_of(gain: Estimate) -> str:
    """Transfer helped or hurt only if the whole interval says so."""
    return "helped" if gain.low > 0 else "hurt" if gain.high < 0 else "none"


def verdict(gain: Estimate, balanced: bool, carries_over: bool = True) -> str:
    """The answer in one plain sentence."""
    if not carries_over:
        return "Transfer made no difference: the winner's plan resets every block."
    effect = {"none": "made no measurable difference"}.get(effect_of(gain), effect_of(gain))
    value, low, high = (f"{100 * x:+.1f}" for x in (gain.value, gain.low, gain.high))
    return (
        f"Transfer {effect}: {value} points of {'balanced ' * balanced}accuracy on the target "
        f"against training from scratch (95 % interval {low} to {high})."
    )
