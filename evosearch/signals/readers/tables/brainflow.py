"""Name the columns of BrainFlow's files, which have no header, by the layouts of its boards."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from evosearch.signals.channels.values import is_dated
from evosearch.signals.readers.tables.table import Table
from evosearch.signals.recording import numbered


class Board(NamedTuple):
    """The columns of a board, counted from 0. Boards with the same columns share one entry."""

    name: str  # in BrainFlow's BoardIds
    width: int
    exg: range
    package: int = 0
    stamp: int = -2
    marker: int = -1


def _boards(**layouts: tuple[int, int]) -> list[Board]:
    return [Board(name, width, range(1, count + 1)) for name, (width, count) in layouts.items()]


# From BoardShim.get_board_descr of BrainFlow 5.24, against which a test checks every entry. They
# are kept here so that reading a text file does not need BrainFlow's native libraries.
BOARDS = (
    *_boards(CALLIBRI_EEG=(4, 1), GFORCE_DUAL=(5, 2), SYNCHRONI_TRIO_3_CHANNELS=(6, 3)),
    *_boards(MUSE_2016=(7, 4), MUSE_2=(8, 4), MUSE_S_ATHENA=(11, 4), PIEEG=(11, 8)),
    *_boards(BRAINBIT=(12, 4), CROWN=(12, 8), NEUROPAWN_KNIGHT=(13, 8), ANT_NEURO_EE_411=(14, 8)),
    *_boards(GANGLION=(15, 4), AAVAA_V3=(17, 8), ANT_NEURO_EE_213=(22, 16), CYTON=(24, 8)),
    *_boards(GANGLION_WIFI=(25, 4), NTL_WIFI=(25, 8), OB3000_24_CHANNELS=(27, 24), GALEA=(29, 24)),
    *_boards(CYTON_DAISY=(32, 16), ANT_NEURO_EE_511=(34, 28), FREEEEG32=(35, 32)),
    *_boards(EXPLORE_PLUS_32_CHAN=(36, 32), ANT_NEURO_EE_212=(38, 32), ANT_NEURO_EE_214=(62, 56)),
    *_boards(ANT_NEURO_EE_211=(70, 64), ANT_NEURO_EE_215=(94, 88), FREEEEG128=(131, 128)),
    Board("NEUROPAWN_KNIGHT_BOARD_IMU", 22, range(1, 9)),
    Board("BRAINALIVE", 17, range(1, 9), stamp=-1, marker=-2),
    Board("UNICORN", 19, range(8), package=15),
    Board("SHIMMER3", 20, range(10, 14)),
)
# Where boards of one width differ, the rate tells some of them apart.
_TELLING_RATES = {"MUSE_S_ATHENA": 256, "GANGLION_WIFI": 1600, "NEUROPAWN_KNIGHT_BOARD_IMU": 125}


def with_board_names(table: Table) -> Table:
    """Name the columns of a table without a header, if they are laid out as a board's are."""
    frame, width = table.frame, table.frame.shape[1]
    for full in (width, width + 1):  # the column of markers may be absent or empty
        boards = [board for board in BOARDS if board.width == full and _fits(board, frame)]
        if boards:
            return _named(table, boards)
    for full in (width, width + 1) if width > 4 else ():
        if _fits(unknown := Board("", full, range(0)), frame):
            return _named(table, [unknown])
    return table


def _fits(board: Board, frame: pd.DataFrame) -> bool:
    stamp, width = board.stamp % board.width, frame.shape[1]
    if width <= stamp or not is_dated(frame[stamp]):
        return False
    # So few columns are a board's only if the last holds markers, which are mostly 0.
    if board.width < 7 and not (width == board.width and (frame[width - 1] == 0).mean() > 0.5):
        return False
    package = frame[board.package]  # whole numbers from 0 that hardly ever fall, unlike a signal
    if package.dtype.kind not in "if":
        return False
    return bool(
        (package % 1 == 0).all() and package.min() >= 0 and (package.diff() < 0).mean() < 0.1
    )


def _named(table: Table, boards: list[Board]) -> Table:
    board = boards[0] if len(boards) == 1 else _likeliest(boards, table.frame)
    special = {board.package: "index", board.stamp % board.width: "timestamp"}
    special[board.marker % board.width] = "marker"
    names = iter(numbered(board.width))
    header = tuple(special.get(column) or next(names) for column in range(board.width))
    notes = table.notes
    if len(boards) > 1:
        notes += (
            f"BrainFlow boards with {' or '.join(str(len(b.exg)) for b in boards)} channels write "
            f"{board.width} columns, and {len(board.exg)} were taken; set channels if not right",
        )
    signal = tuple(header[column] for column in board.exg)
    return replace(table, header=header[: table.frame.shape[1]], signal=signal, notes=notes)


def _likeliest(boards: list[Board], frame: pd.DataFrame) -> Board:
    """Choose between two boards by the rate, or by whether the disputed columns look like EXG."""
    small, large = sorted(boards, key=lambda board: len(board.exg))
    stamps = frame[small.stamp % small.width].to_numpy()
    step = np.median(stamps[len(stamps) // 4 :] - stamps[: len(stamps) - len(stamps) // 4])
    rate = len(stamps) // 4 / step if step > 0 else 0
    if small.name in _TELLING_RATES:
        return small if abs(rate / _TELLING_RATES[small.name] - 1) < 0.012 else large
    changes = (frame[list(large.exg)].diff() != 0).mean().to_numpy()
    return (
        large
        if changes[len(small.exg) :].mean() > 0.5 * changes[: len(small.exg)].mean()
        else small
    )
