"""Several trained networks answering together."""

from collections.abc import Iterable

import numpy as np

from evosearch.transfer.arms import Tested
from evosearch.transfer.intervals import Answers


def together(networks: Iterable[Tested]) -> list[Answers]:
    """The mean probabilities of every genome and seed that was tested on the same windows.

    Per subject, that is the networks calibrated to that subject, and no others.
    """
    by_windows: dict[bytes, list[Answers]] = {}
    for tested in networks:
        for answers in tested.answers():
            by_windows.setdefault(answers.rows.tobytes(), []).append(answers)
    found = []
    for own in by_windows.values():
        chances = np.array([answers.probabilities for answers in own]).mean(0)
        found.append(Answers("all seeds", own[0].rows, chances.argmax(1), chances))
    return found
