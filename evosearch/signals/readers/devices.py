"""What the text exports of OpenBCI, BrainFlow and Mind Monitor leave unsaid."""

import re
from dataclasses import replace

from evosearch.signals.readers.columns import is_counter, is_dated
from evosearch.signals.readers.table import Table
from evosearch.signals.recording import numbered

# BrainFlow writes no header. Its boards differ in width: columns, and the EXG among them.
_BRAINFLOW = {7: 4, 8: 4, 15: 4, 24: 8, 32: 16}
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
    raw = [name for name in table.header if name.upper().startswith("RAW_")]
    if raw and any(name.upper().startswith(("DELTA_", "HSI_")) for name in table.header):
        header = tuple(name[4:] if name in raw else name for name in table.header)
        bands = [name for name in header if re.match("(?i)(delta|theta|alpha|beta|gamma)_", name)]
        return replace(
            table, header=header, signal=tuple(n[4:] for n in raw), features=tuple(bands)
        )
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
    if width > 4 and is_dated(frame[width - 2]) and (width in _BRAINFLOW or is_counter(frame[0])):
        exg = numbered(width - 3)
        header = ("index", *exg, "timestamp", "marker")
        return replace(table, header=header, signal=exg[: _BRAINFLOW.get(width, 0)])
    return table
