"""Solved heads against scikit-learn and against the formulas written out in full."""

import numpy as np
import pytest
from sklearn.linear_model import Ridge

from evosearch.training.job import Recipe
from evosearch.training.linear import RIDGE_GAIN, solve_linear, summarise

CLASSES = 3


def features(seed, counts, width, shift=0.0):
    rng = np.random.default_rng(seed)
    labels = np.repeat(np.arange(CLASSES), counts)
    means = np.random.default_rng(0).normal(size=(CLASSES, width))
    x = means[labels] + rng.normal(size=(len(labels), width)) + shift
    return x.astype(np.float32), labels, np.array(counts)


def recipe(solver="ridge", **more):
    return Recipe((0.0,), (0,), head_solver=solver, penalty=0.5, **more)


@pytest.mark.parametrize("width", [5, 200])  # solved among the features, and among the windows
@pytest.mark.parametrize("balanced", [False, True])
def test_ridge_is_scikit_learns(width, balanced):
    x, labels, counts = features(1, (8, 16, 8), width)
    weight, bias = solve_linear(x, labels, counts, None, recipe(balanced=balanced))
    shares = 1 / (CLASSES * counts[labels]) if balanced else np.full(32, 1 / 32)
    variance = shares @ np.square(x - shares @ x).sum(1)
    theirs = Ridge(0.5 * variance / 32).fit(x, np.eye(CLASSES)[labels], sample_weight=shares)
    np.testing.assert_allclose(weight, RIDGE_GAIN * theirs.coef_, atol=1e-4)
    np.testing.assert_allclose(bias, RIDGE_GAIN * theirs.intercept_, atol=1e-4)


@pytest.mark.parametrize("width", [5, 200, 700])
def test_pooling_statistics_equals_pooling_the_shifted_windows(width):
    x, labels, counts = features(1, (4, 4, 4), width, shift=3.0)
    far, far_labels, far_counts = features(2, (30, 30, 30), width)
    pool = summarise(far, far_labels, far_counts, False)
    weight, bias = solve_linear(x, labels, counts, pool, recipe(pool_share=0.75))

    shares = np.r_[np.full(12, 0.25 / 12), np.full(90, 0.75 / 90)]
    both = np.vstack([x, far - far.mean(0) + x.mean(0)])
    ridge = 0.5 * far.var(0).sum() / 2 ** round(np.log2(1 / (shares @ shares)))
    targets = np.eye(CLASSES)[np.r_[labels, far_labels]]
    theirs = Ridge(ridge).fit(both.astype(float), targets, sample_weight=shares)
    np.testing.assert_allclose(x @ weight.T + bias, RIDGE_GAIN * theirs.predict(x), atol=2e-3)


def test_lda_has_the_directions_of_the_shrunk_covariance():
    x, labels, counts = features(1, (20, 40, 4), 6)
    weight, _ = solve_linear(x, labels, counts, None, recipe("lda"))
    means = np.array([x[labels == label].mean(0) for label in range(CLASSES)])
    within = np.cov((x - means[labels]).T, bias=True) + 0.5 * x.var(0).sum() / 64 * np.eye(6)
    expected = np.linalg.solve(within, (means - x.mean(0)).T).T
    unit = [own / np.linalg.norm(own) for own in (weight, expected)]
    np.testing.assert_allclose(*unit, atol=1e-4)


@pytest.mark.parametrize("solver", ["ridge", "lda"])
def test_a_class_that_a_person_lacks_comes_from_the_pool_or_is_never_answered(solver):
    x, labels, counts = features(1, (1, 1, 0), 40, shift=2.0)
    new, truth, _ = features(3, (30, 30, 30), 40, shift=2.0)
    pool = summarise(*features(2, (30, 30, 30), 40), False)
    alone, pooled = (
        solve_linear(x, labels, counts, own, recipe(solver, pool_share=0.5)) for own in (None, pool)
    )
    assert set((new @ alone[0].T + alone[1]).argmax(1)) == {0, 1}
    assert np.mean((new @ pooled[0].T + pooled[1]).argmax(1) == truth) > 0.9
