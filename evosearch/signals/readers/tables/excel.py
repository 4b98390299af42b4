"""Read Excel workbooks, whose sheets are laid out as text tables are."""

from pathlib import Path

from evosearch.signals.files.spreadsheets import sheet_lines
from evosearch.signals.readers.tables.delimited import read_lines
from evosearch.signals.readers.tables.table import to_recordings
from evosearch.signals.recording import Recording
from evosearch.study.data import DomainSettings


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read the sheet that holds the data. `variable` chooses among several."""
    return to_recordings(read_lines(sheet_lines(path, settings.variable), settings), settings)
