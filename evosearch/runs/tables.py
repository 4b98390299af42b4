"""CSV tables in which the user's text stays text when a spreadsheet opens them."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from evosearch.runs.files import write_file

Row = Mapping[str, Any]
_FORMULA = re.compile(r"\s*[=+\-@']|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?([eE][+-]?\d+)?")


def write_table(path: Path, rows: Iterable[Row]) -> None:
    """Write rows as CSV, under the first row's keys.

    Text that a spreadsheet could take for a formula gets a `'` in front.
    """
    lines, columns = [], None
    for row in rows:
        if columns is None:
            columns = list(row)
            lines.append(table_line(columns))
        lines.append(table_line(map(row.get, columns)))
    write_file(path, "".join(lines))


def table_line(cells: Iterable[Any]) -> str:
    """Give one line of such a table."""
    text = io.StringIO()
    csv.writer(text).writerow(map(_cell, cells))
    return text.getvalue()


def read_table(path: Path) -> list[dict[str, str]]:
    """Read the cells as text, as they were before `write_table`. A missing file has no rows."""
    if not path.exists():
        return []
    with path.open(encoding="utf-8-sig", newline="") as file:
        lines = [[cell.removeprefix("'") for cell in line] for line in csv.reader(file)]
    return [dict(zip(lines[0], line, strict=False)) for line in lines[1:]]


def _cell(value: Any) -> Any:
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return "'" + value
    return value
