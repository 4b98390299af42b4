"""From a finished training to what is exported."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from evosearch.export.batches import batch_of, spread
from evosearch.export.bundle import Trained
from evosearch.export.manifest import Manifest, Preprocessing
from evosearch.fits import Pair
from evosearch.signals import Domain
from evosearch.signals.layouts import with_defaults
from evosearch.study import DomainSettings, WindowSettings
from evosearch.transfer.final import FinalModel
from evosearch.transfer.intervals import Answers, Scorer
from evosearch.transfer.tables import scores

PRIVATE = {"path", "files", "manifest", "subjects", "exclude_subjects", "sessions", "part"}


def describe_final(final: FinalModel, pair: Pair) -> Trained:
    """One network with its own test scores."""
    design = final.design
    manifest = describe(design.id, [final], pair)
    measured = manifest.measured | {"transferred": final.transferred, "epochs": final.epochs}
    rows = spread(pair.split.whole.target.train)
    return Trained(
        manifest.model_copy(update={"view": design.view, "measured": measured}),
        design.genome,
        final.weights,
        pair.alignment("target", design.view),
        batch_of(
            pair.domains["target"], design.view, pair.inputs("target", design.view).data, rows
        ),
    )


def describe(name: str, finals: Sequence[FinalModel], pair: Pair) -> Manifest:
    """The study's side of a manifest, with the test scores of these networks together."""
    study, domain, part = pair.study, pair.domains["target"], pair.split.whole.target
    scorer = Scorer(pair, "target")
    chances = np.mean(np.array([final.answers.probabilities for final in finals]), axis=0)
    answers = Answers(name, finals[0].answers.rows, chances.argmax(1))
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
        cleaning=pair.cleanings["target"],
        files_mix_classes=_files_mix_classes(domain),
    )
    seen = set(domain.subjects[part.train]) & set(domain.subjects[part.test])
    return Manifest(
        id=name,
        classes=domain.classes,
        simulated=pair.simulated,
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
        measured=scores([answers], scorer),
    )


def _files_mix_classes(domain: Domain) -> bool:
    labels = defaultdict(set)
    for number, label in np.unique(np.c_[domain.recording, domain.labels], axis=0):
        origin = domain.origins[number]
        labels[origin.name.rsplit("#", 1)[0], origin.subject].add(label)  # trials are FILE#n
    return all(len(held) == len(domain.classes) for held in labels.values())
