from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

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


@cache
def scorer_of(groups):
    """Test groups of 20 to 60 windows, in which a third of the windows are of class 1."""
    group = np.repeat(np.arange(groups), np.linspace(20, 60, groups, dtype=int))
    rows = np.arange(len(group))
    domain = support.domain_of([np.zeros((len(rows), 1))], ["a"], length=1, step=1)
    domain = replace(domain, labels=(rows % 3 == 0).astype(int), classes=("a", "b"))
    data = SimpleNamespace(
        domains={"target": domain},
        split=SimpleNamespace(per_subject=True, groups={"target": group}),
        study=support.study(),
    )
    return Scorer(data, "target", rows), group, domain.labels


def simulated_gain(rng, seeds, groups, gain, by_seed, by_group, balanced=False):
    """Two methods that find the same windows hard, each with its luck by seed and by group."""
    scorer, group, labels = scorer_of(groups)
    rows, ease = np.arange(len(group)), rng.random(len(group))
    methods = []
    for level, count in zip((0.7 + gain, 0.7), seeds, strict=True):
        luck = rng.normal(0, by_seed if count > 1 else 0, (count, 1))
        chances = level + luck + rng.normal(0, by_group, groups)[group]
        draws = np.where(rng.random(chances.shape) < 0.2, rng.random(chances.shape), ease)
        said = np.where(draws < chances, labels, 1 - labels)
        methods.append([Predictions(str(seed), rows, own) for seed, own in enumerate(said)])
    return scorer.difference(*methods, balanced)


def share_of_verdicts(trials, *conditions):
    rng = np.random.default_rng(0)
    gains = [simulated_gain(rng, *conditions) for _ in range(trials)]
    return np.mean([gain.low > 0 or gain.high < 0 for gain in gains])


@pytest.mark.parametrize("groups", [3, 30])
@pytest.mark.parametrize("seeds", [2, 3, 10])
def test_without_a_true_gain_there_is_seldom_a_verdict_though_seeds_differ(seeds, groups):
    assert share_of_verdicts(600, (seeds, seeds), groups, 0, 0.02, 0.02) <= 0.07


@pytest.mark.parametrize("seeds", [(3, 1), (1, 3), (2, 5)])
def test_unequal_numbers_of_seeds_and_balanced_accuracy_are_no_surer(seeds):
    assert share_of_verdicts(600, seeds, 10, 0, 0.02, 0.02, True) <= 0.07


@pytest.mark.parametrize("seeds", [5, 10])
def test_a_gain_of_five_points_is_found_with_twenty_groups(seeds):
    assert share_of_verdicts(200, (seeds, seeds), 20, 0.05, 0.01, 0.02) > 0.8


def test_one_more_right_window_in_each_of_three_groups_is_no_verdict():
    scorer, group, labels = scorer_of(3)
    rows, worse = np.arange(len(group)), labels.copy()
    worse[np.searchsorted(group, range(3))] = -1
    gain = scorer.difference([Predictions("", rows, labels)], [Predictions("", rows, worse)])
    assert gain.low < 0 < gain.value
    assert gain.seeds == 1
