"""Accuracy, plain and balanced, and the halves of a validation set."""

import numpy as np

from evosearch.signals.domain import Rows

DIGITS = 5  # as in the journal, so that a resumed run decides on the very same numbers


def accuracy(labels: Rows, predicted: Rows, balanced: bool = False) -> float:
    """Balanced, it is the mean recall over the classes that occur."""
    right = predicted == labels
    if not balanced:
        return float(right.mean())
    counts = np.bincount(labels)
    return float(np.mean(np.bincount(labels, right)[counts > 0] / counts[counts > 0]))


def halves(labels: Rows) -> tuple[Rows, Rows]:
    """Give the places of the earlier and the later half of each class's windows."""
    early = np.zeros(len(labels), bool)
    for turn, label in enumerate(np.unique(labels)):
        own = np.flatnonzero(labels == label)
        early[own[: (len(own) + turn % 2) // 2]] = True
    return np.flatnonzero(early), np.flatnonzero(~early)
