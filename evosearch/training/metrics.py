"""Accuracy, plain and balanced."""

import numpy as np

from evosearch.signals.domain import Rows


def accuracy(labels: Rows, predicted: Rows, balanced: bool = False) -> float:
    """Balanced, it is the mean recall over the classes that occur."""
    right = predicted == labels
    if not balanced:
        return float(right.mean())
    counts = np.bincount(labels)
    return float(np.mean(np.bincount(labels, right)[counts > 0] / counts[counts > 0]))
