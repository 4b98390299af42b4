from itertools import islice, pairwise

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from evosearch.training.conjugate import scaled_conjugate_gradient


def path(objective, start, most=2000):
    return list(islice(scaled_conjugate_gradient(objective, np.array(start, float)), most))


def test_a_quadratic_takes_about_one_step_for_each_dimension():
    rng = np.random.default_rng(0)
    turn = np.linalg.qr(rng.normal(size=(8, 8)))[0]
    matrix, minimum = turn * np.linspace(1, 100, 8) @ turn.T, rng.normal(size=8)

    def bowl(x):
        return (x - minimum) @ matrix @ (x - minimum) / 2, matrix @ (x - minimum)

    np.testing.assert_allclose(path(bowl, np.zeros(8), 8)[-1][0], minimum, atol=1e-4)


@pytest.mark.parametrize("start", [[-1.2, 1], [0, 3], [2, -1, 0, 3, 0.5]])
def test_it_follows_the_rosenbrock_valley_to_its_end_and_never_climbs(start):
    steps = path(lambda x: (rosen(x), rosen_der(x)), start)
    np.testing.assert_allclose(steps[-1][0], 1, atol=1e-4)
    assert len(steps) < 2000
    assert all(later <= earlier for (_, earlier), (_, later) in pairwise(steps))


def test_it_leaves_a_hilltop_where_the_curvature_is_negative():
    steps = path(lambda x: (((x**2 - 1) ** 2).sum(), 4 * x * (x**2 - 1)), [0.01, -0.02])
    np.testing.assert_allclose(steps[-1][0], [1, -1], atol=1e-5)


def test_a_step_to_where_the_objective_is_undefined_is_refused():
    def barrier(x):
        return (x[0] - np.log(x[0]) if x[0] > 0 else np.nan), 1 - 1 / x

    assert path(barrier, [30])[-1][0] == pytest.approx(1, abs=1e-5)


def test_a_start_at_the_minimum_takes_no_step():
    assert path(lambda x: (x @ x, 2 * x), [0, 0]) == []
