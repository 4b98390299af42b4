"""Convert the cells of a table to numbers and times, or name the line where that fails."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evosearch.errors import InputError
from evosearch.signals.domain import Rows
from evosearch.signals.readers.tables.dialect import GROUPED, MISSING

_GROUPING = {".": "[, ']", ",": "[. ']"}
_TIME_OF_DAY = r"(?:(\d+):)?(\d{1,2}):(\d\d(?:\.\d+)?)"


def holds_numbers(column: pd.Series, decimal: str) -> bool:
    """Whether a column is meant as numbers, even if some of its cells are spoilt."""
    if column.dtype.kind in "iufbMm":
        return column.dtype.kind in "iuf"
    cells = column.dropna()[:1000].astype(str)
    return bool(cells.str.fullmatch(r"\s*[-+(]?[\d.,' ]+([eE][-+]?\d+)?\s*\S{0,2}\s*").mean() > 0.5)


def as_numbers(
    column: pd.Series, name: str, lines: Rows, decimal: str, strict: bool = True
) -> NDArray[np.float64]:
    """Convert a column to numbers. Other cells are refused if `strict`, and else become NaN."""
    if column.dtype.kind in "iufb":
        return np.asarray(column.to_numpy(np.float64, na_value=np.nan))
    cells = column.fillna("").astype(str).str.strip()
    other = ",."[decimal == ","]
    if _has_own_decimal_mark(column, name, decimal, other):
        plain = cells.str.replace(",", ".").mask(cells.str.count("[.,]") > 1, "spoilt")
        return _converted(plain, cells, name, lines, strict)
    plain = cells.mask(
        cells.str.fullmatch(GROUPED[decimal]), cells.str.replace(_GROUPING[decimal], "", regex=True)
    )
    if decimal == ",":
        # pandas reads a long file in chunks, and has already made numbers of the sound ones.
        texts = column.map(lambda cell: isinstance(cell, str))
        plain = plain.mask(texts, plain.str.translate(str.maketrans(",.", ".,")))
    return _converted(plain, cells, name, lines, strict)


def _has_own_decimal_mark(column: pd.Series, name: str, decimal: str, other: str) -> bool:
    """Tell whether a column's decimal mark is the `other` one. Refuse it if nothing can tell."""
    cells = column.dropna()[:20_000]
    texts = cells[cells.map(lambda cell: isinstance(cell, str))].astype(str).str.strip()
    marked = texts[texts.str.fullmatch(rf"[-+]?\d*[{other}]\d+([eE][-+]?\d+)?")]
    surely_grouped = rf"\d[{other}]\d{{3}}[.,]\d"
    if marked.empty or texts.str.contains(surely_grouped).any():
        return False
    has_usual_mark = texts.str.contains(rf"\d[{decimal}]\d").mean() > 0.02
    if not marked.str.fullmatch(GROUPED[decimal]).all():
        return not has_usual_mark  # a column with both marks is refused at its first odd cell
    if not has_usual_mark and len(marked) < 0.98 * len(cells):
        return False  # whole numbers, of which those above 999 are grouped
    raise InputError(
        f"column '{name}' has numbers such as '{marked.iloc[0]}', where '{other}' may be a decimal "
        f"mark or may group thousands, and the table's other decimal marks are '{decimal}'. Save "
        "it with one decimal mark and no grouping."
    )


def _converted(
    plain: pd.Series, cells: pd.Series, name: str, lines: Rows, strict: bool
) -> NDArray[np.float64]:
    values = pd.to_numeric(plain, errors="coerce").to_numpy(np.float64, na_value=np.nan)
    spoilt = np.isnan(values) & ~cells.isin(MISSING).to_numpy()
    if strict and spoilt.any():
        raise _refuse(cells, spoilt, name, lines, "a plain number")
    return np.asarray(values)


def as_stamps(
    column: pd.Series, name: str, lines: Rows, decimal: str
) -> tuple[NDArray[np.float64], bool]:
    """Convert a time column to numbers, and tell whether they are seconds taken from dates."""
    if holds_numbers(column, decimal):
        return as_numbers(column, name, lines, decimal), False
    if column.dtype.kind == "m":
        return column.dt.total_seconds().to_numpy(), True
    if column.dtype.kind == "M":
        return (column - column.min()).dt.total_seconds().to_numpy(), True
    cells = column.fillna("").astype(str).str.strip().str.replace(r"(?<=:\d\d),", ".", regex=True)
    if cells[:100].str.fullmatch(_TIME_OF_DAY).mean() > 0.5:
        parts = cells.str.extract(f"^{_TIME_OF_DAY}$").astype(float)
        seconds = (parts[0].fillna(0) * 3600 + parts[1] * 60 + parts[2]).to_numpy()
        # Midnight, or the full hour where a spreadsheet has kept only minutes and seconds.
        turn = 86400 if parts[0].notna().any() else 3600
        seconds = seconds + turn * np.r_[0, np.cumsum(np.diff(seconds) < -0.9 * turn)]
    else:
        seconds = _dates(cells)
    if (spoilt := np.isnan(seconds) & (cells != "").to_numpy()).any():
        raise _refuse(cells, spoilt, name, lines, "a time such as 2024-01-31 12:00:00.250")
    return seconds, True


def _dates(cells: pd.Series) -> NDArray[np.float64]:
    """Convert dates to seconds. Of day-first and month-first, the shorter span is taken."""
    dates = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True)
    if dates.isna().mean() > 0.5:
        even = cells.str.replace(r"(:\d\d:\d\d)(?![.\d])", r"\1.0", regex=True)
        readings = [
            pd.to_datetime(even, errors="coerce", utc=True, dayfirst=first)
            for first in (True, False)
        ]
        dates = min(readings, key=lambda found: (found.isna().sum(), found.max() - found.min()))
    return np.asarray((dates - dates.min()).dt.total_seconds().to_numpy())


def _refuse(
    cells: pd.Series, spoilt: NDArray[np.bool_], name: str, lines: Rows, kind: str
) -> InputError:
    row = int(spoilt.argmax())
    return InputError(
        f"line {lines[row]}, column '{name}': '{cells.iloc[row][:40]}' is not {kind}. "
        "Mend or empty the cell."
    )
