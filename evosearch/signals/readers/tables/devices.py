"""What the text exports of OpenBCI, BrainFlow and Mind Monitor leave unsaid."""

import re
from dataclasses import replace

import pandas as pd

from evosearch.signals.readers.tables.columns import is_dated
from evosearch.signals.readers.tables.table import Table
from evosearch.signals.recording import numbered

# BrainFlow writes no header. Its boards differ in width: columns, and the EXG among them.
_BRAINFLOW = {7: 4, 8: 4, 15: 4, 24: 8, 32: 16}
_BAND = re.compile("(delta|theta|alpha|beta|gamma)[ _]", re.IGNORECASE)
_RATE = re.compile(
    r"(?:sampl\w*[ _]*(?:rate|freq\w*)|\bfs\b|\bs?rate\b)\W*(?:hz\W*)?(\d+(?:[.,]\d{1,2}\b|\.\d+)?)"
    r"(?![.,]?\d)\s*(k?)",
    re.IGNORECASE,
)


def recognise(table: Table, above: list[str]) -> Table:
    """The table with what its device, and the lines `above` its rows, tell about it."""
    preamble = "\n".join(above)
    if stated := _RATE.search(preamble):
        table = replace(table, rate=float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1))
    frame, width = table.frame, table.frame.shape[1]
    raw = {name: name[4:] for name in table.header if re.match("(?i)raw[ _]", name)}
    bands = tuple(name for name in table.header if _BAND.match(name))
    if raw and bands:  # Mind Monitor
        header = tuple(raw.get(name, name) for name in table.header)
        return replace(table, header=header, signal=tuple(raw.values()), features=bands)
    if table.header:
        return table
    if "openbci" in preamble.lower():
        stated = re.search(r"channels\W*(\d+)", preamble, re.IGNORECASE)
        count = int(stated[1]) if stated else 8
        exg = tuple(f"EXG Channel {number}" for number in range(count))
        rest = list(numbered(width - count - 1, "aux"))
        if rest and is_dated(frame[width - 1]):
            rest[-1] = "timestamp"
        return replace(table, header=("index", *exg, *rest)[:width], signal=exg)
    for stamps in (width - 2, width - 1) if width > 4 else ():  # the marker may be empty
        if is_dated(frame[stamps]) and _is_package_number(frame[0]):
            exg = numbered(stamps - 1)
            header = ("index", *exg, "timestamp", "marker")[:width]
            return replace(table, header=header, signal=exg[: _BRAINFLOW.get(stamps + 2, 0)])
    return table


def _is_package_number(column: pd.Series) -> bool:
    """Whole numbers from 0 that hardly ever fall, unlike a signal."""
    if column.dtype.kind not in "if":
        return False
    return bool((column % 1 == 0).all() and column.min() >= 0 and (column.diff() < 0).mean() < 0.1)
