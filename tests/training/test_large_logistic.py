"""The regression that reads pieces is scikit-learn's."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from evosearch.training import large_logistic
from evosearch.training.large_logistic import LargeLogistic


def correlated(classes):
    """Unequal classes with a gap in their numbers; one feature is flat and one far from zero."""
    rng = np.random.default_rng(0)
    y = 2 * np.minimum(rng.geometric(0.6, 700), classes)
    x = (rng.standard_normal((700, 12)) + 0.2 * y[:, None]) @ rng.standard_normal((12, 20))
    x += 0.3 * rng.standard_normal(x.shape)
    x[:, 0], x[:, 1] = 3, x[:, 1] + 1e4
    return x.astype(np.float32), y


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("balanced", [False, True])
@pytest.mark.parametrize("most_decorrelated", [0, 100])
def test_it_gives_scikit_learns_probabilities_and_reads_pieces(
    classes, balanced, most_decorrelated, monkeypatch
):
    monkeypatch.setattr(large_logistic, "MOST_DECORRELATED", most_decorrelated)
    monkeypatch.setattr(large_logistic, "PIECE_VALUES", 2000)
    monkeypatch.setattr(large_logistic, "SAMPLE", 100)
    (x, y), sizes = correlated(classes), []
    train, test = np.split(np.arange(700), [550])

    def take(rows):
        sizes.append(len(rows))
        return x[rows]

    ours = LargeLogistic(take, train).fit(y[train], 30, balanced)
    regression = LogisticRegression(C=1 / 30, tol=1e-8, class_weight="balanced" * balanced or None)
    theirs = make_pipeline(StandardScaler(), regression).fit(x[train].astype(float), y[train])
    assert list(ours.classes) == list(theirs.classes_)
    assert ours.probabilities(test) == pytest.approx(theirs.predict_proba(x[test]), abs=3e-3)
    assert max(sizes) <= 100


def test_sure_windows_are_skipped_and_the_answer_stays(monkeypatch):
    rng = np.random.default_rng(0)
    y = rng.integers(3, size=3000)
    x = (rng.standard_normal((3000, 10)) + 8 * np.eye(10)[y]) @ rng.standard_normal((10, 10))
    x = x.astype(np.float32)
    read, found = [], []
    for sure in (large_logistic.SURE, -1):
        monkeypatch.setattr(large_logistic, "SURE", sure)
        sizes = []
        model = LargeLogistic(lambda rows, s=sizes: s.append(len(rows)) or x[rows], np.arange(3000))
        found.append(model.fit(y, 1, False).probabilities(np.arange(3000)))
        read.append(sum(sizes))
    assert read[0] < read[1]
    assert found[0] == pytest.approx(found[1], abs=0.02)
