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
    plain = cells.mask(
        cells.str.fullmatch(GROUPED[decimal]), cells.str.replace(_GROUPING[decimal], "", regex=True)
    )
    if decimal == ",":
        # pandas reads a long file in chunks, and has already made numbers of the sound ones.
        texts = column.map(lambda cell: isinstance(cell, str))
        plain = plain.mask(texts, plain.str.translate(str.maketrans(",.", ".,")))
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
