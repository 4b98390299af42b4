"""Greedy selection and calibration, on simulated probabilities."""

import numpy as np
import pytest
from scipy.special import log_softmax

from evosearch.ensemble import Candidate, Ensemble, Evidence

WINDOWS = 4000


def models(seed):
    """Three models that err independently and are ten times too sure, and one that guesses."""
    rng = np.random.default_rng(seed)
    labels = rng.integers(3, size=WINDOWS)
    signals = {"a": 1.0, "b": 1.0, "c": 1.0, "noise": 0.0}
    logs = {
        name: log_softmax(10 * (signal * np.eye(3)[labels] + rng.normal(size=(WINDOWS, 3))), 1)
        for name, signal in signals.items()
    }
    return Evidence(labels, np.full(WINDOWS, 1 / WINDOWS)), logs


def select(most):
    evidence, logs = models(0)
    candidates = {name: Candidate(own, evidence.temperature(own)) for name, own in logs.items()}
    return Ensemble.select(candidates, evidence, most)


def test_the_ensemble_beats_its_members_on_new_windows_and_is_calibrated():
    ensemble, (new, logs) = select(10), models(1)
    assert set(ensemble.members) == {"a", "b", "c"}
    assert sum(ensemble.weights) == pytest.approx(1)
    assert ensemble.temperatures == pytest.approx([10] * 3, rel=0.15)
    chances = ensemble.combine({name: np.exp(own) for name, own in logs.items()})
    right = chances.argmax(1) == new.labels
    assert right.mean() > 0.1 + max(np.mean(own.argmax(1) == new.labels) for own in logs.values())
    for band in np.array_split(np.argsort(chances.max(1)), 4):
        assert right[band].mean() == pytest.approx(chances.max(1)[band].mean(), abs=0.04)


def test_the_number_of_members_is_capped():
    assert len(select(2).members) == 2


def test_networks_get_a_share_of_their_own_unless_they_only_guess_or_cost_much():
    rng, labels = np.random.default_rng(0), np.arange(600) % 3
    evidence = Evidence(labels, np.full(600, 1 / 600))
    noise = rng.normal(size=(600, 3))

    def candidate(skill):  # all err alike, so only the best is of any use
        logs = log_softmax(skill * np.eye(3)[labels] + noise, 1)
        return Candidate(logs, evidence.temperature(logs))

    candidates = {"linear": candidate(2), "network": candidate(1.8), "guess": candidate(0)}
    candidates["poor"] = candidate(1.2)
    assert Ensemble.select(candidates, evidence, 3, {"poor"}).members == ("linear",)
    assert Ensemble.select(candidates, evidence, 3).members == ("linear",)
    assert Ensemble.select(candidates, evidence, 3, {"guess"}).members == ("linear",)
    assert Ensemble.select(candidates, evidence, 2, {"network"}).members == ("linear",)
    both = Ensemble.select(candidates, evidence, 3, {"network", "guess"})
    assert both.members == ("linear", "network")
    assert both.weights == pytest.approx((0.6, 0.4), abs=0.02)


def test_models_that_hardly_beat_guessing_are_not_fitted_to_a_good_ones_errors():
    rng, labels = np.random.default_rng(0), np.arange(90) % 3
    evidence, candidates = Evidence(labels, np.full(90, 1 / 90)), {}
    for name, skill in {"good": 2.0, **{f"noise {i}": 0.0 for i in range(100)}}.items():
        logs = log_softmax(skill * np.eye(3)[labels] + rng.normal(size=(90, 3)), 1)
        candidates[name] = Candidate(logs, evidence.temperature(logs))
    assert Ensemble.select(candidates, evidence, 10).members == ("good",)
