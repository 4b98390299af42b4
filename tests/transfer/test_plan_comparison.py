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
    return compare_plans({str(i): own for i, own in enumerate(scores)}, WINDOWS * folds)


@pytest.mark.parametrize("folds", [3, 17])
@pytest.mark.parametrize(("seeds", "by_seed"), [(1, 0), (2, 0.02), (6, 0.02)])
def test_a_plan_as_good_as_any_is_seldom_called_worse(seeds, by_seed, folds):
    rng = np.random.default_rng(0)
    found = [simulate(rng, [0] * 8, seeds, folds, by_seed)[1] for _ in range(120)]
    worse = [sum(loss.standing == "worse" for loss in one.values()) for one in found]
    assert np.mean(worse) / 8 <= 0.06


def test_clear_losers_do_not_make_the_equal_plans_look_different():
    rng = np.random.default_rng(0)
    found = [simulate(rng, [0] * 4 + [-0.3] * 6, 1, 17)[1] for _ in range(150)]
    assert np.mean([name in one and one[name].low > 0 for one in found for name in "0123"]) <= 0.06
    assert all(one["9"].standing == "worse" for one in found)
    assert np.mean([one["9"].low < 0.3 < one["9"].high for one in found]) > 0.85


def test_many_near_copies_of_the_best_do_not_hide_a_large_loss_among_five_people():
    rng, found = np.random.default_rng(0), []
    for _ in range(30):
        good = rng.normal(0.8, 0.05, 5)
        plans = {str(i): good + rng.normal(0, 0.015, 5) for i in range(24)}
        found.append(compare_plans(plans | {"bad": good - rng.normal(0.25, 0.1, 5)}, 1000)[1])
    assert np.mean([one["bad"].standing == "worse" for one in found]) > 0.85


def test_a_plan_that_is_five_points_better_is_found_with_twenty_subjects():
    rng = np.random.default_rng(0)
    found = [simulate(rng, [0.05] + [0] * 7, 5, 20, 0.005, 0.02) for _ in range(60)]
    assert np.mean([b == "0" and min(own.low for own in of.values()) > 0 for b, of in found]) > 0.8


@pytest.mark.parametrize("folds", [2, 3, 5])
def test_folds_that_differ_by_one_trial_prove_nothing(folds):
    best, losses = compare_plans({"a": [29 / 30] * folds, "b": [1.0] * folds}, 30 * folds)
    assert (best, losses["a"].standing) == ("b", "undecided")


def test_two_plans_get_students_interval_which_is_wider_on_shared_training_data():
    a, b = np.random.default_rng(0).normal([[0.7], [0.6]], 0.1, (2, 9))
    apart, shared = (compare_plans({"a": a, "b": b}, 9000, times)[1]["b"] for times in (1, 2))
    assert apart.p_value == pytest.approx(ttest_rel(a, b).pvalue)
    assert (apart.low, apart.high) == pytest.approx(ttest_rel(a, b).confidence_interval())
    assert shared.low < apart.low


@pytest.mark.parametrize(("windows", "standing"), [(20, "undecided"), (2000, "equal")])
def test_plans_that_answer_alike_are_equal_only_on_enough_windows(windows, standing):
    best, losses = compare_plans({"small": [0.5, 0.7] * 3, "large": [0.5, 0.7] * 3}, windows)
    assert (best, losses["large"].standing) == ("small", standing)


def test_a_plan_with_fewer_seeds_is_compared_on_those_and_cannot_be_the_best():
    best, losses = compare_plans({"once": [[0.7, 0.8]], "twice": [[0.8, 0.9], [0.5, 0.5]]}, 100)
    assert (best, losses["once"].value) == ("twice", pytest.approx(0.1))
