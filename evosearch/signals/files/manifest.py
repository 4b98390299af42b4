"""Read a manifest, which is a table with a row for each file."""

from pathlib import Path

from evosearch.errors import InputError
from evosearch.signals.files.patterns import FIELDS, DataFile, match_pattern
from evosearch.signals.files.side_tables import read_side_table
from evosearch.signals.limits import MAX_FILES
from evosearch.signals.names import as_names, key, natural
from evosearch.study.file import absolute

_SYNONYMS = {"file": "path", "filename": "path", "class": "label", "participant": "subject"}


def read_manifest(path: Path, encoding: str | None = None) -> list[DataFile]:
    """List the files of a table with the column `path` and any of the fields of a pattern."""
    table = read_side_table(
        path,
        encoding,
        lambda cells: "path" in _columns(cells),
        "has no column 'path'. Give it the header path,subject,session,label.",
    )
    header = _columns(table.header)
    known = [name for name in header if name in ("path", *FIELDS)]
    if len(set(known)) < len(known):
        raise InputError(f"{path}: a column comes twice in its header. Remove one.")
    if len(table.rows) > MAX_FILES:
        raise InputError(f"{path} lists more than {MAX_FILES:,} files. Use fewer.")
    entries: dict[Path, DataFile] = {}
    for number, cells in table.rows.items():
        where, row = f"{path}, line {number}", dict(zip(header, cells, strict=False))
        for column in ("path", *FIELDS):
            if column in header and column != "session" and not as_names(row.get(column, ""))[0]:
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


def _columns(cells: list[str]) -> list[str]:
    names = [key(cell) for cell in cells]
    return [name if _SYNONYMS.get(name) in names else _SYNONYMS.get(name, name) for name in names]
