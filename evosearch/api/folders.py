"""What needs only a run's folder, and so loads neither data nor the training libraries."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from evosearch.runs import RunFolder
from evosearch.runs.status import read_status


def status(path: Path) -> dict[str, Any]:
    """Read where a run stands, without disturbing it."""
    return asdict(read_status(RunFolder.existing(path)))


def report(path: Path, pdf: bool) -> Path:
    """Draw a run's report and figures, and give the page's path."""
    from evosearch.report import write_report  # slow to import

    return write_report(RunFolder.existing(path), pdf)
