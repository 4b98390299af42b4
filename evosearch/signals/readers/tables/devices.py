"""Add what the text exports of OpenBCI, BrainFlow, Emotiv and Mind Monitor leave unsaid."""

import re
from dataclasses import replace

from evosearch.signals.channels.values import is_dated
from evosearch.signals.names import key
from evosearch.signals.readers.tables.brainflow import with_board_names
from evosearch.signals.readers.tables.table import Table
from evosearch.signals.recording import numbered

_BAND = re.compile("(delta|theta|alpha|beta|gamma)[ _]", re.IGNORECASE)
_BITALINO_PIN = re.compile(r"[IO][1-4]|DI")
_OPENBCI_COUNTS = (16, 8, 4)


def recognise(table: Table, preamble: str) -> Table:
    """Complete a table from what is known of the device that wrote it."""
    if not table.header:
        is_openbci = "openbci" in preamble.lower()
        return _openbci(table, preamble) if is_openbci else with_board_names(table)
    raw = {name: name[4:] for name in table.header if re.match("(?i)raw[ _]", name)}
    bands = tuple(name for name in table.header if _BAND.match(name))
    if raw and bands:  # Mind Monitor
        header = tuple(raw.get(name, name) for name in table.header)
        return replace(table, header=header, signal=tuple(raw.values()), features=bands)
    if table.header[0] == "nSeq":  # BITalino, whose pins are named like electrodes
        return replace(
            table, signal=tuple(n for n in table.header if not _BITALINO_PIN.fullmatch(n))
        )
    return _with_joined_stamps(table)


def _openbci(table: Table, preamble: str) -> Table:
    """Name an index, the board's channels, any motion or auxiliary columns, and the time."""
    frame, width = table.frame, table.frame.shape[1]
    numeric = sum(frame[c].dtype.kind in "if" and not is_dated(frame[c]) for c in range(1, width))
    stated = re.search(r"channels\W*(\d+)", preamble, re.IGNORECASE)
    count = (
        int(stated[1]) if stated else next((n for n in _OPENBCI_COUNTS if n <= numeric), numeric)
    )
    exg = tuple(f"EXG Channel {number}" for number in range(count))
    rest = list(numbered(width - count - 1, "aux"))
    if rest and is_dated(frame[width - 1]):
        rest[-1] = "timestamp"
    return replace(table, header=("index", *exg, *rest)[:width], signal=exg)


def _with_joined_stamps(table: Table) -> Table:
    """Join Emotiv's two columns of whole seconds and of milliseconds within the second."""
    names = list(map(key, table.header))
    if not {"timestamps", "timestampms"} <= set(names):
        return table
    seconds, millis = names.index("timestamps"), names.index("timestampms")
    frame, header = table.frame.copy(deep=False), list(table.header)
    if {frame[seconds].dtype.kind, frame[millis].dtype.kind} - {"i", "f"} or frame[
        millis
    ].max() > 1000:
        return table
    frame[seconds] = frame[seconds] + frame[millis] / 1000
    header[millis] = "other " + header[millis]
    return replace(table, frame=frame, header=tuple(header))
