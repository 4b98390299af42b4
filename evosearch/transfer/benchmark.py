"""Bird's four networks: each domain from scratch, and each started from the other."""

from collections.abc import Sequence

from evosearch.fits import Fit, Scheduler
from evosearch.genomes import Design
from evosearch.study import Study
from evosearch.transfer.arms import Arm, TestedFit, one_fold_a_seed, run_arms, run_fits

NETWORKS = ("source_scratch", "target_scratch", "source_to_target", "target_to_source")
ON_TARGET = {"target_scratch": False, "source_to_target": True}  # and whether each transfers


def networks_of(study: Study) -> tuple[str, ...]:
    """List the networks that a study has. Without any source there is only one."""
    return NETWORKS if study.transfers else ("target_scratch",)


def benchmark(
    designs: Sequence[Design], scheduler: Scheduler, networks: Sequence[str] = ()
) -> dict[str, dict[str, TestedFit]]:
    """Retrain genomes with new seeds for the test set. The result is by id, and then by network."""
    data = scheduler.data
    networks = networks or networks_of(data.study)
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
