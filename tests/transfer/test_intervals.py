import numpy as np
import pytest
from scipy.stats import ttest_rel

from evosearch.transfer.ablation import paired_p_value
from evosearch.transfer.intervals import Predictions, Scorer
from tests import support

TRIALS = 200


@pytest.fixture(scope="module")
def pair():
    data = (support.rhythms(name, subjects=10, samples=816) for name in "st")
    return support.pair(data=tuple(data))


def answers(pair, rng):
    """Right 70 % of the time on average, but far more or less on each recording."""
    domain, rows = pair.domains["target"], pair.split.whole.target.test
    right = rng.random(len(rows)) < rng.beta(7, 3, len(domain.origins))[domain.recording[rows]]
    return [Predictions("seed", rows, np.where(right, domain.labels[rows], -1))]


def test_intervals_hold_the_truth_though_windows_of_a_recording_go_together(pair):
    scorer, rng = Scorer(pair, "target"), np.random.default_rng(0)
    assert (scorer.unit, scorer.groups) == ("recording", 6)
    found = [scorer.accuracy(answers(pair, rng)) for _ in range(TRIALS)]
    assert 0.9 <= np.mean([estimate.low < 0.7 < estimate.high for estimate in found]) <= 0.99


def test_equal_methods_are_seldom_said_to_differ(pair):
    scorer, rng = Scorer(pair, "target"), np.random.default_rng(0)
    found = [scorer.difference(answers(pair, rng), answers(pair, rng)) for _ in range(TRIALS)]
    assert 0.9 <= np.mean([estimate.low < 0 < estimate.high for estimate in found]) <= 0.99


def test_a_perfect_score_still_has_an_interval(pair):
    rows = pair.split.whole.target.test
    found = Scorer(pair, "target").accuracy(
        [Predictions("", rows, pair.domains["target"].labels[rows])]
    )
    assert found.low < 0.99 < found.value == found.high


def test_the_paired_test_is_students_and_is_stricter_on_folds():
    first, second = np.random.default_rng(0).normal([[0.5], [0]], 1, (2, 9))
    assert paired_p_value(first - second, False) == pytest.approx(ttest_rel(first, second).pvalue)
    assert paired_p_value(first - second, True) > paired_p_value(first - second, False)
