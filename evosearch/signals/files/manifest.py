"""Read a manifest, which is a table with a row for each file."""

import csv
from pathlib import Path

from evosearch.errors import InputError
from evosearch.signals.files.patterns import FIELDS, DataFile, match_pattern
from evosearch.signals.limits import MAX_FILES
from evosearch.signals.names import as_names, key, natural
from evosearch.study.file import absolute
from evosearch.text import read_encoded

_SYNONYMS = {"file": "path", "filename": "path", "class": "label", "participant": "subject"}


def read_manifest(path: Path, encoding: str | None = None) -> list[DataFile]:
    """List the files of a table with the column `path` and any of the fields of a pattern."""
    lines = read_encoded(path, encoding)[0].split("\n")
    if len(lines) > MAX_FILES:
        raise InputError(f"{path} lists more than {MAX_FILES:,} files. Use fewer.")
    start, delimiter, header = _header(path, lines)
    entries: dict[Path, DataFile] = {}
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = _cells(line, delimiter)
        if not any(cells) or (cells[0].startswith(("#", "```")) and not any(cells[1:])):
            continue
        where, row = f"{path}, line {number}", dict(zip(header, cells, strict=False))
        if any(cells[len(header) :]):
            raise InputError(
                f"{where}: more cells than columns. Quote any that hold '{delimiter}'."
            )
        for column in ("path", *FIELDS):
            if column in header and column != "session" and not row.get(column):
                raise InputError(f"{where}: the {column} is empty. Fill it in, or remove the row.")
        try:
            found = match_pattern(absolute(row["path"], path.parent))
        except InputError as error:
            raise InputError(f"{where}: {str(error).replace('study', 'manifest')}") from None
        for entry in found:
            if entry.path in entries:
                raise InputError(f"{where}: {entry.path.name} is listed twice. Remove one row.")
            inside = entry.path.is_relative_to(path.parent)
            name = entry.path.relative_to(path.parent) if inside else entry.path
            facts = {f: str(as_names(row.get(f) or getattr(entry, f))[0]) for f in FIELDS}
            entries[entry.path] = DataFile(entry.path, name.as_posix(), **facts)
    if not entries:
        raise InputError(f"{path} lists no files. Add a row for each recording.")
    return sorted(entries.values(), key=lambda entry: natural(entry.name))


def _header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines[:100]):
        for delimiter in ",;\t| ":
            names = [key(cell) for cell in _cells(line, delimiter)]
            names = [
                name if _SYNONYMS.get(name) in names else _SYNONYMS.get(name, name)
                for name in names
            ]
            known = [name for name in names if name in ("path", *FIELDS)]
            if "path" in names and (delimiter != " " or known == names):
                if len(set(known)) < len(known):
                    raise InputError(f"{path}, line {index + 1}: a column comes twice. Remove one.")
                return index, delimiter, names
    raise InputError(f"{path} has no column 'path'. Give it the header path,subject,session,label.")


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]
