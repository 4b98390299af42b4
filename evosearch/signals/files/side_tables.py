"""Read the small tables that go with recordings, such as manifests and lists of events."""

import csv
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from evosearch.errors import InputError
from evosearch.signals.files.spreadsheets import sheet_lines
from evosearch.text import read_encoded

_MOST_ABOVE = 100
_MISSING = ("", "n/a", "na", "nan", "null", "#n/a")


@dataclass(frozen=True)
class SideTable:
    """The header of a table, and the cells of each row by its line number."""

    path: Path
    header: list[str]
    rows: dict[int, list[str]]

    def cells(self, column: int) -> list[str]:
        """Return the text of one column."""
        return [row[column] if column < len(row) else "" for row in self.rows.values()]

    def where(self, kept: Iterable[bool]) -> Self:
        """Keep the rows for which `kept` is true."""
        return replace(self, rows=dict(compress(self.rows.items(), kept)))

    def numbers(self, column: int) -> NDArray[np.float64]:
        """Convert a column with decimal points or commas to numbers. An empty cell is NaN."""
        cells = [cell.replace("−", "-") for cell in self.cells(column)]
        marks = {mark for cell in cells for mark in ",." if mark in cell}
        # In 987 and 1,234 the mark may group thousands, unless another cell shows that it does not.
        may_group = any(re.fullmatch(r"\d{3}", cell) for cell in cells) and all(
            re.fullmatch(r"\d{1,3}|[1-9]\d{0,2}(,\d{3})+", cell) for cell in cells if cell
        )
        values = []
        for line, cell in zip(self.rows, cells, strict=True):
            plain = cell if len(marks) > 1 or may_group else cell.replace(",", ".")
            try:
                values.append(np.nan if cell.casefold() in _MISSING else float(plain))
            except ValueError:
                raise InputError(
                    f"{self.path}, line {line}, column '{self.header[column]}': '{cell[:40]}' is "
                    "not a plain number. Write it with a decimal point and no grouping."
                ) from None
        return np.array(values)


def read_side_table(
    path: Path, encoding: str | None, is_header: Callable[[list[str]], bool], complaint: str
) -> SideTable:
    """Read the rows below the first line that `is_header`, or refuse with the `complaint`."""
    is_sheet = path.suffix.lower() == ".xlsx"
    lines = sheet_lines(path) if is_sheet else read_encoded(path, encoding)[0].split("\n")
    found = _find_header(lines, is_header)
    if found is None:
        raise InputError(f"{path} {complaint}")
    start, delimiter, header = found
    rows = {}
    for number, line in enumerate(lines[start + 1 :], start + 2):
        cells = _cells(line, delimiter)
        is_remark = any(cells) and cells[0].startswith(("#", "```")) and not any(cells[1:])
        if not any(cells) or is_remark or cells == header:
            continue
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {number}: more cells than columns. "
                f"Quote any that hold '{delimiter}'."
            )
        rows[number] = cells
    return SideTable(path, header, rows)


def _find_header(
    lines: list[str], is_header: Callable[[list[str]], bool]
) -> tuple[int, str, list[str]] | None:
    for index, line in enumerate(lines[:_MOST_ABOVE]):
        below = next((other for other in lines[index + 1 : index + 9] if other.strip()), line)
        # A line that begins with a tab has a first column without a name, as pandas writes it.
        for delimiter in "\t,;| " if line.startswith("\t") else ",;\t| ":
            cells = _cells(line.lstrip("# "), delimiter)
            # A title is also words between spaces, but the next line does not have as many.
            if is_header(cells) and (delimiter != " " or len(_cells(below, " ")) == len(cells)):
                return index, delimiter, cells
    return None


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        line = line.strip() if delimiter == " " else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]
