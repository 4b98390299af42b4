"""Decide who is in the source and who in the target, and which question the study asks."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from evosearch.signals.draft.found import Found, Keys
from evosearch.signals.draft.words import is_kind_of_people
from evosearch.signals.files.patterns import DataFile
from evosearch.signals.files.selection import person_key
from evosearch.signals.names import listing, natural

MANY_PEOPLE = 3


@dataclass(frozen=True)
class Side:
    """A set of data, or some of its people."""

    found: Found
    subjects: Sequence[str] = ()

    @property
    def keys(self) -> Keys:
        return self.found.keys | ({"subjects": list(self.subjects)} if self.subjects else {})

    @property
    def files(self) -> list[DataFile]:
        return [f for f in self.found.files if not self.subjects or f.subject in self.subjects]


@dataclass
class Sides:
    """The domains of a study. `question` is "per-subject", or what its folds keep apart."""

    source: Side | None
    target: Side
    question: str
    spare: list[Found] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def choose_sides(sets: list[Found]) -> Sides:
    """Divide the data so that nobody is on both sides, unless the user has named the sides."""
    first, last = sets[0], sets[:2][-1]
    everybody = _people(file.subject for found in (first, last) for file in found.files)
    ours, theirs = ([p for p in everybody if _named(found, [p])] for found in (first, last))
    question = "per-subject" if len(everybody) >= MANY_PEOPLE and theirs else "recording"
    spare = sets[2:]
    doubts = []
    is_one_dataset = first.keys.get("dataset", 0) == last.keys.get("dataset") != "bids"
    if first is not last and not (first.role or last.role or is_one_dataset):
        doubts.append(
            "Nothing says which of the two sets of recordings is the source. Swap the files of "
            "[source] and [target] if need be"
            + ("." if ours and theirs else ", and check that nobody is in both.")
        )
    if first is not last and (first.role or last.role or not any(p in ours for p in theirs)):
        return Sides(Side(first), Side(last), question, spare, doubts)
    if len(everybody) < 2 or _have_one_class_each(last.files):
        return _one_domain(last, [found for found in sets if found is not last], len(everybody))

    new = theirs[-max(1, round(len(theirs) / 3)) :]
    if not (known := [person for person in ours if person not in new]):
        known, new = ours[:1], [person for person in theirs if person != ours[0]]
    source, target = Side(first, _named(first, known)), Side(last, _named(last, new))
    odd = {file.label for file in source.files} ^ {file.label for file in target.files}
    if first is last and "events" not in first.keys and odd:
        doubts.append(f"Only one of the domains has the classes {listing(sorted(odd))}.")
    return Sides(source, target, question, spare, doubts)


def _one_domain(found: Found, spare: list[Found], people: int) -> Sides:
    sessions = {file.session for file in found.files}
    question = "subject" if people > 1 else "session" if len(sessions) > 2 else "recording"
    sides = Sides(None, Side(found), question, spare)
    if people > 1:
        why = "Each person has one class, so the study tests on people whom the model has not seen."
    elif people:
        why = "There is one person, so the study has no source, and scores hold for that person."
    else:
        why = (
            "Nothing names the people, so the study has no source, and its scores do not show how "
            "a model does on a new person."
        )
    sides.doubts.append(why)
    return sides


def _have_one_class_each(files: list[DataFile]) -> bool:
    """Tell whether the classes are kinds of people, such as patients and controls."""
    pairs = {(file.subject, file.label) for file in files}
    labels, people = {label for _, label in pairs}, {subject for subject, _ in pairs}
    # Patients and controls are often each numbered from 1.
    return len(labels) > 1 and (len(pairs) == len(people) or any(map(is_kind_of_people, labels)))


def _named(found: Found, people: list[list[str]]) -> list[str]:
    present = {file.subject for file in found.files}
    return [name for person in people for name in person if name in present]


def _people(subjects: Iterable[str]) -> list[list[str]]:
    """Group the spellings that may be one person, such as `1`, `01`, `_1`, `1b` and `1 (2)`."""
    names = set(subjects) - {""}
    keys = {name: person_key(name.strip("-_. ")) for name in names}
    numbers = {name: re.match(r"0*(\d+)(?!\d)", plain) for name, plain in keys.items()}
    spellings = defaultdict(list)
    for name in sorted(names, key=natural):
        spellings[number[1] if (number := numbers[name]) else keys[name]].append(name)
    return [spellings[person] for person in sorted(spellings, key=natural)]
