"""The steps that a study's target took from its files to windows, as a model keeps them."""

from collections import defaultdict

from evosearch.export.description import Preprocessing
from evosearch.fits import StudyData
from evosearch.signals import Domain
from evosearch.signals.layouts import with_defaults
from evosearch.study import DomainSettings, WindowSettings

PRIVATE = {"path", "files", "manifest", "subjects", "exclude_subjects", "sessions", "part"}
PRIVATE |= {"exclude_files"}


def preprocessing_of(data: StudyData) -> Preprocessing:
    """Describe them, without the keys that say where the files are, or whose."""
    study, domain = data.study, data.domains["target"]
    windows = WindowSettings(causal=True) if study.causal else None
    if domain.windowed:
        windows = WindowSettings(**dict(study.windows or WindowSettings()))
    return Preprocessing(
        channels=domain.channels,
        rate=domain.rate,
        samples=domain.length,
        windows=windows,
        windowed=domain.windowed,
        tabular=domain.tabular,
        ring=domain.ring,
        mains=study.features.mains,
        reading=DomainSettings(**with_defaults(study.target).model_dump(exclude=PRIVATE)),
        cleaning=data.cleanings["target"],
        since_cue=domain.survey.since_cue,
        files_mix_classes=_files_mix_classes(domain),
    )


def _files_mix_classes(domain: Domain) -> bool:
    labels = defaultdict(set)
    for number, label in set(zip(domain.recording.tolist(), domain.labels.tolist(), strict=True)):
        origin = domain.origins[number]
        labels[origin.name.rsplit("#", 1)[0], origin.subject].add(label)  # trials are FILE#n
    return all(len(held) == len(domain.classes) for held in labels.values())
