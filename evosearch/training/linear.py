"""Ridge regression and shrinkage LDA in closed form, alone or pooled with another domain.

Both need only each class's mean and the covariance within the classes. So the other domain enters
as those statistics, and an exported model can be calibrated without any of its windows.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import cholesky, solve, solve_triangular

from evosearch.signals.domain import Floats, Rows
from evosearch.training.job import Recipe

ABSENT = -30.0  # the logit of a class that no window shows
RIDGE_GAIN = 6.0  # turns outputs between 0 and 1 into logits
LDA_REACH = 8.0  # with many features LDA is far too sure, so its logits are scaled to about this
MOST_IN_DOUBLE = 600  # features; more are factorised in single precision, which is twice as fast


@dataclass(frozen=True, eq=False)
class Statistics:
    """A domain's features in summary."""

    counts: np.ndarray  # (classes,): the windows of each class, before any were left out
    means: np.ndarray  # (classes, features)
    covariance: Floats  # (features, features), within the classes
    windows: float  # the number of equally weighted windows that would be worth as much
    factors: dict[tuple[float, float], np.ndarray] = field(default_factory=dict)  # the latest two

    def factor(self, share: float, ridge: float) -> np.ndarray:
        """Give the Cholesky factor of `share` × covariance + `ridge` × identity."""
        if (share, ridge) not in self.factors:
            if len(self.factors) > 1:
                del self.factors[next(iter(self.factors))]
            self.factors[share, ridge] = _factor(self.covariance * np.float32(share), ridge)
        return self.factors[share, ridge]


def summarise(x: Floats, labels: Rows, counts: np.ndarray, balanced: bool) -> Statistics:
    """Reduce features (windows, features) to what a solved head needs of them."""
    means, deviations, windows = _deviations(x, labels, _priors(counts, balanced))
    return Statistics(counts, means, deviations.T @ deviations, windows)


def solve_linear(
    x: Floats, labels: Rows, counts: np.ndarray, pool: Statistics | None, recipe: Recipe
) -> tuple[Floats, Floats]:
    """Give the weight (classes, features) and the bias of a linear classifier.

    The `pool` has the weight `recipe.pool_share` in all, and is first shifted so that its classes
    lie where these windows' do on average. The penalty is relative to the features' mean variance
    and to the number of features for each window, so that one value suits most sizes of data.
    """
    priors = _priors(counts, recipe.balanced)
    means, rows, windows = _deviations(x, labels, priors)
    share = 0.0
    if pool is None:
        variance = float(np.square(rows).sum(dtype=np.float64)) + _between(means, priors)
    else:
        share = recipe.pool_share if len(x) else 1.0
        theirs = _priors(pool.counts, recipe.balanced)
        variance = float(pool.covariance.trace()) + _between(pool.means, theirs)
        windows = 1 / (share**2 / pool.windows + (1 - share) ** 2 / max(windows, 1))
        means, gaps, priors = _mix(means, (1 - share) * priors, pool.means, share * theirs)
        rows = np.vstack([rows * np.float32(np.sqrt(1 - share)), gaps.astype(np.float32)])

    weight, bias = np.zeros(means.shape), np.full(len(means), ABSENT)
    if (seen := priors > 0).any():
        # In powers of two, so that subjects with about as much data share one factorisation.
        ridge = recipe.penalty * max(variance, 1e-12) / 2.0 ** round(np.log2(windows))
        centre, priors = priors @ means, priors[seen]
        directions = _solve(rows, (means[seen] - centre).T, pool, share, ridge)
        distances = (means[seen] - centre) @ directions
        if recipe.head_solver == "lda":
            gain = 1 / max(1, distances.diagonal().mean() / LDA_REACH)
            weight[seen] = gain * directions.T
            bias[seen] = np.log(priors) - gain * distances.diagonal() / 2
        else:  # the covariance between the classes is a correction of low rank
            weight[seen] = RIDGE_GAIN * np.linalg.solve(
                np.diag(1 / priors) + distances, directions.T
            )
            bias[seen] = RIDGE_GAIN * priors
        bias -= weight @ centre
    return weight.astype(np.float32), bias.astype(np.float32)


def _priors(counts: np.ndarray, balanced: bool) -> np.ndarray:
    weights = 1.0 * (counts > 0) if balanced else counts
    return np.asarray(weights / max(weights.sum(), 1))


def _deviations(x: Floats, labels: Rows, priors: np.ndarray) -> tuple[np.ndarray, Floats, float]:
    """Give the class means, rows whose Gram matrix is the covariance, and the effective size."""
    members = (labels == np.arange(len(priors))[:, None]).astype(np.float32)
    sizes = np.maximum(members.sum(1), 1)
    means = members @ x / sizes[:, None]
    weights = (priors / sizes)[labels]
    rows = (x - means[labels]) * np.sqrt(weights, dtype=np.float32)[:, None]
    return means.astype(np.float64), rows, 1 / float(weights @ weights) if len(x) else 0.0


def _between(means: np.ndarray, priors: np.ndarray) -> float:
    return float(priors @ np.square(means - priors @ means).sum(1))


def _mix(
    ours: np.ndarray, our_weights: np.ndarray, theirs: np.ndarray, their_weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pool two sets of class means. Give the means, rows for their scatter, and the priors."""
    common = our_weights * (their_weights > 0)
    theirs = theirs + common @ (ours - theirs) / max(common.sum(), 1e-12)
    priors = our_weights + their_weights
    own = (our_weights / np.maximum(priors, 1e-12))[:, None]
    gaps = (ours - theirs) * np.sqrt(priors[:, None] * own * (1 - own))
    return own * ours + (1 - own) * theirs, gaps, priors


def _solve(
    rows: Floats, right: np.ndarray, pool: Statistics | None, share: float, ridge: float
) -> np.ndarray:
    """Solve (`share` × the pool's covariance + rowsᵀ rows + `ridge` × identity) x = `right`."""
    if 2 * len(rows) > rows.shape[1]:
        matrix = rows.T @ rows
        if pool:
            matrix += np.float32(share) * pool.covariance
        factor = _factor(matrix, ridge)
        return _divide(factor, _divide(factor, right), "T")
    if pool is None:
        return _woodbury(rows.T / np.sqrt(ridge), right) / ridge
    factor = pool.factor(share, ridge)
    return _divide(factor, _woodbury(_divide(factor, rows.T), _divide(factor, right)), "T")


def _woodbury(columns: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve (identity + columns columnsᵀ) x = `right`, in the few dimensions of the columns."""
    columns = columns.astype(np.float64)
    gram = columns.T @ columns + np.eye(columns.shape[1])
    return np.asarray(right - columns @ solve(gram, columns.T @ right, assume_a="pos"))


def _factor(matrix: Floats, ridge: float) -> np.ndarray:
    """Factorise the matrix with `ridge` on its diagonal, and never less than its rounding error."""
    own = matrix.astype(np.float64) if len(matrix) <= MOST_IN_DOUBLE else matrix
    own.flat[:: len(own) + 1] += max(ridge, 1e-6 * float(own.trace()))
    return np.asarray(cholesky(own.T, lower=True, overwrite_a=True, check_finite=False))


def _divide(factor: np.ndarray, right: np.ndarray, trans: str = "N") -> np.ndarray:
    right = right.astype(factor.dtype)
    return np.asarray(solve_triangular(factor, right, trans, lower=True, check_finite=False))
