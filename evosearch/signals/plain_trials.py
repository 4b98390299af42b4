"""An array of trials as a domain, row for row, with none of a study's checks or preparation."""

import numpy as np

from evosearch.signals.domain import Domain, Floats, Origin, Rows
from evosearch.signals.recording import numbered


def plain_domain(values: Floats, labels: Rows, classes: int, rate: float) -> Domain:
    """Wrap (trials, channels, samples), or a table (rows, features), with numbered names."""
    trials = np.atleast_3d(values)
    count, channels, length = trials.shape
    return Domain(
        signal=np.ascontiguousarray(trials.swapaxes(1, 2)).reshape(-1, channels),
        edges=np.arange(count + 1) * length,
        starts=np.arange(count) * length,
        length=length,
        rate=rate,
        channels=numbered(channels),
        classes=numbered(classes, "class"),
        labels=labels,
        origins=(Origin("X", "", "", ""),),
        recording=np.zeros(count, np.int64),
        seconds=np.zeros(count),
        windowed=False,
        tabular=values.ndim == 2,
    )
