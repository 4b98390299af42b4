"""Several trained networks answering together."""

from collections.abc import Iterable

import numpy as np

from evosearch.transfer.arms import TestedFit
from evosearch.transfer.intervals import Predictions


def mean_probabilities(networks: Iterable[TestedFit]) -> list[Predictions]:
    """The mean probabilities of every genome and seed that was tested on the same windows.

    Per subject, that is the networks calibrated to that subject, and no others.
    """
    by_windows: dict[bytes, list[Predictions]] = {}
    for tested in networks:
        for predictions in tested.predictions():
            by_windows.setdefault(predictions.rows.tobytes(), []).append(predictions)
    found = []
    for own in by_windows.values():
        chances = np.array([predictions.probabilities for predictions in own]).mean(0)
        found.append(Predictions("all seeds", own[0].rows, chances.argmax(1), chances))
    return found
