"""Guessing a `files` pattern from the names of some files."""

import re
from collections import Counter
from collections.abc import Sequence

_PREFIXES = {
    "subject": "subject|subj|sub|participant|patient|person|user|[sp](?=\\d)",
    "session": "session|sess|ses|day|run|rec|take|round|trial|rep|r(?=\\d)",
    "label": "label|classe?|gesture|task|cond(?:ition)?",
}
_SPLITS = {"train", "training", "test", "testing", "val", "valid", "validation"}


def guess_pattern(names: Sequence[str], ending: str, labelled: bool) -> str:
    """Guess a pattern for relative paths of one depth. `labelled` files need no {label}."""
    stems = [name[: len(name) - len(ending)].split("/") for name in names]
    columns: list[Sequence[str]] = []
    for depth, segments in enumerate(zip(*stems, strict=True)):
        columns += [["/"], *_tokens(segments)] if depth else _tokens(segments)

    pieces, free, open_places = [], [*_PREFIXES], []
    if labelled:
        free.remove("label")
    for index, values in enumerate(columns):
        if len(set(values)) == 1:
            pieces.append(values[0])
            continue
        # The word may stand in the token itself, or before it as in sub-01.
        before = pieces[-2] if len(pieces) > 1 else ""
        field, prefix = _named_field(values, before)
        pieces.append(prefix + ("{" + field + "}" if field in free else "*"))
        if field in free:
            free.remove(field)
        elif not field and not {value.lower() for value in values} <= _SPLITS:
            open_places.append(index)

    def fill(field: str, places: list[int]) -> None:
        if field in free and places:
            pieces[places[0]] = "{" + field + "}"
            open_places.remove(places[0])

    # Classes recur and are mostly words; there are usually fewer of them than of people.
    recurring = [i for i in open_places if len(set(columns[i])) < len(names)]
    words = [i for i in open_places if not any(re.search(r"\d", v) for v in columns[i])]
    fill("label", sorted(words, key=lambda i: (len(set(columns[i])), -i)) or recurring[-1:])
    fill("subject", [i for i in open_places if i in recurring or labelled])
    fill("session", [i for i in open_places if i in recurring])
    return re.sub(r"\*(?:[-_. ]\*)+", "*", "".join(pieces)) + ending


def _tokens(segments: Sequence[str]) -> list[Sequence[str]]:
    """Split names into columns of words and separators. A name such as hand_open stays whole."""
    rows = [re.split(r"([-_. ])", segment) for segment in segments]
    size = min(map(len, rows))
    for place in sorted(range(0, size, 2), key=lambda i: not _varies_in_words(rows, i)):
        merged = [
            [*row[:place], "".join(row[place:end]), *row[end:]]
            for row in rows
            for end in [place + len(row) - size + 1]
        ]
        columns: list[Sequence[str]] = list(zip(*merged, strict=True))
        if all(len(set(marks)) == 1 for marks in columns[1::2]):
            return columns
    return [segments]


def _varies_in_words(rows: list[list[str]], place: int) -> bool:
    return len({row[place] for row in rows}) > 1 and all(row[place].isalpha() for row in rows)


def _named_field(values: Sequence[str], before: str) -> tuple[str, str]:
    """Find the field that a word such as "sub" announces, and the word if it is a prefix."""
    for field, words in _PREFIXES.items():
        found = Counter(m[0] for v in values if (m := re.match(f"(?:{words})(?=.)", v, re.I)))
        if found and found.most_common(1)[0][1] >= 0.9 * len(values):
            return field, found.most_common(1)[0][0]
        if re.fullmatch(words, before, re.IGNORECASE):
            return field, ""
    return "", ""
