"""The tables that commands write, which must never replace a recording."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from evosearch.errors import InputError
from evosearch.export.reading import reference_files
from evosearch.runs import write_table


def save_table(
    table: pd.DataFrame, out: Path, kind: str, file: Path, reference: Sequence[str] = ()
) -> None:
    """Write a table that was computed from `file`. It replaces only a table that begins alike."""
    header = "start,label," if kind == "predictions" else f"{table.columns[0]},"
    check_table(out, header, kind, [file], reference)
    write_table(out, (dict(zip(table.columns, row, strict=True)) for row in table.to_numpy()))


def check_table(
    out: Path, header: str, kind: str, files: Sequence[Path], reference: Sequence[str]
) -> None:
    """Refuse to write over an input, or over anything that does not begin with this header."""
    inputs = [path.resolve() for path in (*files, *reference_files(reference))]
    if out.is_dir() or out.resolve() in inputs or not _begins_with(out, header.encode()):
        raise InputError(f"{out} exists, and is not a table of {kind}. Choose another --out.")


def _begins_with(path: Path, header: bytes) -> bool:
    """Check a file's first bytes. An absent or empty file passes."""
    if not path.is_file():
        return True
    with path.open("rb") as file:
        return file.read(len(header)) in (header, b"")
