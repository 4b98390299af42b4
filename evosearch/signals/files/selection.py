"""Select the subjects, sessions and classes that a study asks for, and rename labels."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from evosearch.errors import InputError, suggest
from evosearch.signals.files.patterns import DataFile
from evosearch.signals.names import key, natural
from evosearch.signals.preparation.windows import OriginStretch
from evosearch.study.data import DomainSettings


def matches_subject(names: Iterable[str], subject: str, alias: str = "") -> bool:
    """Tell whether one of `names` means this subject or session. The name 7 also means 07."""
    return any(_plain(name) in (_plain(subject), _plain(alias)) for name in names)


def is_kept(settings: DomainSettings, subject: str, session: str, alias: str = "") -> bool:
    """Tell whether the study's filters keep a recording. An unknown subject or session passes."""
    if subject and settings.subjects and not matches_subject(settings.subjects, subject, alias):
        return False
    if session and settings.sessions and not matches_subject(settings.sessions, session):
        return False
    return not (subject and matches_subject(settings.exclude_subjects, subject, alias))


def check_filters(settings: DomainSettings, seen: Sequence[DataFile]) -> None:
    """Refuse a filter that names a subject or session that the data does not have."""
    subjects = {(entry.subject, entry.alias) for entry in seen if entry.subject}
    sessions = {(entry.session, "") for entry in seen if entry.session}
    for setting, known in (
        ("subjects", subjects),
        ("exclude_subjects", subjects),
        ("sessions", sessions),
    ):
        for name in getattr(settings, setting) or ():
            if not any(matches_subject([name], *spellings) for spellings in known):
                choices = sorted({full for full, _ in known}, key=natural)
                hint = suggest(name, choices) if known else "The data names none; remove the key."
                raise InputError(f"{setting} names '{name}', which is not in the data. {hint}")


def choose_classes(placed: list[OriginStretch], settings: DomainSettings) -> list[OriginStretch]:
    """Rename the labels of stretches by `rename`, and keep those that `classes` names."""
    found = {stretch.label for _, stretch in placed} - {""}
    rename = {_known(old, found, "rename"): new for old, new in settings.rename.items()}
    renamed = {rename.get(label, label) for label in found}
    kept = {_known(name, renamed, "classes") for name in settings.classes or renamed}
    return [
        (origin, replace(stretch, label=label))
        for origin, stretch in placed
        if (label := rename.get(stretch.label, stretch.label)) in kept
    ]


def _known(name: str, labels: set[str], setting: str) -> str:
    alike = [name] if name in labels else [label for label in labels if key(label) == key(name)]
    if len(alike) != 1:
        hint = suggest(name, sorted(labels, key=natural))
        raise InputError(f"{setting} names '{name}', which is not a label in the data. {hint}")
    return alike[0]


def _plain(name: str) -> str:
    return (name.lstrip("0") or "0") if name.isdecimal() else key(name)
