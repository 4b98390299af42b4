import numpy as np
import pytest
from scipy.signal import lfilter

from evosearch.signals.checks.profile import signal_profile
from tests.signals.writers import RATE, noise

HUM = 300 * np.sin(2 * np.pi * 45 * np.arange(20 * RATE) / RATE)[:, None]


@pytest.fixture
def recorded(tmp_path, load):
    """Load 20 s of a signal whose power falls with frequency, after a `change` to it."""

    def read(seed, change=lambda signal: signal):
        signal = lfilter([1], [1, -0.9], noise(20, seed=seed), axis=0)
        np.savez(tmp_path / "rest.npz", X=change(signal), rate=RATE)
        return load("{label}.npz")

    return read


@pytest.mark.parametrize(
    ("change", "warned"),
    [
        (lambda x: x, None),
        (lambda x: 3 * x, None),
        (lambda x: x / 1e6, "The level of new"),
        (lambda x: x * 1e3, "The level of new"),
        (lambda x: x * [1, 0], "times it, in ch2."),
        (lambda x: x + 4000, "The level of new"),
        (lambda x: x + HUM / 3, "The spectrum of new"),
        (lambda x: np.diff(x, axis=0) * 2, "The spectrum of new"),
    ],
    ids=["alike", "stronger", "volts", "nanovolts", "dead", "offset", "hum", "filtered"],
)
def test_only_a_recording_far_from_the_training_data_gets_a_warning(recorded, change, warned):
    trained = recorded(0)
    warnings = signal_profile(trained, np.arange(len(trained))).warnings(recorded(1, change), "new")
    assert [warned in warning for warning in warnings] == ([True] if warned else [])
