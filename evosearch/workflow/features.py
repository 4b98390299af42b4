"""The statistical features of one recording, as Bird et al. tabulate them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from evosearch.errors import InputError
from evosearch.signals import read_unlabelled
from evosearch.signals.domain import Floats
from evosearch.study import study_from_dict
from evosearch.views import Geometry, Transform, view_columns


def recording_features(
    path: Path,
    channels: Sequence[str] | None,
    rate: float | None,
    length: float,
    step: float,
    mains: float,
) -> tuple[list[str], Floats, tuple[str, ...]]:
    """Column names, rows and warnings. A stretch's first window has none before it, so no row."""
    target = {"channels": channels, "rate": rate}
    tables = {"windows": {"length": length, "step": step}, "features": {"mains": mains}}
    study = study_from_dict({"source": {}, "target": target, **tables}, Path())
    domain = read_unlabelled(path, study.target, study.windows)
    rows = Transform("statistics").apply(domain, mains).data
    if domain.windowed:
        rows = rows[domain.previous != np.arange(len(domain))]
    if not len(rows):
        raise InputError(f"{path} is too short: a row needs two windows in a row. Shorten them.")
    names = [column.name for column in view_columns("statistics", Geometry.of(domain, mains))]
    return names, rows, domain.warnings
