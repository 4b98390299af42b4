"""From a finished training to what is exported."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from evosearch.export.batches import batch_of, spread
from evosearch.export.bundle import Trained
from evosearch.export.description import ModelDescription, Preprocessing
from evosearch.fits import StudyData
from evosearch.signals import Domain
from evosearch.signals.layouts import with_defaults
from evosearch.study import DomainSettings, WindowSettings
from evosearch.transfer.final import FinalModel
from evosearch.transfer.intervals import Predictions, Scorer
from evosearch.transfer.tables import scores

PRIVATE = {"path", "files", "manifest", "subjects", "exclude_subjects", "sessions", "part"}


def describe_final(final: FinalModel, data: StudyData) -> Trained:
    """One network with its own test scores."""
    design = final.design
    description = describe(design.id, [final], data)
    measured = description.measured | {"transferred": final.transferred, "epochs": final.epochs}
    rows = spread(data.split.whole.target.train)
    return Trained(
        description.model_copy(update={"view": design.view, "measured": measured}),
        design.genome,
        final.weights,
        data.alignment("target", design.view),
        batch_of(
            data.domains["target"], design.view, data.inputs("target", design.view).data, rows
        ),
    )


def describe(name: str, finals: Sequence[FinalModel], data: StudyData) -> ModelDescription:
    """The study's side of a manifest, with the test scores of these networks together."""
    study, domain, part = data.study, data.domains["target"], data.split.whole.target
    scorer = Scorer(data, "target")
    chances = np.mean(np.array([final.predictions.probabilities for final in finals]), axis=0)
    predictions = Predictions(name, finals[0].predictions.rows, chances.argmax(1))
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
        measured=scores([predictions], scorer),
    )


def _files_mix_classes(domain: Domain) -> bool:
    labels = defaultdict(set)
    for number, label in np.unique(np.c_[domain.recording, domain.labels], axis=0):
        origin = domain.origins[number]
        labels[origin.name.rsplit("#", 1)[0], origin.subject].add(label)  # trials are FILE#n
    return all(len(held) == len(domain.classes) for held in labels.values())
