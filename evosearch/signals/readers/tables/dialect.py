"""How a text table is written: its delimiter, its decimal mark, and where its header is."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from evosearch.errors import InputError
from evosearch.signals.channels.roles import role_of
from evosearch.signals.limits import MAX_COLUMNS
from evosearch.signals.readers.tables.header import Header, read_header

MISSING = ("", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL")
# Numbers with their thousands grouped, by decimal mark.
GROUPED = {
    ".": r"[-+]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?",
    ",": r"[-+]?[1-9]\d{0,2}(?:[. ']\d{3})+(?:,\d*)?",
}
_PLAIN = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?|[-+]?[iI]nf"
_is_number = re.compile("|".join([_PLAIN, *GROUPED.values()])).fullmatch
_is_ambiguous = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}").fullmatch
_COMMENT = re.compile(r'"?(#(?!N/A|[A-Z/0]+[!?])|%|//)')  # but not a spreadsheet's #DIV/0!
_MOST_ABOVE = 2000

Cells = list[str]


@dataclass(frozen=True)
class Dialect:
    """How a table is written. `first_row` counts the lines that are not blank."""

    delimiter: str  # " " stands for any run of spaces and tabs
    decimal: str
    header: Header
    first_row: int


def is_comment(line: str) -> bool:
    """Whether a line is a remark rather than a row."""
    return _COMMENT.match(line) is not None


def split(line: str, delimiter: str) -> Cells:
    """The cells of a line, trimmed."""
    if delimiter == " ":
        line = " ".join(line.split())
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def sniff(lines: list[str], header: Header | None = None) -> Dialect:
    """Detect the dialect from the later rows. If the `header` is given, all lines are rows."""
    later = lines[len(lines) // 2 :]
    sample = [line for line in later[:: max(1, len(later) // 40)] if not is_comment(line)]
    if sample and max(map(len, sample)) > 40 * MAX_COLUMNS:
        raise InputError(f"its lines are too long for a table of up to {MAX_COLUMNS:,} columns.")
    delimiter = _delimiter(sample[:12])
    if delimiter == "," and not header and _one_column_with_decimal_commas(lines):
        delimiter = ";"
    rows = [split(line, delimiter) for line in sample]
    numbers = [cell for row in rows for cell in row if _is_number(cell)]
    if not numbers:
        raise InputError("it holds no rows of numbers. Check that it is a recording.")
    if max(map(len, rows)) > MAX_COLUMNS:
        raise InputError(f"it has more than {MAX_COLUMNS:,} columns. Put the samples in rows.")
    header, first_row = (header, 0) if header else _find_header(lines, delimiter, rows)
    return Dialect(delimiter, _decimal(numbers, delimiter), header, first_row)


def _delimiter(sample: list[str]) -> str:
    """Choose the delimiter that frees the most numbers, and leaves the fewest other scraps."""
    scores = {}
    for mark in "\t;,| ":
        cells = [cell for line in sample for cell in split(line, mark)]
        numbers = sum(bool(_is_number(cell)) for cell in cells)
        scores[mark] = (numbers, numbers - len(cells))
    if any(scores[m][0] > -scores[m][1] and all(m in line for line in sample) for m in "\t;"):
        del scores[" "], scores[","]  # these are then inside the numbers
    return max(scores, key=lambda mark: scores[mark])


def _decimal(numbers: list[str], delimiter: str) -> str:
    """Choose the decimal mark by the numbers that, unlike `1,234`, can be read only one way."""
    votes = Counter[str]()
    for cell in numbers:
        if (marks := re.findall("[.,]", cell)) and not _is_ambiguous(cell):
            votes[marks[-1] if marks.count(marks[-1]) == 1 else ".,"[marks[-1] == "."]] += 1
    doubtful = next((cell for cell in numbers if _is_ambiguous(cell)), None)
    if votes or doubtful is None:
        return "," if votes[","] > votes["."] else "."
    hundreds = any(re.fullmatch(r"[-+]?\d{3}", cell) for cell in numbers)
    if hundreds and ("," in doubtful or delimiter == ";"):
        raise InputError(
            f"in '{doubtful}' the mark may be a decimal one or may group thousands. "
            "Save the table without grouping, and with decimal points."
        )
    return doubtful[-4]


def _one_column_with_decimal_commas(lines: list[str]) -> bool:
    """Tell whether lines such as `1,5` are single numbers, under a header of one name."""
    pairs = all(re.fullmatch(r"-?\d+(,\d+)?", line.strip()) for line in lines[1:200])
    return pairs and "," not in lines[0] and not is_comment(lines[0])


def _find_header(lines: list[str], delimiter: str, rows: list[Cells]) -> tuple[Header, int]:
    tally = Counter(i for row in rows for i, cell in enumerate(row) if _is_number(cell))
    most = max(tally.values())
    numeric = [index for index, count in tally.items() if count >= most / 2]
    width = Counter(map(len, rows)).most_common(1)[0][0]

    def filled(cells: Cells) -> Cells:
        return [cells[i] for i in numeric if i < len(cells) and cells[i] not in MISSING]

    def is_row(cells: Cells, index: int) -> bool:
        found = sum(bool(_is_number(cell)) for cell in filled(cells))
        if found <= len(filled(cells)) / 2 or _counts_up(cells) or cells[0].endswith(("=", ":")):
            return False
        if _heads_columns(cells, numeric):
            return False
        if found == len(filled(cells)) > max(len(numeric) / 2, 1):
            return True
        # `Rate,256` looks like a row, until a header follows it.
        below = (filled(split(line, delimiter)) for line in lines[index + 1 : index + 30])
        return not any(len(row) == len(numeric) and not any(map(_is_number, row)) for row in below)

    above: list[tuple[int, Cells]] = []
    for index, line in enumerate(lines[:_MOST_ABOVE]):
        cells = split(line.lstrip("#%/ ") if is_comment(line) else line, delimiter)
        if is_comment(line):
            named = above and len(filled(above[-1][1])) == len(numeric)
            if len(cells) == width > 1 and not named and all(map(_is_name, cells)):
                above.append((index, cells))  # as numpy.savetxt writes a header
        elif is_row(cells, index):
            # Between the header and the first samples there may be rows that hold only an event.
            last = max((n for n, (_, row) in enumerate(above) if filled(row)), default=len(above))
            first_row = above[last + 1][0] if last + 1 < len(above) else index
            return read_header([row for _, row in above[: last + 1]], width), first_row
        else:
            above.append((index, cells))
    raise InputError(
        f"no row of numbers is in its first {_MOST_ABOVE:,} lines. Remove the preamble."
    )


def _is_name(cell: str) -> bool:
    return bool(cell) and not _is_number(cell)


def _counts_up(cells: Cells) -> bool:
    """Whether these are the numbers that stand in for column names: 0, 1, 2 or 1, 2, 3."""
    numbers = [cell for cell in cells if _is_number(cell)]
    counts = ([str(n + first) for n in range(len(numbers))] for first in (0, 1))
    return len(numbers) >= (3 if cells[0] else 2) and numbers in counts


def _heads_columns(cells: Cells, numeric: list[int]) -> bool:
    """Tell whether a row of mostly numbers is a header all the same, as in `Frame,3,4,5`."""
    if 0 not in numeric or cells[0] in MISSING or role_of(cells[0]) not in ("time", "other"):
        return False
    return all(cell.isdecimal() for cell in cells if _is_number(cell))
