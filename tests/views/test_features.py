"""The features agree with their references, and find what they are meant to find."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import solve_toeplitz

from evosearch.views import Geometry, Transform, view_columns
from evosearch.views.kernels import GROUP, SHARE_WEIGHT, draw_groups
from evosearch.views.tangent import centred, regularised_covariances
from tests.support import domain_of, rhythms


def trials(x, labels=None, rate=128.0):
    labels = ["a"] * len(x) if labels is None else list(map(str, labels))
    domain = domain_of(list(x.mT), labels, length=x.shape[-1])
    return replace(domain, windowed=False, rate=rate)


def features(domain, name):
    names = [column.name for column in view_columns(name, Geometry.of(domain))]
    return dict(zip(names, Transform(name).apply(domain).data.T, strict=True))


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_the_tangent_space_is_pyriemanns():
    from pyriemann.tangentspace import TangentSpace

    domain = rhythms("s", subjects=2)
    viewed = Transform("tangent-space").apply(domain)
    windows = centred(domain.windows(slice(None)).astype(np.float64))
    matrices = regularised_covariances([windows], viewed.state)[:, 0]
    np.testing.assert_allclose(viewed.data, TangentSpace().fit_transform(matrices), atol=1e-3)


@pytest.mark.parametrize("name", ["tangent-space", "filter-bank", "delay-covariance"])
def test_riemannian_alignment_moves_each_subject_to_the_origin(name):
    domain = rhythms("s", subjects=2)
    domain.signal[3 * 128 :] @= np.float32(3 * np.eye(4) + 1)
    plain, aligned = (
        Transform(name, alignment=how).apply(domain).data.reshape(2, 21, -1).mean(1)
        for how in ("none", "riemannian")
    )
    assert np.abs(plain).max() > 1
    assert np.abs(aligned).max() < 0.02


def test_delayed_copies_see_which_channel_leads():
    x, leads = normal(40, 1, 130), np.arange(40) % 2
    pair = np.concatenate([x[..., 1:], x[..., :-1]], axis=1)
    pair[leads == 1] = pair[leads == 1, ::-1]
    found = features(trials(pair), "delay-covariance")["delay0x3_0_1"]
    assert found[leads == 0].min() > found[leads == 1].max()


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("whitened-spectrum", "line17Hz"),
        ("log-spectrum", "power17Hz_0"),
        ("narrow-bands", "tangent16Hz_0_0"),
        ("filter-bank", "tangent13Hz_0_0"),
    ],
)
def test_a_tone_shows_at_its_frequency(name, column):
    x = normal(40, 3, 512)
    x[::2, 0] += np.sin(2 * np.pi * 17 * np.arange(512) / 128)
    found = features(trials(x), name)
    assert max(found, key=lambda key: found[key][::2].mean() - found[key][1::2].mean()) == column


def test_the_whitened_spectrum_finds_a_tone_under_noise_that_the_channels_share():
    x = normal(10, 4, 512)
    x = 10 * x[:, :1] + x[:, 1:]
    x[:, 0] += np.sin(2 * np.pi * 11.25 * np.arange(512) / 128)
    found = features(trials(x), "whitened-spectrum")
    assert max(found, key=lambda key: found[key].mean()) == "line11.25Hz"


def test_a_fine_waveform_averages_its_segments():
    x = normal(3, 2, 128)
    found = Transform("waveform-32").apply(trials(x)).data
    np.testing.assert_allclose(found, x.reshape(3, 64, 4).mean(-1), atol=1e-6)
    shape = Transform("waveform-shape").apply(trials(7 * x)).data
    np.testing.assert_allclose(shape, found / found.std(1, keepdims=True), atol=1e-5)


def test_xdawns_first_filter_is_pyriemanns():
    from pyriemann.spatialfilters import Xdawn

    x, labels = normal(200, 5, 32), np.arange(200) % 2
    x = (np.eye(5) + 0.5) @ x
    x[labels == 1] += np.outer([1, -1, 0, 2, 0], np.sin(np.arange(32) * np.pi / 8))
    ours = Transform("xdawn-waveform").apply(trials(x, labels, 32.0)).state["filters"][0]
    theirs = Xdawn(nfilter=1, classes=[1]).fit(x, labels).filters_[0]
    assert abs(ours @ theirs) > 0.99 * np.linalg.norm(ours) * np.linalg.norm(theirs)
    found = features(trials(x, labels, 32.0), "xdawn-covariance")["prototype1_xdawn1"]
    assert abs(np.corrcoef(found, labels)[0, 1]) > 0.9


def test_kernels_equal_plain_convolutions():
    from scipy.ndimage import correlate1d

    domain = rhythms("s", subjects=1)
    viewed = Transform("kernels").apply(domain)
    shares, powers = viewed.data[3].reshape(2, -1, GROUP)
    window = domain.windows(slice(3, 4))[0] / viewed.state["scale"][:, None]
    plain = [
        (i, group)
        for i, group in enumerate(draw_groups(64, 4, 32, False))
        if not group.rectified and not group.halvings
    ]
    assert len(plain) > 20
    for i, group in plain:
        mixed = np.where([True, *group.added], 1, -1) @ window[group.channels]
        dilation = group.samples[5, 0]
        kernel = np.zeros(8 * dilation + 1)
        kernel[::dilation] = group.weights[0]
        output = correlate1d(mixed, kernel, mode="mirror")
        assert powers[i, 0] == pytest.approx(np.log(np.mean(output**2)), abs=1e-4)
        above = np.mean(output > viewed.state["thresholds"][i, 0])
        assert shares[i, 0] == pytest.approx(SHARE_WEIGHT * above)


def test_the_kernels_of_stored_models_never_change():
    last = draw_groups(64, 8, 360, True)[-1]
    assert (last.channels.tolist(), int(last.samples.sum())) == ([0], 8910)


def test_time_domain_features_equal_their_definitions():
    x = normal(1, 1, 200).cumsum(-1).astype(np.float32)
    found, signal = features(trials(x), "time-domain"), x[0, 0].astype(np.float64)
    slope, varying = np.diff(signal), signal - signal.mean()
    step = np.abs(slope).mean()
    lags = np.correlate(varying, varying, "full")[199:204]
    expected = {
        "logmav": np.log(np.abs(signal).mean() / step),
        "logwl": 0,
        "zc": np.mean(varying[1:] * varying[:-1] < 0),
        "ssc": np.mean(slope[1:] * slope[:-1] < 0),
        "wamp": np.mean(np.abs(slope) > step),
        "loglscale": np.log(np.abs(signal[:, None] - signal).sum() / (2 * 200 * 199) / step),
        **{f"ar{i + 1}": a for i, a in enumerate(solve_toeplitz(lags[:4], lags[1:]))},
    }
    for measure, value in expected.items():
        assert found[f"{measure}_0"][0] == pytest.approx(value, abs=0.011), measure


def test_envelopes_say_when_and_with_which_channel_a_burst_comes():
    x = normal(20, 3, 128)
    x[::2, :2, :32] *= 9
    x[1::2, 0, 96:] *= 9
    x[1::2, 1, :32] *= 9
    for name, column in (("envelope", "logmav1of4_0"), ("envelope-covariance", "envelope_0_1")):
        found = features(trials(x), name)[column]
        assert found[::2].min() > found[1::2].max()


def test_peak_timing_measures_the_intervals_between_beats():
    time = np.arange(256) / 128
    beats = sum(np.exp(-(((time - at) / 0.015) ** 2)) for at in (0.25, 1.1, 1.6))
    found = features(trials(beats + 0.002 * normal(1, 1, 256)), "peak-timing")
    expected = {"peaks": 3, "peak1_time": 1.6, "shortest_interval": 0.5, "longest_interval": 0.85}
    assert {name: found[name][0] for name in expected} == pytest.approx(expected, abs=0.03)
