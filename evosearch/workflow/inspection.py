"""Describes what a study reads and how it will be split, before any training."""

import math
from statistics import fmean
from typing import Any

import numpy as np

from evosearch.compute import granted_cpus
from evosearch.errors import InputError
from evosearch.fits import Fit
from evosearch.fits.cost import seconds
from evosearch.search.racing import KEPT, rungs
from evosearch.signals import Domain, describe, load_pair
from evosearch.splits import SIDES, Split
from evosearch.splits.describe import describe_subject
from evosearch.study import Study
from evosearch.workflow.setup import Setup

OTHER_STAGES = 1  # the screen and the later stages together take as long as a search of effort 1
START_SECONDS = 25
SAMPLED_GENOMES = 24


def inspect(
    study: Study, domains: tuple[Domain, Domain] | None = None, subject: str | None = None
) -> dict[str, Any]:
    """Describe the data, its split, and what becomes of one target `subject`, by default the first.

    Data that cannot be split or searched is still described, with the reason as a warning.
    """
    if subject is not None and study.validation.protocol != "per-subject":
        raise InputError(
            'A subject has data of its own to show only under validation.protocol = "per-subject". '
            "Set that, or name no subject."
        )
    domains = domains or load_pair(study)
    found: dict[str, Any] = dict(zip(SIDES, map(describe, domains), strict=True))
    found["has_source"] = study.has_source
    try:
        setup = Setup.of(study, domains=domains)
    except InputError as error:
        warnings = dict.fromkeys(warning for domain in domains for warning in domain.warnings)
        return found | {
            "split": None,
            "evidence": None,
            "subject": None,
            "expected_minutes": None,
            "warnings": [*warnings, str(error)],
        }
    split = {side: _split(setup.data.split, side, setup.data.domains[side]) for side in SIDES}
    return found | {
        "split": split,
        "evidence": setup.data.split.evidence(),
        "subject": describe_subject(setup.data.domains, setup.data.split, subject),
        "expected_minutes": round(_seconds(setup) / 60, 1),
        "warnings": list(setup.warnings),
    }


def _split(split: Split, side: str, domain: Domain) -> dict[str, Any]:
    test = split.whole.part(side).test
    return {
        "folds": [
            {
                "name": fold.name,
                "rehearsal": fold.rehearsal,
                "train": len(fold.part(side).train),
                "valid": len(fold.part(side).valid),
            }
            for fold in split.folds
        ],
        "test": len(test),
        "test_recordings": [domain.origins[i].name for i in np.unique(domain.recording[test])],
        "test_subjects": sorted(set(map(str, domain.subjects[test])) - {""}),
    }


def _seconds(setup: Setup) -> float:
    """Estimate a run's time on CPUs, from the cost of random genomes of the space."""
    study, proposer = setup.data.study, setup.proposer()[0]
    genomes = study.search.planned
    workers = study.compute.workers
    workers = granted_cpus() if workers is None else max(workers, 1)
    if each := proposer.space.seconds_per_genome:
        usual = each * study.search.population * study.search.generations
        return START_SECONDS + (OTHER_STAGES + max(study.search.effort, 0.5)) * usual / workers
    data, folds = setup.data, setup.data.split.folds
    designs = [design for _ in range(SAMPLED_GENOMES) if (design := proposer.random())]
    epoch = fmean(
        sum(seconds(Fit(data, design, side, folds, 1)) for side in SIDES) for design in designs
    )

    most, patience = study.training.epochs, study.training.patience
    typical = min(most, 2.5 * patience) if patience else most
    steps = rungs(most, study.search.racing)
    raced = sum(KEPT**i * min(epochs, typical) for i, epochs in enumerate(steps))
    genomes = genomes if len(designs) == SAMPLED_GENOMES else min(genomes, len(designs))
    retrained = 2 * study.search.finalists + 2 * study.benchmark.genomes + 1
    epochs = genomes * raced * (1 + (study.search.fitness == "mutual")) + retrained * typical
    return START_SECONDS + math.ceil(epoch * epochs / workers)
