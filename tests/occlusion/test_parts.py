"""Removal and warnings, under a model whose rule is known and needs no training."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import periodogram

from evosearch.ensemble import Ensemble
from evosearch.occlusion import models
from evosearch.occlusion.donors import donor_samples
from evosearch.occlusion.losses import explain
from evosearch.occlusion.parts import signal_parts
from evosearch.occlusion.removal import Remover
from evosearch.signals.channels.positions import scalp_positions
from evosearch.views import RAW, Transform
from tests import support

CAP = [f"{row}{place}" for row in ("F", "FC", "C", "CP", "P") for place in "531z246"]


def explained(domain, measure):
    """Explain a model that answers "b" where `measure(windows)` is above its median."""
    data = support.pair("validation.test_fraction=0.5", data=(domain, domain))
    middle = np.median(measure(domain.windows(slice(None))))

    def logits(views):
        return np.c_[
            np.full(len(views), middle), measure(views.reshape(len(views), -1, domain.length))
        ]

    network = models.TestedNetwork([(Transform(RAW), {}, {})], logits, data.split.whole.target.test)
    model = models.TestedModel(Ensemble.equal(["rule"]), {"rule": [network]})
    return explain(data, {"winner": model}, lambda done, total: None)


@pytest.mark.parametrize(
    ("channel", "band", "warning"),
    [
        (0, (1, 3), "eye movements"),
        (2, (1, 3), ""),  # slow, but at the back of the head
        (0, (9, 12), ""),  # frontal, but not slow
        (1, (50, 50), "notch at 50 Hz"),
        (1, (60, 60), "notch at 60 Hz"),
        (1, (43, 62), ""),  # muscle, which covers the mains
    ],
)
def test_only_frontal_slow_waves_and_the_mains_give_warnings(channel, band, warning):
    rng, time = np.random.default_rng(0), np.arange(128) / 128
    X, y = rng.normal(size=(240, 3, 128)), np.tile(["a", "b"], 120)
    hertz = np.arange(band[0], band[1] + 1)
    waves = np.sin(2 * np.pi * (hertz[:, None] * time + rng.random((120, len(hertz), 1))))
    X[1::2, channel] += 0.6 * waves.sum(1) / len(hertz) ** 0.25
    domain = support.in_memory(X, y, 128, channels=["Fp1", "Cz", "Oz"])
    found = explained(domain, lambda own: periodogram(own[:, channel])[1][:, hertz].sum(1)).about
    assert found["scores"]["winner"]["accuracy"] > 0.9
    assert [warning in text for text in found["warnings"]] == ([True] if warning else [])


def test_sliding_windows_of_few_long_recordings_lose_only_their_own_channel():
    rng = np.random.default_rng(0)
    signals = [rng.normal(size=(2000 + 50 * i, 3)) * [1, 1 + i % 2, 1] for i in range(8)]
    found = explained(support.domain_of(signals, list("abababab")), lambda own: own[:, 1].std(1))
    losses = {row["part"]: row["loss"] for row in found.rows if row["kind"] == "channel"}
    assert losses == pytest.approx({"c0": 0, "c1": 0.5, "c2": 0}, abs=0.07)
    assert "time was not examined" in found.about["unchecked"][0]


def test_a_table_loses_its_features_one_by_one():
    X = np.random.default_rng(0).normal(size=(400, 3))
    domain = support.in_memory(X, X[:, 2] > np.median(X[:, 2]), channels=["x", "y", "z"])
    losses = {row["part"]: row["loss"] for row in explained(domain, lambda own: own[:, 2, 0]).rows}
    assert losses == pytest.approx({"x": 0, "y": 0, "z": 0.5}, abs=0.02)


@pytest.mark.parametrize("kind", ["channel", "band", "time"])
def test_the_parts_of_one_kind_add_up_to_the_whole_signal(kind):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(4, 4)) @ rng.normal(size=(40, 4, 50))
    X -= X.mean(1, keepdims=True)  # an average reference, which every removal must keep
    domain = support.in_memory(X, [0, 1] * 20, 100)
    remover = Remover(domain, 0)
    parts = [part for part in signal_parts(domain, {}, 50, 0) if part.kind == kind]
    changes = np.array([remover.without(part).signal - domain.signal for part in parts])
    whole = domain.signal[donor_samples(domain, 0)]
    np.testing.assert_allclose(domain.signal + changes.sum(0), whole, atol=1e-4)
    np.testing.assert_allclose(changes.sum(2), 0, atol=1e-4)


def test_donors_are_the_same_persons_trials_of_every_class_alike():
    subjects = np.repeat([1, 2], 24)
    X = np.random.default_rng(0).normal(size=(48, 1, 10))
    domain = support.in_memory(X, np.tile([0, 1], 24), 10, subjects=subjects)
    donors = donor_samples(domain, 0)[domain.starts] // 10
    np.testing.assert_array_equal(subjects[donors], subjects)
    assert np.bincount(2 * domain.labels + domain.labels[donors]).tolist() == [12] * 4

    patients = replace(domain, labels=subjects - 1)
    donors = donor_samples(patients, 0)[domain.starts] // 10
    assert np.mean(subjects[donors] == subjects) == 0.5


def test_a_dense_cap_is_removed_in_patches_and_other_names_get_no_map():
    X = np.random.default_rng(0).normal(size=(2, len(CAP), 10))
    domain = support.in_memory(X, [0, 1], 10, channels=CAP)
    parts = {part.name: part for part in signal_parts(domain, scalp_positions(CAP), 50, 0)}
    own, neighbour = (CAP[index] for index in parts["C3"].channels)
    assert own == "C3" and neighbour in ("FC3", "CP3", "C1", "C5")
    assert list(scalp_positions(["TP9", "AF7", "af8", "EEG TP10", "aux"])) == [
        *("TP9", "AF7", "af8", "EEG TP10")
    ]
    assert not scalp_positions([f"C{number}" for number in range(1, 7)])
    assert not scalp_positions([f"{row}{number}" for row in "ABCD" for number in range(1, 33)])
