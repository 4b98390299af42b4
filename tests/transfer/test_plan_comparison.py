"""Simulated ablations whose truth is known."""

import numpy as np
import pytest
from scipy.stats import ttest_rel

from evosearch.transfer.plan_comparison import compare_plans

WINDOWS = 100


def simulate(rng, gains, seeds, folds, by_seed=0.0, by_fold=0.03):
    """Each plan has its own luck with each seed, and its own aptitude for each fold."""
    plans = len(gains)
    chances = 0.7 + np.reshape(gains, (-1, 1, 1)) + rng.normal(0, 0.05, folds)
    chances = chances + rng.normal(0, by_fold, (plans, 1, folds))
    chances = chances + rng.normal(0, by_seed, (plans, seeds, 1))
    scores = chances + rng.normal(0, 0.02, (plans, seeds, folds))
    scores = np.round(scores * WINDOWS) / WINDOWS
    return compare_plans({str(i): own for i, own in enumerate(scores)}, [WINDOWS] * folds)


@pytest.mark.parametrize("folds", [3, 17, 30])
@pytest.mark.parametrize(("seeds", "by_seed"), [(1, 0), (2, 0.02), (3, 0.02), (10, 0.02)])
def test_among_equal_plans_one_is_seldom_called_worse(seeds, by_seed, folds):
    rng = np.random.default_rng(0)
    found = [simulate(rng, [0] * 8, seeds, folds, by_seed) for _ in range(400)]
    assert np.mean([min(one.p_values.values()) < 0.05 for one in found]) <= 0.07


def test_clear_losers_do_not_make_the_equal_plans_look_different():
    rng = np.random.default_rng(0)
    found = [simulate(rng, [0] * 4 + [-0.3] * 6, 1, 17).p_values for _ in range(1000)]
    assert np.mean([any(p.get(name, 1) < 0.05 for name in "0123") for p in found]) <= 0.07
    assert all(p["9"] < 0.05 for p in found)


def test_a_plan_that_is_five_points_better_is_found_with_twenty_subjects():
    rng = np.random.default_rng(0)
    found = [simulate(rng, [0.05] + [0] * 7, 5, 20, 0.005, 0.02) for _ in range(200)]
    assert np.mean([one.best == "0" and max(one.p_values.values()) < 0.05 for one in found]) > 0.8


@pytest.mark.parametrize("folds", [2, 3, 5])
def test_folds_that_differ_by_one_trial_prove_nothing(folds):
    found = compare_plans({"a": [29 / 30] * folds, "b": [1.0] * folds}, [30] * folds)
    assert found.best == "b"
    assert found.p_values["a"] > 0.05


def test_two_plans_get_students_test_which_is_stricter_on_shared_training_data():
    a, b = np.random.default_rng(0).normal([[0.7], [0.6]], 0.1, (2, 9))
    apart, shared = (compare_plans({"a": a, "b": b}, [1000] * 9, c) for c in (False, True))
    assert apart.p_values["b"] == pytest.approx(ttest_rel(a, b).pvalue)
    assert shared.p_values["b"] > apart.p_values["b"]


def test_the_first_of_equal_plans_is_the_best():
    found = compare_plans({"small": [0.5, 0.7], "large": [0.5, 0.7]}, [10, 10])
    assert (found.best, found.p_values) == ("small", {"large": 1.0})
