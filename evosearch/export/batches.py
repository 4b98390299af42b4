"""A computed view as batches of network input."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evosearch.signals.domain import Domain, Floats, Rows
from evosearch.views import RAW, ViewSpec

BATCH = 256


def batch_of(domain: Domain, spec: ViewSpec, data: Floats, rows: Rows) -> Floats:
    """Features (windows, columns), or raw windows (windows, channels, samples)."""
    return replace(domain, signal=data).windows(rows) if spec.name == RAW else data[rows]


def batches(domain: Domain, spec: ViewSpec, data: Floats) -> Iterator[Floats]:
    """Every window in turn. Overlapping raw windows are never all held at once."""
    for first in range(0, len(domain), BATCH):
        yield batch_of(domain, spec, data, np.arange(first, min(first + BATCH, len(domain))))


def spread(rows: Rows, count: int = 7) -> Rows:
    """A few rows from end to end."""
    return rows[np.linspace(0, len(rows) - 1, count).astype(np.int64)]
