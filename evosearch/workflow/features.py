"""The statistical features of one recording, as Bird et al. tabulate them."""

from pathlib import Path

import numpy as np

from evosearch.errors import InputError
from evosearch.signals import read_unlabelled
from evosearch.signals.domain import Floats
from evosearch.study import Study
from evosearch.views import Geometry, ViewSpec, compute_view, view_columns


def recording_features(path: Path, study: Study) -> tuple[list[str], Floats, tuple[str, ...]]:
    """Column names, rows and warnings. A stretch's first window has none before it, so no row."""
    domain = read_unlabelled(path, study.target, study.windows)
    mains = study.features.mains
    rows = compute_view(domain, ViewSpec("statistics"), mains).data
    if domain.windowed:
        rows = rows[domain.previous != np.arange(len(domain))]
    if not len(rows):
        raise InputError(f"{path} is too short: a row needs two windows in a row. Shorten them.")
    names = [column.name for column in view_columns("statistics", Geometry.of(domain, mains))]
    return names, rows, domain.warnings
