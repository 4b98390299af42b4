"""Feature selection shared by both domains."""

import numpy as np

from evosearch.signals.domain import Floats, Rows
from evosearch.views.view import Doubles


def separation(features: Floats, labels: Rows) -> Doubles:
    """Score each feature by the share of its variance that lies between classes (eta squared).

    Unlike ANOVA's F it does not grow with the number of windows, so two domains can be added.
    """
    centred = features - features.mean(0)
    centred /= np.maximum(np.abs(centred).max(0), np.finfo(np.float32).tiny)
    between = np.zeros(features.shape[1])
    for label in np.unique(labels):
        members = centred[labels == label]
        between += len(members) * members.mean(0) ** 2
    total = np.einsum("ij,ij->j", centred, centred)
    return np.divide(between, total, out=np.zeros_like(between), where=np.ptp(features, 0) > 0)


def strongest(scores: Doubles, keep: int) -> Rows:
    """Select the `keep` columns with the highest scores, in their original order."""
    return np.sort(np.argsort(-scores, kind="stable")[:keep])
