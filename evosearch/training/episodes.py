"""Draws episodes: a few labelled windows of one person, and others of theirs to be labelled."""

import numpy as np
from numpy.random import Generator

from evosearch.signals.domain import Rows


class Episodes:
    """The windows of each person, session and class, for drawing one of each class at a time."""

    def __init__(self, rows: Rows, labels: Rows, wearings: Rows, classes: int) -> None:
        """`wearings` is (rows, 2): the number of each row's person, and of their session."""
        keys, session = np.unique(wearings, axis=0, return_inverse=True)
        cell = session.ravel() * classes + labels
        self._rows = rows[np.argsort(cell, kind="stable")]
        counts = np.bincount(cell, minlength=len(keys) * classes)
        self._firsts = (counts.cumsum() - counts).reshape(-1, classes)
        self._counts = counts.reshape(-1, classes)
        whole = np.flatnonzero(self._counts.all(1))
        self.people = [whole[keys[whole, 0] == own] for own in np.unique(keys[whole, 0])]

    def draw(self, count: int, rng: Generator) -> Rows:
        """Give (count, 2, classes) rows: a support and a query window for each class.

        They come from two sessions of the person where there are two, and else are different
        windows of one.
        """
        people = (self.people[i] for i in rng.integers(len(self.people), size=count))
        sessions = np.array([np.resize(rng.permutation(own), 2) for own in people])
        counts = self._counts[sessions]
        places = rng.integers(counts)
        other = (places[:, 0] + 1 + rng.integers(np.maximum(counts[:, 0] - 1, 1))) % counts[:, 0]
        places[:, 1] = np.where(sessions[:, :1] == sessions[:, 1:], other, places[:, 1])
        return np.asarray(self._rows[self._firsts[sessions] + places])
