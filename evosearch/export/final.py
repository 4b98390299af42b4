"""The model to take home: trained on all the data that is not locked away, and described."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from evosearch.export.batches import batch_of, spread
from evosearch.export.bundle import Trained
from evosearch.export.description import ModelDescription, Preprocessing
from evosearch.fits import Fit, Scheduler, StudyData
from evosearch.fits.fit import seeded
from evosearch.genomes import Design
from evosearch.signals import Domain
from evosearch.signals.checks.profile import signal_profile
from evosearch.signals.layouts import with_defaults
from evosearch.study import DomainSettings, WindowSettings
from evosearch.transfer.arms import TestedFit, run_fits
from evosearch.transfer.benchmark import ON_TARGET, benchmark
from evosearch.transfer.intervals import Predictions, Scorer
from evosearch.transfer.tables import scores

PRIVATE = {"path", "files", "manifest", "subjects", "exclude_subjects", "sessions", "part"}
PRIVATE |= {"exclude_files"}


def train_final(design: Design, scheduler: Scheduler) -> tuple[Trained, TestedFit]:
    """Train one network for export, and give it with its results on the test set.

    Validation data decides how long to train, and whether to start from the source at all. Per
    subject, it learns from every target subject's calibration data together.
    """
    data = scheduler.data
    networks = benchmark([design], scheduler, list(ON_TARGET))[design.id]
    best = max((networks[name].checked() for name in reversed(ON_TARGET)), key=lambda t: t.score)
    whole, parent = seeded([data.split.whole], "final"), best.fit.parent
    if parent:
        source = scheduler.run({"source": parent})["source"]
        epochs = max(1, round(fmean(history.best_epoch for history in source.histories)))
        parent = replace(parent, folds=whole, epochs=epochs)
    fit = Fit(data, design, "target", whole, best.best_epochs, parent, keep_weights=True)
    (weights,), tested = scheduler.weights(fit), run_fits({"final": fit}, scheduler)["final"]
    description = describe(design.id, tested.predictions(), data)
    measured = description.measured | {"transferred": bool(parent), "epochs": fit.epochs}
    viewed, rows = data.viewed("target", design.view), spread(data.split.whole.target.train)
    return Trained(
        description.model_copy(update={"view": design.view, "measured": measured}),
        design.genome.model_dump(mode="json"),
        design.blueprints["target"],
        weights,
        viewed.alignment,
        batch_of(data.domains["target"], design.view, viewed.data, rows),
    ), tested


def describe(name: str, predictions: Sequence[Predictions], data: StudyData) -> ModelDescription:
    """Describe a model of this study, with the scores of its test predictions."""
    study, domain, part = data.study, data.domains["target"], data.split.whole.target
    scorer = Scorer(data, "target")
    preprocessing = Preprocessing(
        channels=domain.channels,
        rate=domain.rate,
        samples=domain.length,
        windows=(study.windows or WindowSettings()) if domain.windowed else None,
        windowed=domain.windowed,
        tabular=domain.tabular,
        ring=domain.ring,
        mains=study.features.mains,
        reading=DomainSettings(**with_defaults(study.target).model_dump(exclude=PRIVATE)),
        cleaning=data.cleanings["target"],
        files_mix_classes=_files_mix_classes(domain),
        profile=signal_profile(domain, part.train),
    )
    seen = set(domain.subjects[part.train]) & set(domain.subjects[part.test])
    return ModelDescription(
        id=name,
        classes=domain.classes,
        simulated=data.simulated,
        preprocessing=preprocessing,
        training=study.training,
        protocol={
            **study.validation.model_dump(include={"protocol", "group_by", "align_on"}),
            "seed": study.seed,
            "training_windows": len(part.train),
            "test_windows": len(part.test),
            "test_subjects_seen": bool(seen),
            "unit": scorer.unit,
            "groups": scorer.groups,
        },
        measured=scores(predictions, scorer),
    )


def _files_mix_classes(domain: Domain) -> bool:
    labels = defaultdict(set)
    for number, label in np.unique(np.c_[domain.recording, domain.labels], axis=0):
        origin = domain.origins[number]
        labels[origin.name.rsplit("#", 1)[0], origin.subject].add(label)  # trials are FILE#n
    return all(len(held) == len(domain.classes) for held in labels.values())
