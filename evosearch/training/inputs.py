"""The windows that a job reads, and the selection and scaling that are fitted on them."""

import math
from collections.abc import Sequence

import numpy as np

from evosearch.networks.blueprint import Blueprint
from evosearch.signals.domain import Floats, Rows
from evosearch.training.job import Arrays, Job, Replicate
from evosearch.views import Viewed
from evosearch.views.selection import separation, strongest

SAMPLE_VALUES, LEAST_WINDOWS = 1 << 21, 512  # that scaling is fitted on
CHUNK_VALUES = 1 << 20  # a CPU is fastest within its cache


def chunk_size(blueprint: Blueprint) -> int:
    """Count the windows that are prepared, or predicted, at a time."""
    return min(4096, max(16, CHUNK_VALUES // blueprint.values))


class Inputs:
    """Each branch's view of one domain, or of two, whose rows then follow each other.

    `views` has the domains of the first branch, then those of the next. Jobs share them, and never
    write to them.
    """

    def __init__(self, views: Sequence[Viewed], branches: int = 1) -> None:
        each = len(views) // branches
        self._views = [views[first : first + each] for first in range(0, len(views), each)]
        self._selected: dict[tuple[int, bytes], Rows] = {}
        self.labels = np.concatenate([viewed.labels for viewed in self._views[0]])

    def take(self, rows: Rows, branch: int = 0) -> Floats:
        """Copy some windows of one branch's view."""
        first, second = self._views[branch][0], self._views[branch][-1]
        later = rows >= len(first.labels)
        if not later.any():
            return first.take(rows)
        theirs = second.take(rows[later] - len(first.labels))
        if later.all():
            return theirs
        both = np.empty_like(theirs, shape=(len(rows), *theirs.shape[1:]))
        both[later], both[~later] = theirs, first.take(rows[~later])
        return both

    def scaling(self, job: Job, replicate: Replicate) -> Arrays:
        """Give the weights of every input layer: as the replicate brings them, or fitted anew."""
        found, start = dict[str, np.ndarray](), replicate.start
        anew = job.recipe.rescale and len(replicate.train)
        for place, branch in enumerate(job.blueprint.branches):
            names = [f"{branch.input}.{name}" for name in ("columns", "mean", "gain")]
            columns = start.get(names[0]) if branch.keep else np.arange(branch.shape[0])
            if columns is None:
                columns = self._strongest(place, branch.keep, replicate.selection)
            if anew or names[1] not in start or start[names[1]].shape != columns.shape:
                moments = self._moments(job.blueprint, place, columns, replicate.train)
            else:
                moments = start[names[1]], start[names[2]]
            found |= dict(zip(names, (columns, *moments), strict=True))
        return found

    def _strongest(self, branch: int, keep: int, selection: Sequence[Rows]) -> Rows:
        """Select the features that separate the classes best, in all these domains together."""
        if (key := (branch, np.concatenate(selection).tobytes())) not in self._selected:
            scores = [separation(self.take(rows, branch), self.labels[rows]) for rows in selection]
            self._selected[key] = strongest(np.sum(scores, axis=0), keep)
        return self._selected[key]

    def _moments(
        self, blueprint: Blueprint, place: int, columns: Rows, rows: Rows
    ) -> tuple[Floats, Floats]:
        """Find each column's mean and gain, from evenly spaced training windows.

        A column that is constant in training gets no gain, so it cannot surprise the network later.
        """
        branch, zeros = blueprint.branches[place], np.zeros(len(columns), np.float32)
        if branch.scaling == "none" or not len(rows):
            return zeros, zeros + (branch.scaling == "none")
        most = max(LEAST_WINDOWS, SAMPLE_VALUES // math.prod(branch.shape))
        values = self.take(rows[:: math.ceil(len(rows) / most)], place)
        values = values.take(columns, 1) if branch.keep else values
        values = np.moveaxis(values, 1, -1).reshape(-1, len(columns))
        mean = values.mean(0, dtype=np.float64)
        values -= mean.astype(np.float32)
        spread = np.sqrt(np.einsum("ij,ij->j", values, values, dtype=np.float64) / len(values))
        varies = spread > np.maximum(1e-6 * np.abs(mean), 1e-36)
        if branch.scaling == "shared":
            spread = np.full_like(spread, np.sqrt(np.mean(spread**2)))
        gain = np.divide(1, spread, out=np.zeros_like(spread), where=varies)
        return mean.astype(np.float32), gain.astype(np.float32)
