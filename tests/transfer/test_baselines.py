"""A baseline's penalty comes from validation data."""

from dataclasses import replace

import numpy as np

from evosearch.transfer import baselines as module
from tests import support


def wide_table(seed):
    """Every feature is a noisy copy of one noisy score, so a weak penalty fits the noise."""
    rng = np.random.default_rng(seed)
    labels = np.arange(1200) % 2
    score = 2 * labels + rng.normal(size=1200)
    return support.in_memory(score[:, None] + 2 * rng.normal(size=(1200, 100)), labels)


def wide_pair():
    settings = ("validation.group_by=none", "validation.folds=5", "validation.test_fraction=0.75")
    return support.pair(*settings, data=(wide_table(0), wide_table(1)))


def answers(pair):
    return module.baselines(pair, ["feature_logistic"])["feature_logistic"][0]


def test_with_few_windows_the_chosen_penalty_beats_the_usual_one(monkeypatch):
    pair = wide_pair()
    chosen = answers(pair)
    monkeypatch.setattr(module, "PENALTIES", (1,))
    labels = pair.domains["target"].labels[chosen.rows]
    assert np.mean(chosen.predicted == labels) > np.mean(answers(pair).predicted == labels) + 0.01


def test_the_test_labels_have_no_say_in_the_penalty():
    pair = wide_pair()
    before, target = answers(pair), pair.domains["target"]
    labels = target.labels.copy()
    labels[before.rows] = 1 - labels[before.rows]
    flipped = replace(pair, domains={**pair.domains, "target": replace(target, labels=labels)})
    assert np.array_equal(answers(flipped).predicted, before.predicted)
