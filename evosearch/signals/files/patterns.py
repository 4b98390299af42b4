"""Find the files that a pattern matches, with the subject, session and label in their paths."""

import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from evosearch.errors import InputError, suggest
from evosearch.signals.limits import MAX_FILES
from evosearch.signals.names import listing, natural

FIELDS = ("subject", "session", "label")
_WILD = re.compile(r"(\*+|\{\w*(?::[1-9]\d?)?\})")
_TOUCHING = re.compile(r"(?=\{(\w+)\}\{(\w+)\})")
_RUN = r"\d+(?=[^\W\d_])|[^\W\d_]+(?=\d)"  # ends where digits and letters meet
_UNDECODED = re.compile("[\udc80-\udcff]")


@dataclass(frozen=True)
class DataFile:
    """A file to read. What is not known is ""."""

    path: Path
    name: str
    subject: str = ""
    session: str = ""
    label: str = ""
    alias: str = ""  # a shorter name by which the subject may be chosen


def is_file(path: Path) -> bool:
    """Tell whether a path is a file, or a folder that holds one recording, as CTF's `.ds` does."""
    return path.is_file() or (path.suffix.lower() in (".ds", ".mff", ".mefd") and path.is_dir())


def match_pattern(pattern: str, root: Path | None = None) -> list[DataFile]:
    """List the files that match a pattern of `*`, `**` and fields, in natural order.

    A field may state its width, as in `{subject:2}`, and `{number}` matches any digits. Each file
    is named by its path from the last folder before the first wildcard.
    """
    parts = list(Path(pattern).parts)
    if root is None:
        root = Path()
        while len(parts) > 1 and (root / parts[0]).is_dir():
            root /= parts.pop(0)
    if len(parts) == 1 and is_file(root / parts[0]):
        return [DataFile(root / parts[0], parts[0])]
    for field in re.findall(r"\{(\w*)(?::\d+)?\}", "/".join(parts)):
        if field not in (*FIELDS, "number"):
            raise InputError(f"{pattern}: unknown field {{{field}}}. {suggest(field, FIELDS)}")

    found = dict(islice(_walk(root, parts, {}), MAX_FILES + 1))
    if len(found) > MAX_FILES:
        raise InputError(f"{pattern} matches more than {MAX_FILES:,} files. Narrow it.")
    if not found:
        held = listing(f"{p.name}/" if p.is_dir() else p.name for p in _children(root))
        raise InputError(
            f"No file matches {root.joinpath(*parts)}. The folder {root} holds {held or 'nothing'}."
            " Mend the path; a relative one starts at the study's folder."
        )
    entries = [
        DataFile(path, _readable(path.relative_to(root).as_posix()), **fields)
        for path, fields in found.items()
    ]
    return sorted(entries, key=lambda entry: natural(entry.name))


def _walk(
    path: Path, parts: list[str], fields: dict[str, str]
) -> Iterator[tuple[Path, dict[str, str]]]:
    if not parts:
        if is_file(path):
            # A stray space in a name must not make a second person or class.
            yield path, {field: value.strip() for field, value in fields.items()}
    elif parts[0] == "**":
        yield from _walk(path, parts[1:] or ["*"], fields)
        for child in _children(path):
            # A link may lead round in a circle.
            if child.is_dir() and not (child.is_symlink() or is_file(child)):
                yield from _walk(child, parts, fields)
    elif not _WILD.search(parts[0]) and (path / parts[0]).exists():
        yield from _walk(path / parts[0], parts[1:], fields)
    else:
        expression = _expression(parts[0], fields)
        for child in _children(path):
            if match := expression.fullmatch(unicodedata.normalize("NFC", _readable(child.name))):
                _check_divided(child, parts[0], match.groupdict())
                yield from _walk(child, parts[1:], fields | match.groupdict())


def _check_divided(path: Path, part: str, found: dict[str, str]) -> None:
    """Refuse a name in which nothing shows where one field ends and the next begins."""
    for first, second in _TOUCHING.findall(part):
        if first in found and second in found and first != second:
            text = found[first] + found[second]
            if len(text) > 2 and not re.fullmatch(r"\d+\D+|\D+\d+", text):
                raise InputError(
                    f"{path}: nothing shows where {{{first}}} ends and {{{second}}} begins in "
                    f"'{text}'. Give the first its width in characters, as in {{{first}:2}}."
                )


def _readable(name: str) -> str:
    """Read as UTF-8 the bytes of a name that the system's own encoding could not decode."""
    return os.fsencode(name).decode(errors="replace") if _UNDECODED.search(name) else name


def _expression(part: str, fields: dict[str, str]) -> re.Pattern[str]:
    """Translate one part of a pattern to a regular expression. A repeated field must agree."""
    pieces: list[str] = []
    tokens, named = _WILD.split(unicodedata.normalize("NFC", part)), set()
    for index, token in enumerate(tokens):
        field, _, width = token[1:-1].partition(":")
        if index % 2 == 0:
            pieces.append(re.escape(token))
        elif token[0] == "*":
            pieces.append(".*?")
        elif field == "number":
            pieces.append(rf"\d{{{width}}}" if width else r"\d+")
        elif field in fields:
            pieces.append(re.escape(fields[field]))
        elif field in named:
            pieces.append(f"(?P={field})")
        else:
            # Of the fields, a label is the likeliest to hold the separator, as hand_open does.
            text = ".+" if field == "label" and "*" not in part else ".+?"
            if not tokens[index + 1] and index + 2 < len(tokens):
                text = f"{_RUN}|{text}"
            pieces.append(f"(?P<{field}>{f'.{{{width}}}' if width else text})")
            named.add(field)
    return re.compile("".join(pieces), re.IGNORECASE)


def _children(folder: Path) -> list[Path]:
    """List a folder, without hidden files and those that Excel, macOS and Windows leave."""
    try:
        children = list(folder.iterdir()) if folder.is_dir() else []
    except OSError as error:
        raise InputError(f"Cannot list {folder}: {error.strerror}.") from None
    litter = (".", "~$", "__MACOSX", "Thumbs.db", "desktop.ini")
    kept = (child for child in children if not child.name.startswith(litter))
    return sorted(kept, key=lambda child: natural(child.name))
