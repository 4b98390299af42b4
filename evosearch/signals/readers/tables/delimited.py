"""Text tables, in whatever dialect they were saved."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from evosearch.errors import InputError
from evosearch.signals.channels.roles import role_of
from evosearch.signals.domain import Rows
from evosearch.signals.limits import MAX_TEXT_BYTES
from evosearch.signals.readers.tables.cells import as_numbers, holds_numbers
from evosearch.signals.readers.tables.devices import recognise
from evosearch.signals.readers.tables.dialect import MISSING, Dialect, is_comment, sniff, split
from evosearch.signals.readers.tables.header import Header, names_in_metadata, stated_rate
from evosearch.signals.readers.tables.preambles import asks_by_number, known_preamble
from evosearch.signals.readers.tables.sensor_clocks import sensor_clocks
from evosearch.signals.readers.tables.table import Table, to_recordings
from evosearch.signals.recording import Recording
from evosearch.study.data import DomainSettings
from evosearch.text import FALLBACK, read_encoded

_BLANK = re.compile(r'[\s,;|"]*|```\w*')
_SUMMARY = re.compile("totals?|sum|mean|average", re.IGNORECASE)


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read the recordings of a text table."""
    text, used = read_encoded(path, settings.encoding, MAX_TEXT_BYTES)
    lines = text.replace("−", "-").replace("\xa0", " ").split("\n")
    del text
    table = read_lines(lines, settings)
    if used == FALLBACK and not settings.encoding:
        note = "it is not Unicode and was read as Windows-1252; set encoding if names look wrong"
        table = replace(table, notes=(*table.notes, note))
    return to_recordings(table, settings)


def read_lines(lines: list[str], settings: DomainSettings) -> Table:
    """Parse lines as a table, named by its header, its preamble or its device. Empties `lines`."""
    numbers = [number for number, line in enumerate(lines, 1) if not _BLANK.fullmatch(line)]
    lines[:] = [lines[number - 1] for number in numbers]
    rate = None
    if known := known_preamble(lines, settings):
        header, first, stop, rate = known
        del lines[stop:]
        dialect = replace(sniff(lines[first:], header), first_row=first)
    else:
        dialect = sniff(lines)

    above = lines[: dialect.first_row]
    repeated = set(above)  # files that were joined end to end repeat their header
    kept = [
        index
        for index in range(dialect.first_row, len(lines))
        if not (is_comment(lines[index]) or lines[index] in repeated)
    ]
    while len(kept) > 1 and _is_footer(lines[kept[-1]], dialect):
        kept.pop()
    rows, places = [lines[index] for index in kept], np.array(numbers)[kept]
    lines.clear()
    del numbers, kept

    if not asks_by_number(settings):
        dialect = _with_listed_names(dialect, above, rows[0])
    frame, names = _parse(rows, places, dialect)
    preamble, rates = "\n".join(above), dialect.header.rates
    clocks = sensor_clocks(frame, names, rates, places, dialect.decimal)
    rate = rate or next(filter(None, rates), None) or stated_rate(preamble)
    return recognise(Table(frame, names, places, dialect.decimal, rate, clocks=clocks), preamble)


def _with_listed_names(dialect: Dialect, above: list[str], row: str) -> Dialect:
    """Take the names from a line of metadata, if no header row gives each column one."""
    width = len(split(row.rstrip(dialect.delimiter + " "), dialect.delimiter))
    names = dialect.header.names
    if len(names) >= width and not re.search(r"[:=]|^[{]", names[0]):
        return dialect
    if listed := names_in_metadata(above, width):
        return replace(dialect, header=Header(listed))
    return dialect


def _is_footer(line: str, dialect: Dialect) -> bool:
    """Tell whether a line below the data is a remark or a row of totals."""
    cells = [cell for cell in split(line, dialect.delimiter) if cell not in MISSING] or ["0"]
    return bool(_SUMMARY.fullmatch(cells[0])) or all(cell[0].isalpha() for cell in cells)


def _parse(rows: list[str], places: Rows, dialect: Dialect) -> tuple[pd.DataFrame, tuple[str, ...]]:
    delimiter, header = dialect.delimiter, dialect.header.names
    widths = np.array(
        [
            len(split(row, delimiter))
            if delimiter == " " or '"' in row
            else row.count(delimiter) + 1
            for row in rows
        ]
    )
    usual, widest = int(np.bincount(widths).argmax()), int(widths.max())

    def refuse(row: int, mend: str) -> InputError:
        expected = len(header) or usual
        return InputError(f"line {places[row]} has {widths[row]} cells, not {expected}. {mend}")

    shifted = "Look for a stray delimiter, or for decimal commas in a comma-separated file."
    if widest > max(len(header), usual) + 16:
        raise refuse(int(widths.argmax()), shifted)
    frame = pd.read_csv(
        io.BytesIO("\n".join(rows).encode()),
        sep=r"\s+" if delimiter == " " else delimiter,
        names=range(max(widest, len(header))),
        header=None,
        decimal=dialect.decimal,
        skipinitialspace=True,
        na_values=MISSING,
        keep_default_na=False,
    )
    if len(frame) != len(rows):
        odd = next((index for index, row in enumerate(rows) if row.count('"') % 2), 0)
        raise InputError(f"line {places[odd]} opens a quote that it does not close. Mend it.")

    for column in frame.select_dtypes(exclude=["number", "bool"]):
        if holds_numbers(cells := frame[column], dialect.decimal):  # with grouped thousands
            name = header[column] if column < len(header) else str(column + 1)
            values = as_numbers(cells, name, places, dialect.decimal, strict=False)
            frame[column] = values if np.isfinite(values).sum() == cells.count() else cells

    filled = frame.notna().to_numpy()
    one_over = len(header) == widest - 1 and filled[:, -1].all()
    if one_over and np.array_equal(frame[0], np.arange(len(frame)) + 1):
        header = ("index", *header)  # R numbers the rows, and gives that column no name
    named = len(header) or usual
    needed = np.flatnonzero(filled[:, :named].mean(axis=0) > 0.5).max(initial=0) + 1
    # The columns of a slower sensor end early, and some programs then write no delimiters.
    has_clocks = len(set(dialect.header.rates)) > 1 or [*map(role_of, header)].count("time") > 1
    if (widths < needed).any() and not (has_clocks and (widths < needed)[-2:].all()):
        raise refuse(int((widths < needed).argmax()), "It is cut short; mend or remove it.")
    for column in range(named, widest):
        # Beyond the header only a marker may stand: text, or a few values on every later row.
        values, first = frame[column].dropna(), int(filled[:, column].argmax())
        steady = filled[first:, column].all() and 1 < len(values) > 4 * values.nunique()
        if len(values) and values.dtype.kind in "if" and not steady:
            raise refuse(first, shifted)
    count = max(np.flatnonzero(filled.any(axis=0)).max(initial=0) + 1, len(header))
    names = (*header, *["marker"] * (count - len(header))) if header else ()
    return frame.iloc[:, :count], names
