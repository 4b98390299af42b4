"""A baseline's penalty comes from validation data."""

import numpy as np

from evosearch.training import baseline_solvers
from evosearch.transfer import baselines as module
from tests import support


def wide_table(seed):
    """Every feature is a noisy copy of one noisy score, so a weak penalty fits the noise."""
    rng = np.random.default_rng(seed)
    labels = np.arange(1200) % 2
    score = 2 * labels + rng.normal(size=1200)
    return support.in_memory(score[:, None] + 2 * rng.normal(size=(1200, 100)), labels)


def predicted(out, flipped=()):
    settings = ("validation.group_by=none", "validation.folds=5", "validation.test_fraction=0.75")
    with support.session(out, *settings, data=(wide_table(0), wide_table(1))) as run:
        labels = run.data.domains["target"].labels
        labels[list(flipped)] ^= 1
        (found,) = module.baselines(run.scheduler, ["feature_logistic"])["feature_logistic"]
    return found, np.mean(found.predicted == labels[found.rows])


def test_with_few_windows_the_chosen_penalty_beats_the_usual_one(tmp_path, monkeypatch):
    chosen = predicted(tmp_path / "a")[1]
    monkeypatch.setattr(module, "PENALTIES", (1,))
    assert chosen > predicted(tmp_path / "b")[1] + 0.01


def test_the_test_labels_have_no_say_in_the_penalty(tmp_path):
    before, _ = predicted(tmp_path / "a")
    assert np.array_equal(predicted(tmp_path / "b", before.rows)[0].predicted, before.predicted)


def test_baselines_are_journalled_and_not_fitted_twice(tmp_path):
    predicted(tmp_path)
    fits = support.events(tmp_path, "fit", "refit")
    assert {fit["solver"] for fit in fits} == {"logistic"}
    predicted(tmp_path)
    assert support.events(tmp_path, "fit", "refit") == fits


def test_a_baseline_too_large_to_copy_is_read_in_pieces_and_predicts_alike(tmp_path, monkeypatch):
    whole = predicted(tmp_path / "a")[0]
    monkeypatch.setattr(baseline_solvers, "MOST_AT_ONCE", 1000)
    monkeypatch.delattr(baseline_solvers, "_pipeline")
    pieces = predicted(tmp_path / "b")[0]
    assert np.allclose(pieces.probabilities, whole.probabilities, atol=0.01)


def test_a_penalty_is_tuned_on_no_more_folds_than_give_enough_windows(monkeypatch):
    settings = ("validation.group_by=none", "validation.folds=5", "validation.test_fraction=0.75")
    data = support.pair(*settings, data=(wide_table(0), wide_table(1)))

    def folds():
        return {
            len(f.folds) for f in module.penalty_trials(data, module.baseline_fits(data)).values()
        }

    assert folds() == {5}
    monkeypatch.setattr(module, "TUNING_WINDOWS", 100)  # a fold has 60
    assert folds() == {2}
