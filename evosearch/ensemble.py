"""Several models that predict together, in the benchmark and in an exported model alike."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Ensemble:
    """A weighted mean of the probabilities of `members`, which are genomes' ids."""

    members: tuple[str, ...]
    weights: tuple[float, ...]

    @classmethod
    def equal(cls, members: Iterable[str]) -> Self:
        """Give every member the same weight."""
        names = tuple(members)
        return cls(names, (1 / len(names),) * len(names))

    def combine(self, probabilities: Mapping[str, np.ndarray]) -> np.ndarray:
        """Turn each member's probabilities, shaped (windows, classes), into the ensemble's."""
        each = np.array([probabilities[name] for name in self.members], np.float64)
        return np.asarray(np.average(each, 0, self.weights))
