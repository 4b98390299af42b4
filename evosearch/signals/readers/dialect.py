"""How a text table is written: its delimiter, its decimal mark, and where its header is."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from evosearch.errors import InputError
from evosearch.signals.limits import MAX_COLUMNS
from evosearch.signals.recording import UNITS

MISSING = ("", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "?")
_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?|[-+]?[iI]nf")
_UNITS = {*UNITS, "s", "sec", "ms", "us", "μs", "ns", "g", "-", ""}


@dataclass(frozen=True)
class Dialect:
    """Lines are counted among those that are not blank."""

    delimiter: str  # " " stands for any run of spaces and tabs
    decimal: str
    header: tuple[str, ...]  # empty where there is none
    first_row: int


def is_comment(line: str) -> bool:
    """Whether a line is a remark rather than a row."""
    return line.startswith(("#", "%", "//", '"#', '"%')) and not line.startswith("#N/A")


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, trimmed."""
    if delimiter == " ":
        line = " ".join(line.split())
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def sniff(lines: list[str]) -> Dialect:
    """The dialect, judged by rows from the later part of the file, well below any title."""
    later = lines[len(lines) // 2 :]
    sample = [line for line in later[:: max(1, len(later) // 40)] if not is_comment(line)]
    if sample and max(map(len, sample)) > 40 * MAX_COLUMNS:
        raise InputError(f"its lines are too long for a table of up to {MAX_COLUMNS:,} columns.")
    delimiter = max("\t;,| ", key=lambda mark: _score([split(line, mark) for line in sample[:12]]))
    rows = [split(line, delimiter) for line in sample]
    if delimiter == "," and _one_column_with_decimal_commas(lines):
        delimiter, rows = ";", [[line.strip()] for line in sample]
    numbers = [cell for row in rows for cell in row if _NUMBER.fullmatch(cell)]
    if not numbers:
        raise InputError("it holds no rows of numbers. Check that it is a recording.")
    if max(map(len, rows)) > MAX_COLUMNS:
        raise InputError(f"it has more than {MAX_COLUMNS:,} columns. Put the samples in rows.")
    commas, points = (sum(mark in cell for cell in numbers) for mark in ",.")
    header, first_row = _find_header(lines, delimiter, rows)
    return Dialect(delimiter, "," if commas > points else ".", tuple(header), first_row)


def _score(rows: list[list[str]]) -> tuple[int, int]:
    """The right delimiter frees the most numbers, and leaves the fewest other scraps."""
    cells = [cell for row in rows for cell in row]
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    return numbers, numbers - len(cells)


def _one_column_with_decimal_commas(lines: list[str]) -> bool:
    """`1,5` alone is one number, under a header of one name."""
    pairs = all(re.fullmatch(r"-?\d+(,\d+)?", line.strip()) for line in lines[1:200])
    return pairs and "," not in lines[0] and not is_comment(lines[0])


def _find_header(lines: list[str], delimiter: str, rows: list[list[str]]) -> tuple[list[str], int]:
    tally = Counter(i for row in rows for i, cell in enumerate(row) if _NUMBER.fullmatch(cell))
    numeric = {index for index, count in tally.items() if count >= max(tally.values()) / 2}
    width = Counter(map(len, rows)).most_common(1)[0][0]

    def is_row(cells: list[str]) -> bool:
        if len(cells) <= max(numeric) / 2 or _counts_up(cells):
            return False
        filled = [cells[i] for i in numeric if i < len(cells) and cells[i] not in MISSING]
        if not filled:  # an event, unless it is a title that a spreadsheet padded with delimiters
            return cells[0][:1].isdigit() and any(cells[1:])
        found = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
        return found > len(filled) / 2 and (found > 1 or cells[0][:1].isdigit() or width < 3)

    above: list[list[str]] = []
    for index, line in enumerate(lines[:2000]):
        if is_comment(line):
            cells = split(line.lstrip("#%/ "), delimiter)
            named = above and len(above[-1]) == width and all(above[-1])
            if len(cells) == width > 1 and all(cells) and delimiter != " " and not named:
                above.append(cells)  # as numpy.savetxt writes a header
        elif is_row(cells := split(line, delimiter)) and not _is_metadata(
            lines, index, delimiter, width
        ):
            return _names(above, width), index
        else:
            above.append(cells)
    raise InputError(
        "no row of numbers starts in its first 2,000 lines. Remove what is above them."
    )


def _is_metadata(lines: list[str], index: int, delimiter: str, width: int) -> bool:
    """In a narrow table `Rate,256` looks like a row, until the header follows it."""
    if width > 3 or lines[index].lstrip('" ')[:1] in "0123456789-+.,":
        return False
    below = (split(line, delimiter) for line in lines[index + 1 : index + 20])
    return any(len(row) == width and not any(map(_NUMBER.fullmatch, row)) for row in below)


def _counts_up(cells: list[str]) -> bool:
    """Whether these are the numbers that stand in for column names: 0, 1, 2 or 1, 2, 3."""
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    counts = ([str(n + first) for n in range(len(numbers))] for first in (0, 1))
    return (
        len(numbers) >= (3 if len(numbers) == len(cells) else 2)
        and numbers in counts
        and (len(numbers) > 3 or len(numbers) == len(cells) or not cells[0][:1].isdigit())
    )


def _names(above: list[list[str]], width: int) -> list[str]:
    if not above:
        return []
    names = above[-1]
    units = [name.strip("[]()").casefold() for name in names]
    if len(above) > 1 and len(above[-2]) == len(names) and set(units) <= _UNITS:
        pairs = zip(above[-2], units, strict=True)
        return [f"{name} ({unit})" if unit.strip("-") else name for name, unit in pairs]
    is_title = width > 2 and sum(map(bool, names)) == 1
    return [] if is_title else names
