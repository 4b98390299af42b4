"""scikit-learn's logistic regression on standardised features, for data that fills the memory.

The loss is the same. Windows are read a piece at a time, and the steps are taken on partly
decorrelated features, which needs a fraction of the passes over the data. Most passes leave out
the windows that are already classified with near certainty, and the last ones read all.
"""

from collections.abc import Callable, Iterator
from itertools import cycle

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax

from evosearch.signals.domain import Floats, Rows

PIECE_VALUES = 1 << 17  # so that a piece stays in the cache for both of its products
MOST_DECORRELATED = 2500  # features; the factorisation grows with their cube
SAMPLE = 8000  # windows from which the correlations are estimated
STOP = {"maxiter": 500, "gtol": 5e-5}  # half scikit-learn's gradient, as decorrelating shrinks it
SURE, RECHECK = 1e-4, 8  # a window with less loss is read only at every so many passes


class LargeLogistic:
    """A regression on the windows of these `rows`, of which `take` gives copies."""

    def __init__(self, take: Callable[[Rows], Floats], rows: Rows) -> None:
        self._take, self._rows = take, rows
        self._mean = first = take(rows[:1])[0]  # so that large offsets cancel before the squaring
        sums = np.zeros((2, len(first)))
        for _, x in self._pieces(rows):
            sums += x.sum(0, np.float64), np.einsum("ij,ij->j", x, x, dtype=np.float64)
        shift, square = sums / len(rows)
        spread = np.sqrt(np.maximum(square - shift**2, 0))
        self._mean = (first + shift).astype(np.float32)
        self._gain = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-30)[:, None]
        self._factor = None
        if len(first) <= MOST_DECORRELATED:
            x = take(rows[:: -(-len(rows) // SAMPLE)]) - self._mean
            x *= self._gain.T
            self._factor = cholesky(x.T @ x / len(x) + np.eye(len(first)), lower=True)

    def fit(self, labels: Rows, penalty: float, balanced: bool) -> "LargeLogistic":
        """Learn these labels of the rows. The penalty is one over scikit-learn's `C`."""
        self.classes, labels, counts = np.unique(labels, return_inverse=True, return_counts=True)
        shares = 1 / counts[labels] if balanced else np.ones(len(labels))
        # For two classes scikit-learn penalises the difference of their weights, which doubles it.
        decay = penalty / len(labels) * (2 if len(counts) == 2 else 1)
        point = np.zeros((len(self._mean) + 1) * len(counts))
        self._losses = np.zeros(len(labels))  # each window's, when it was last read
        for period in (RECHECK, 1):
            about = labels, shares / shares.sum(), decay, cycle(range(period))
            point = minimize(self._loss, point, about, "L-BFGS-B", True, options=STOP).x
        self._load(point)
        return self

    def probabilities(self, rows: Rows) -> np.ndarray:
        """Give the chance of each of the `classes` for these windows."""
        logits = [x @ self._weight + self._bias for _, x in self._pieces(rows)]
        return np.asarray(softmax(np.vstack(logits), 1))

    def _loss(
        self, point: np.ndarray, labels: Rows, shares: np.ndarray, decay: float, turn: Iterator[int]
    ) -> tuple[float, np.ndarray]:
        """Give the penalised loss, and its gradient."""
        weight = self._load(point)
        slope, bias = np.zeros(weight.T.shape), np.zeros(len(self.classes))
        read = np.flatnonzero(self._losses > SURE) if next(turn) else np.arange(len(labels))
        for place, x in self._pieces(self._rows[read]):
            part = read[place]
            logs = log_softmax(x @ self._weight + self._bias, 1)
            truth, errors = (np.arange(len(x)), labels[part]), np.exp(logs)
            self._losses[part] = -logs[truth]
            errors[truth] -= 1
            errors *= shares[part, None]
            slope += errors.T.astype(np.float32) @ x
            bias += errors.sum(0)
        slope = self._divided(slope.T * self._gain + decay * weight, "N")
        loss = self._losses @ shares + decay / 2 * np.sum(weight**2)
        return loss, np.vstack([slope, bias]).ravel()

    def _load(self, point: np.ndarray) -> np.ndarray:
        """Take the optimiser's point as the model. Give its weights on standardised features."""
        point = point.reshape(-1, len(self.classes))
        weight, self._bias = self._divided(point[:-1], "T"), point[-1].copy()
        self._weight = (weight * self._gain).astype(np.float32)
        return weight

    def _divided(self, matrix: np.ndarray, trans: str) -> np.ndarray:
        if self._factor is None:
            return matrix
        return np.asarray(solve_triangular(self._factor, matrix, trans, True, check_finite=False))

    def _pieces(self, rows: Rows) -> Iterator[tuple[slice, Floats]]:
        """Yield centred windows, and their place among the rows."""
        for first in range(0, len(rows), size := max(32, PIECE_VALUES // len(self._mean))):
            x = self._take(rows[part := slice(first, first + size)])
            x -= self._mean
            yield part, x
