"""Divide the names of like files into the parts that vary, and write a pattern for them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from evosearch.signals.draft.words import announced, is_class_word
from evosearch.signals.files.selection import person_key
from evosearch.signals.names import listing, natural

Column = Sequence[str]  # a piece of each name

_LONG_WORD = re.compile("(subject|participant|patient|volunteer|session)(?=.)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Part:
    """A piece of the names that varies. It may stand in several places, as in S1/S1_rest.csv."""

    number: int  # from 1
    places: tuple[int, ...]
    values: Column
    words: tuple[str, ...]  # those that stand before it, as "sub" does in sub-01
    in_folder: bool

    @property
    def distinct(self) -> list[str]:
        return sorted(set(self.values), key=natural)


class Names:
    """Relative paths of one depth, without their ending."""

    def __init__(self, names: Sequence[str], ending: str) -> None:
        self.ending = ending
        stems = [name[: len(name) - len(ending)].split("/") for name in names]
        self.columns: list[Column] = []
        for depth, segments in enumerate(zip(*stems, strict=True)):
            self.columns += [["/"] * len(names)] if depth else []
            folders = len(self.columns)
            self.columns += [run for token in _tokens(segments) for run in _runs(token)]

        places: dict[tuple[str, ...], list[int]] = {}
        for place, values in enumerate(self.columns):
            is_one_person = announced(self._word(place), values) == "subject"
            if not _constant(values) or (is_one_person and values[0].isdecimal()):
                places.setdefault(tuple(map(person_key, values)), []).append(place)
        self.parts = [
            Part(n, tuple(own), self.columns[own[0]], tuple(map(self._word, own)), own[0] < folders)
            for n, own in enumerate(places.values(), 1)
        ]

    def _word(self, place: int) -> str:
        before = [column for column in self.columns[max(place - 2, 0) : place] if column[0]]
        if before and before[-1][0] in "-_. ":
            before.pop()
        return before[-1][0] if before and _constant(before[-1]) else ""

    def table(self, remarks: Mapping[Part, str]) -> str:
        """Show the names with the number of each part in its place, and each part's values."""
        marks = {place: f"<{part.number}>" for part in self.parts for place in part.places}
        lines = [self._joined(marks)]
        for part in self.parts:
            count = f"{len(part.distinct)} value" + "s" * (len(part.distinct) > 1)
            remark = f"  ({remarks[part]})" if part in remarks else ""
            lines.append(f"{part.number}: {count}: {listing(part.distinct)}{remark}")
        return "\n".join(f"  {line}" for line in lines)

    def patterns(self, fields: Mapping[str, Part]) -> Iterator[str]:
        """Give patterns with these fields, the plainest first. Not each need read them right."""
        stars = {p: "*" for part in self.parts for p in part.places if len(part.distinct) > 1}
        placed = {part.places[0]: f"{{{field}}}" for field, part in fields.items()}
        plain = self._joined(stars | placed)
        yield re.sub(r"\*(?:[-_. ]?\*)+", "*", plain)
        yield re.sub(r"\*+", "*", plain)
        digits = {place: "{number}" for place in stars if "".join(self.columns[place]).isdecimal()}
        again = {p: f"{{{field}}}" for field, part in fields.items() for p in part.places}
        yield self._joined(stars | digits | again)
        for field, part in fields.items():
            if len(widths := set(map(len, part.values))) == 1:
                plain = plain.replace(f"{{{field}}}", f"{{{field}:{widths.pop()}}}")
        yield re.sub(r"\*+", "*", plain)

    def _joined(self, pieces: Mapping[int, str]) -> str:
        return "".join(pieces.get(n, c[0]) for n, c in enumerate(self.columns)) + self.ending


def _constant(values: Column) -> bool:
    return len({value.casefold() for value in set(values)}) == 1


def _tokens(segments: Column) -> list[Column]:
    """Split names into columns of words and separators. A name such as hand_open stays whole."""
    rows = [re.split(r"([-_. ])", segment) for segment in segments]
    size = min(map(len, rows))
    for place in sorted(range(0, size, 2), key=lambda i: not _varies_in_words(rows, i)):
        merged = [
            [*row[:place], "".join(row[place:end]), *row[end:]]
            for row in rows
            for end in [place + len(row) - size + 1]
        ]
        columns: list[Column] = list(zip(*merged, strict=True))
        if all(len(set(marks)) == 1 for marks in columns[1::2]):
            return columns
    return [segments]


def _varies_in_words(rows: list[list[str]], place: int) -> bool:
    return len({row[place] for row in rows}) > 1 and all(row[place].isalpha() for row in rows)


def _runs(token: Column) -> list[Column]:
    """Split D1M2 or fist3 where letters meet digits, and subjecta after its word.

    Female0 and Male0 stay whole, since neither of their halves names a person.
    """
    rows = [re.findall(r"\d+|\D+", value) for value in token]
    if len({tuple(run.isdecimal() for run in row) for row in rows}) == 1 and len(rows[0]) > 1:
        runs: list[Column] = list(zip(*rows, strict=True))
        words = [set(run) for run in runs if not (run[0].isdecimal() or _constant(run))]
        if all(any(map(is_class_word, w)) or max(map(len, w)) == 1 for w in words):
            return runs
    heads = [
        _LONG_WORD.match(value) or re.match(r"[^\W\d_]+(?=[-_ ]?\d)", value) for value in token
    ]
    prefixes = [head[0] if head else "" for head in heads]
    if all(prefixes) and _constant(prefixes) and not _constant(token):
        return [prefixes, [value[len(prefixes[0]) :] for value in token]]
    return [token]
