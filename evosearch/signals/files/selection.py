"""Select the subjects and sessions that a study asks for."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from evosearch.errors import InputError, suggest
from evosearch.signals.files.patterns import DataFile
from evosearch.signals.names import key, listing, natural
from evosearch.study.data import DomainSettings


def matches_subject(names: Iterable[str], subject: str, alias: str = "") -> bool:
    """Tell whether one of `names` means this subject or session. The name 7 also means 07."""
    return any(person_key(name) in (person_key(subject), person_key(alias)) for name in names)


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


def without_excluded(files: list[DataFile], patterns: Sequence[str]) -> list[DataFile]:
    """Remove the files whose path ends in a match of one of the patterns of `exclude_files`."""
    plain = [pattern.replace("\\", "/").replace("[", "[[]") for pattern in patterns]
    if not all(Path(pattern).parts for pattern in plain):
        raise InputError('exclude_files has an entry that names no file. Give one such as "*.txt".')
    return [file for file in files if not any(map(file.path.match, plain))]


def alike_subjects(files: Sequence[DataFile]) -> list[str]:
    """Warn of subjects whose names differ only in case, spacing or leading zeros."""
    names = sorted({file.subject for file in files}, key=natural)
    spellings = Counter(map(person_key, names))
    alike = listing(f"'{name}'" for name in names if spellings[person_key(name)] > 1)
    note = f"These count as different subjects, but may be one person: {alike}. Rename the files."
    return [note] if alike else []


def person_key(name: str) -> str:
    """Reduce the name of a subject or session for comparison, so that `07` and ` 7` are equal."""
    plain = key(name)
    return (plain.lstrip("0") or "0") if plain.isdecimal() else plain
