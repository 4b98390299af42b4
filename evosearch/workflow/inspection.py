"""Describes what a study reads and how it will be split, before any training."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from statistics import fmean
from typing import Any

import numpy as np

from evosearch.compute import granted_cpus
from evosearch.errors import InputError
from evosearch.fits import Fit, StudyData
from evosearch.fits.cost import costs, seconds
from evosearch.genomes import DoesNotFit
from evosearch.grants import available_memory
from evosearch.search.evaluation import fitness_fits
from evosearch.search.racing import KEPT, rungs
from evosearch.search.screen import first_round
from evosearch.signals import Domain, describe, load_pair
from evosearch.signals.checks.dead import without_dead
from evosearch.signals.limits import MORE_MEMORY
from evosearch.splits import SIDES, Split
from evosearch.splits.describe import describe_subject
from evosearch.study import Study
from evosearch.tasks import KEPT_BYTES
from evosearch.transfer.baselines import baseline_work
from evosearch.views import suitable_views, view_shape
from evosearch.workflow.setup import Setup

# These fit the arena's runs. The screen's later rounds cost as much as its first, and every window
# is viewed, predicted and scored again in the later stages.
START_SECONDS, SCREEN_ROUNDS, BASELINES_SHARE, WINDOW_SECONDS = 25, 2, 0.5, 1e-3
PER_SUBJECT = 3  # times as much for each window, where every subject has models of their own
DRIVER_BYTES, WORKER_BYTES, COPIES = 0.9 * 2**30, 0.3 * 2**30, 3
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
    found: dict[str, Any] = dict(zip(SIDES, map(describe, map(without_dead, domains)), strict=True))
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
            "expected_gib": None,
            "warnings": [*warnings, str(error)],
        }
    split = {side: _split(setup.data.split, side, setup.data.domains[side]) for side in SIDES}
    return found | {
        "split": split,
        "evidence": setup.data.split.evidence(),
        "subject": describe_subject(setup.data.domains, setup.data.split, subject),
        "expected_minutes": round(_seconds(setup) / 60, 1),
        "expected_gib": round(_bytes(setup.data) / 2**30, 1),
        "warnings": [*setup.warnings, *memory_warnings(setup.data)],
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
        screen = SCREEN_ROUNDS * _total(_screened(setup.data)) if proposer.space.screen else 0
        work = max(study.search.effort, 0.5) * usual + screen + _later_stages(setup.data)
        return START_SECONDS + work / workers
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
    return START_SECONDS + math.ceil((epoch * epochs + _later_stages(data)) / workers)


def _screened(data: StudyData) -> Iterator[Fit]:
    for genome in first_round(data):
        with suppress(DoesNotFit):
            yield from fitness_fits(data, data.constraints.design(genome), 1)


def _later_stages(data: StudyData) -> float:
    baselines = _total(fit for fits in baseline_work(data).values() for fit in fits)
    each = WINDOW_SECONDS * (PER_SUBJECT if data.split.per_subject else 1)
    return BASELINES_SHARE * baselines + each * sum(map(len, data.domains.values()))


def _total(fits: Iterable[Fit]) -> float:
    return sum({key: own for fit in fits for key, own in costs(fit).items()}.values())


def _bytes(data: StudyData) -> float:
    """Estimate a run's peak memory on this machine: the signals, and the views that are kept."""
    geometry, windows = data.constraints.target, sum(map(len, data.domains.values()))
    views = [
        4 * windows * view_shape(v.name, geometry)[0] for v in suitable_views(geometry, windows)
    ]
    signals = sum(domain.signal.nbytes for domain in data.domains.values())
    workers = granted_cpus() if data.study.compute.workers is None else data.study.compute.workers
    held = COPIES * (signals + min(sum(views), KEPT_BYTES)) + max(views, default=0)
    return DRIVER_BYTES + workers * WORKER_BYTES + held


def memory_warnings(data: StudyData) -> list[str]:
    """Say so if a run would take more memory than there is."""
    needed, free = _bytes(data), available_memory()
    if needed - DRIVER_BYTES / 2 <= free:  # this process holds that much
        return []
    return [
        f"A run would take about {needed / 2**30:,.1f} GiB of memory, and {free / 2**30:,.1f} GiB "
        "are free. It will keep large signals and views on disk, which is slower, and may still "
        f"run out. If it does, lower compute.workers. {MORE_MEMORY}"
    ]
