"""Decide which parts of the names are the subject, the session and the label, or ask."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from evosearch.errors import InputError
from evosearch.signals.draft.name_parts import Names, Part
from evosearch.signals.draft.questions import Answers, QuestionError
from evosearch.signals.draft.words import SIDES, SPLITS, announced, is_class_word, words_of
from evosearch.signals.files.patterns import FIELDS, DataFile, match_pattern
from evosearch.signals.files.selection import person_key

_QUESTIONS = {
    "subject": "Which part names the person? 0 if none does.",
    "label": "Which part is the class? 0 if none is.",
}


class Fields:
    """The part that each field has by the user's answer or by evidence, with the reason."""

    def __init__(
        self, files: Sequence[DataFile], ending: str, answers: Answers, labelled: bool
    ) -> None:
        self.files, self.answers, self.labelled = files, answers, labelled
        self.names = Names([file.name for file in files], ending)
        self.chosen: dict[str, Part] = {}
        self.remarks: dict[Part, str] = {}
        for field in FIELDS:
            self._take_answer(field, getattr(answers, field))
        self._take_announced("subject", "subject")
        self._take_announced("session", "session")
        self._take_announced("session", "run")
        for part in self._free():
            if self._kinds(part) & {"repetition", "run"} or {*_lower(part)} <= SPLITS:
                self.remarks[part] = "not used"
        if not labelled:
            self._take_announced("label", "label")
            self._take_class_words()
        self._doubt_initial()
        self._take_folders_as_sessions()

    def require(self, fields: Sequence[str]) -> None:
        """Ask for those of `fields` that are open, if some part that is left could be them."""
        is_open = [field for field in fields if self._is_open(field)]
        if is_open and self._free():
            self.ask({field: _QUESTIONS[field] for field in is_open})

    def ask(self, asked: dict[str, str]) -> None:
        """Show the parts, and stop for an answer."""
        shown = f"The names of {len(self.files):,} files do not say what each part is:\n"
        shown += self.names.table(self.remarks)
        if sum(part.values[0].isalpha() for part in self._free()) > 1:
            shown += (
                "\nIf one field spans several parts, give --pattern, as in {label}_{number}.csv."
            )
        raise QuestionError(shown, asked)

    def account(self) -> str:
        """Say what each part was taken for."""
        return self.names.table(dict.fromkeys(self.names.parts, "not used") | self.remarks)

    def pattern(self, folder: Path) -> str:
        """Give a pattern that reads from each file's name what its parts hold."""
        for pattern in self.names.patterns(self.chosen):
            try:
                found = {file.name: file for file in match_pattern(pattern, folder)}
            except InputError:
                continue
            if all(
                file.name in found
                and all(
                    person_key(getattr(found[file.name], field)) == person_key(part.values[row])
                    for field, part in self.chosen.items()
                )
                for row, file in enumerate(self.files)
            ):
                return pattern
        raise QuestionError(
            f"No pattern was found that tells these parts apart:\n{self.account()}",
            {"pattern": "Which pattern fits the names? An example is s{subject:2}*_{label}.csv."},
        )

    def _is_open(self, field: str) -> bool:
        return field not in self.chosen and getattr(self.answers, field) is None

    def _free(self) -> list[Part]:
        return [p for p in self.names.parts if p not in self.remarks and len(p.distinct) > 1]

    def _kinds(self, part: Part) -> set[str]:
        return {announced(word, part.values) for word in part.words}

    def _take(self, field: str, part: Part, reason: str) -> None:
        self.chosen[field], self.remarks[part] = part, f"the {field}, {reason}"

    def _take_answer(self, field: str, number: int | None) -> None:
        if not number:
            return
        parts = [part for part in self.names.parts if part.number == number]
        if not parts or parts[0] in self.remarks:
            raise QuestionError(
                f"Part {number} cannot be the {field}. The names have these parts:\n"
                + self.names.table(self.remarks),
                {field: f"Which part is the {field}? 0 if none is."},
            )
        self._take(field, parts[0], "as you said")

    def _take_announced(self, field: str, kind: str) -> None:
        """Take the one part that a word announces. A whole word counts for more than an initial."""
        ranked = defaultdict(list)
        for part in self.names.parts:
            words = [word for word in part.words if announced(word, part.values) == kind]
            if words and part not in self.remarks:
                word = max(words, key=len)
                ranked[len(word) > 1, len(part.distinct) > 1].append((part, word))
        if self._is_open(field) and ranked and len(best := ranked[max(ranked)]) == 1:
            part, word = best[0]
            # In gesture_2_5 either number may be the gesture.
            after = [p for p in self._free() if part.places[-1] + 2 in p.places]
            rivals = [p for p in after if p.values[0].isdecimal()]
            rivals += [p for p in self._free() if p is not part and _names_classes(p)]
            if not (field == "label" and rivals):
                self._take(field, part, f"since it follows '{word}'")

    def _take_class_words(self) -> None:
        """Take the only part that is words, if they name classes or nothing else is left."""
        words = [p for p in self._free() if all(len(v) > 1 and v[0].isalpha() for v in p.distinct)]
        words = [p for p in words if self._varies_within_people(p)] or words
        if len(words) != 1 or not self._is_open("label"):
            return
        part = words[0]
        if any("label" in self._kinds(other) for other in self._free() if other is not part):
            return
        if _names_classes(part):
            self._take("label", part, "since its words are those of classes")
        elif self._free() == words and not self._is_open("subject") and self._are_plain(part):
            self._take("label", part, "since nothing else can be")

    def _doubt_initial(self) -> None:
        """In ann/s1.csv the s may well mean session, as it may where there is only S1."""
        person = self.chosen.get("subject")
        if not person or self.answers.subject or max(map(len, person.words)) > 1:
            return
        above = [p for p in self._free() if p.in_folder and p.number < person.number]
        if above or (len(person.distinct) == 1 and self._free() and not self.labelled):
            del self.chosen["subject"], self.remarks[person]

    def _take_folders_as_sessions(self) -> None:
        """Take the only part by which each person has several folders, each of several classes."""
        label = self.chosen.get("label")
        if not (self._is_open("session") and "subject" in self.chosen and label):
            return
        parts = [p for p in self._free() if p.in_folder and self._varies_within_people(p)]
        if len(parts) == 1 and _varies_within(label, parts[0]):
            self._take("session", parts[0], "since a person has a folder for each")

    def _varies_within_people(self, part: Part) -> bool:
        return "subject" not in self.chosen or _varies_within(part, self.chosen["subject"])

    def _are_plain(self, part: Part) -> bool:
        has_digits = any(letter.isdecimal() for value in part.distinct for letter in value)
        return not has_digits and self._varies_within_people(part)


def _names_classes(part: Part) -> bool:
    return any(map(is_class_word, part.distinct)) and not {*_lower(part)} <= SIDES


def _lower(part: Part) -> list[str]:
    return ["".join(words_of(value)) for value in part.distinct]


def _varies_within(part: Part, group: Part) -> bool:
    return len(set(zip(group.values, part.values, strict=True))) > len(group.distinct)
