"""Open a sheet of an Excel workbook as lines of text, which are then read like any table."""

import zipfile
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from evosearch.errors import InputError, suggest
from evosearch.extras import require
from evosearch.signals.limits import require_memory

_FEWEST_ROWS = 50  # a sheet with fewer rows of numbers holds notes or a summary


def sheet_lines(path: Path, name: str | None = None) -> list[str]:
    """Return the rows of a sheet with tabs between the cells. `name` chooses among several."""
    openpyxl = require("openpyxl", "formats")
    if not zipfile.is_zipfile(path):
        raise InputError(f"{path}: it is not an .xlsx workbook, or is cut short. Save it again.")
    with zipfile.ZipFile(path) as bundle:
        require_memory(2.0 * sum(item.file_size for item in bundle.infolist()), "unpacking it")
    with path.open("rb") as file:
        try:
            rows = _rows(openpyxl.load_workbook(file, read_only=True, data_only=True), name)
        except InputError:
            raise
        except Exception as error:  # openpyxl passes on whatever its parsers raise
            raise InputError(f"{path}: the workbook is damaged ({error}). Save it again.") from None
    width = max(map(len, rows), default=0)
    return ["\t".join([*map(_text, row), *[""] * (width - len(row))]) for row in rows]


def _rows(book: Any, name: str | None) -> list[tuple[Any, ...]]:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # some programs state a size that is too small
    names = [name] if name else [n for n in sheets if _holds_data(sheets[n])] or [*sheets][:1]
    if len(names) != 1 or names[0] not in sheets:
        raise InputError(f"set variable to the sheet to use. {suggest(name or '', sheets)}")
    return list(sheets[names[0]].iter_rows(values_only=True))


def _holds_data(sheet: Any) -> bool:
    rows = islice(sheet.iter_rows(values_only=True), 4 * _FEWEST_ROWS)
    return sum(any(isinstance(cell, int | float) for cell in row) for row in rows) >= _FEWEST_ROWS


def _text(cell: Any) -> str:
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())
