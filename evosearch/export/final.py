"""The model to take home: trained on all the data that is not locked away, and described."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from evosearch.digest import digest
from evosearch.export.all_data import on_all_data
from evosearch.export.bundle import CalibrationStart, Trained
from evosearch.export.description import ModelDescription
from evosearch.export.preprocessing import preprocessing_of
from evosearch.fits import Fit, Scheduler, StudyData
from evosearch.fits.jobs import job_of
from evosearch.genomes import Design
from evosearch.genomes.design import WIDEST_POOLED_HEAD
from evosearch.training.inputs import Inputs
from evosearch.training.job import Arrays
from evosearch.training.solved_head import pool_as_arrays
from evosearch.transfer.arms import TestedFit, run_fits
from evosearch.transfer.benchmark import ON_TARGET, benchmark, networks_of
from evosearch.transfer.combining import TestedEnsemble
from evosearch.transfer.final import final_fit, whole_fold
from evosearch.transfer.intervals import Predictions, Scorer
from evosearch.transfer.tables import scores


def best_training(design: Design, scheduler: Scheduler) -> TestedFit:
    """Let validation data decide how long a genome trains, and whether it uses the source."""
    data = scheduler.data
    names = [name for name in reversed(ON_TARGET) if name in networks_of(data.study)]
    networks = benchmark([design], scheduler, names if data.constraints.calibrates else names[:1])
    return max((own.checked() for own in networks[design.id].values()), key=lambda t: t.score)


def train_final(
    design: Design, scheduler: Scheduler, everything: StudyData | None = None
) -> tuple[Trained, TestedFit]:
    """Train one network for export, and give it with its results on the test set.

    Per subject, it learns from every target subject's calibration data together. Given the
    unlocked data as `everything`, it learns from that, and the results are of the fit without it.
    """
    fit = final_fit(best_training(design, scheduler), scheduler, [whole_fold(scheduler.data)])
    return _train({design.id: fit}, scheduler, bool(fit.recipe.head_solver), everything)[design.id]


def train_members(
    chosen: TestedEnsemble, scheduler: Scheduler, everything: StudyData | None = None
) -> dict[str, tuple[Trained, TestedFit]]:
    """Train an ensemble's members for export, so that calibration repeats what the run tested."""
    whole, fits = (whole_fold(scheduler.data),), {}
    for name, member in chosen.members.items():
        parent = member.fit.parent and replace(member.fit.parent, folds=whole)
        fits[name] = replace(member.fit, folds=whole, parent=parent)
    return _train(fits, scheduler, True, everything)


def _train(
    fits: Mapping[str, Fit], scheduler: Scheduler, repeatable: bool, everything: StudyData | None
) -> dict[str, tuple[Trained, TestedFit]]:
    """Test final fits of one fold, and train them again on `everything` if that is given."""
    fits = {name: replace(fit, keep_weights=True) for name, fit in fits.items()}
    tested = run_fits(fits, scheduler)
    if everything:
        fits = {name: on_all_data(fit, everything) for name, fit in fits.items()}
        scheduler.submit(list(fits.values()), lambda outcomes: None)  # so that they share workers
    return {
        name: (
            _gather(fit, tested[name].checked(), scheduler, repeatable, everything),
            tested[name],
        )
        for name, fit in fits.items()
    }


def _gather(
    fit: Fit,
    tested: TestedFit,
    scheduler: Scheduler,
    repeatable: bool,
    everything: StudyData | None,
) -> Trained:
    """Gather all that the files of a fit's model need."""
    data, design, (weights,) = fit.data, fit.design, scheduler.weights(fit)
    description = describe(design.id, tested.predictions(), scheduler.data, everything)
    transferred = fit.planned and design.uses_source
    measured = description.measured | {"transferred": transferred, "epochs": fit.epochs}
    # Without calibration data a causal model has learnt from the source, and aligns nobody.
    side = "source" if data.study.causal and not len(data.split.whole.target.train) else "target"
    views = [scheduler.value(data.transformed(side, own)) for own in design.transforms]
    (first, *others), part = design.transforms, data.split.whole.part(side)
    changes = {"view": first, "branches": tuple(others), "measured": measured}
    return Trained(
        description.model_copy(update=changes),
        design.genome.model_dump(mode="json"),
        design.blueprints["target"],
        weights,
        views,
        data.domains[side],
        part.train if len(part.train) else part.test,
        _calibration_start(fit, weights, scheduler) if repeatable else None,
    )


def _calibration_start(fit: Fit, weights: Arrays, scheduler: Scheduler) -> CalibrationStart | None:
    """Give what a new person's calibration starts from. None means the model's own weights.

    Per subject it is what each tested subject started from. Otherwise a solved head is solved
    again, on the person's windows pooled with the statistics of the target's.
    """
    data, genes = fit.data, dict[str, Any]()
    job = job_of(fit, scheduler.weights(fit.parent) if fit.parent else ())
    (replicate,) = job.replicates
    if data.split.per_subject and data.constraints.calibrates:
        genes = {} if fit.planned else {"source_use": "none"}
    elif fit.recipe.head_solver and job.blueprint.head_inputs <= WIDEST_POOLED_HEAD:
        plan = dict.fromkeys(job.blueprint.names, "frozen") | {job.blueprint.head.name: "solved"}
        genes = {"plan": plan, "source_use": "both", "source_share": 0.5, "rescale": False}
        pool = replicate.train if len(replicate.train) else replicate.pool
        replicate = replace(replicate, start=weights, pool=pool, pool_key=digest(fit.key, "own"))
    else:
        return None
    inputs = Inputs([*map(scheduler.value, fit.views)], len(job.blueprint.branches))
    columns = {f"{b.input}.columns": weights[f"{b.input}.columns"] for b in job.blueprint.branches}
    arrays = {**replicate.start, **pool_as_arrays(job, inputs, replicate), **columns}
    return CalibrationStart(arrays, genes, fit.epochs, data.balanced)


def describe(
    name: str,
    predictions: Sequence[Predictions],
    data: StudyData,
    everything: StudyData | None = None,
) -> ModelDescription:
    """Describe a model of this study, with the scores of its test predictions.

    If it has since been trained on `everything`, the description says so.
    """
    study, domain, part = data.study, data.domains["target"], data.split.whole.target
    scorer, learnt = Scorer(data, "target"), (everything or data).split.whole.target.train
    side = "target" if len(learnt) else "source"  # without calibration, it has read only that
    rows, own = (everything or data).split.whole.part(side).train, preprocessing_of(data)
    preprocessing = own.trained_on(data.domains[side], rows)
    subjects = domain.numbered_subjects()[1]
    return ModelDescription(
        id=name,
        classes=domain.classes,
        label_type=domain.label_type,
        simulated=data.simulated,
        preprocessing=preprocessing,
        training=study.training,
        protocol={
            **study.validation.model_dump(include={"protocol", "group_by", "align_on"}),
            "seed": study.seed,
            "training_windows": len(part.train),
            "test_windows": len(part.test),
            "test_subjects_seen": bool(np.isin(subjects[part.test], subjects[part.train]).any()),
            "chosen_on_later_labels": data.split.validates_past_calibration,
            "unit": scorer.unit,
            "groups": scorer.groups,
            **({"all_data_windows": len(learnt)} if everything else {}),
        },
        measured=scores(predictions, scorer),
        context=len(preprocessing.taps) - 1 if study.causal else None,
    )
