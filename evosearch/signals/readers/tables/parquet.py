"""Parquet tables, whose columns mean what those of a text table do."""

from pathlib import Path

import numpy as np

from evosearch.extras import require
from evosearch.signals.limits import require_memory
from evosearch.signals.readers.tables.table import Table, to_recordings
from evosearch.signals.recording import Recording
from evosearch.study.data import DomainSettings


def read(path: Path, settings: DomainSettings) -> list[Recording]:
    """Read a Parquet table. An index of times that pandas saved counts as the time column."""
    with require("pyarrow.parquet", "formats").ParquetFile(path) as file:
        require_memory(24.0 * file.metadata.num_rows * file.metadata.num_columns, "its table")
        frame = file.read(use_threads=False).to_pandas(ignore_metadata=True)
    frame = frame.astype(dict.fromkeys(frame.select_dtypes("category"), object))
    header = tuple(
        ("time" if frame[name].dtype.kind in "Mmf" else "index")
        if name.startswith("__index_level_")
        else name
        for name in frame.columns
    )
    frame.columns = range(len(header))
    return to_recordings(Table(frame, header, np.arange(len(frame)) + 1), settings)
