"""A device's offset does not change the views that measure amplitude. The signals are simulated."""

import numpy as np
import pytest

from evosearch.signals.plain_trials import plain_domain
from evosearch.views import Transform

NAMES = ["hudgins", "time-domain", "envelope", "envelope-covariance", "power-frames"]
RANDOM = np.random.default_rng(0)
RAW = RANDOM.normal(size=(30, 3, 200)) * RANDOM.uniform(1, 4, (30, 3, 1))


def viewed(name, X, state=None):
    domain = plain_domain(X.astype(np.float32), np.zeros(len(X), int), 1, 200.0)
    return Transform(name).apply(domain, state=state)


@pytest.mark.parametrize("name", [*NAMES, "waveform-shape"])
@pytest.mark.parametrize("shape", [(), (3, 1), (30, 3, 1)], ids=["one", "by channel", "by trial"])
def test_an_offset_changes_nothing(name, shape):
    X, offset = RAW - RAW.mean(-1, keepdims=True), np.random.default_rng(1).normal(2048, 50, shape)
    np.testing.assert_allclose(viewed(name, X + offset).data, viewed(name, X).data, atol=0.02)


def test_a_rectified_signal_is_read_as_it_is():
    assert [*viewed("hudgins", np.abs(RAW) / RAW.std(-1, keepdims=True) ** 0.7).state] == ["step"]


@pytest.mark.parametrize("offset", [0, 500])
def test_an_envelope_keeps_its_mean(offset):
    envelope = np.abs(RAW).reshape(30, 3, 20, 10).mean(-1) ** 2
    found = viewed("hudgins", envelope + offset)
    assert "centred" not in found.state
    above_rest = np.log(envelope.mean(-1) - envelope.min())
    assert np.corrcoef(found.data[:, :3].flat, above_rest.flat)[0, 1] > 0.98


def test_the_state_of_an_earlier_model_still_reads_the_offset():
    found = viewed("hudgins", RAW + 100, {"step": np.ones(1)}).data[:, :3]
    np.testing.assert_allclose(found, np.log((RAW + 100).mean(-1)), atol=1e-3)
