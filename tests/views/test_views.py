from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm, logm
from sklearn.feature_selection import f_classif

from evosearch.views import (
    ALIGNMENTS,
    RAW,
    VIEWS,
    Geometry,
    Transform,
    cache,
    view_columns,
    view_shape,
)
from evosearch.views.covariance import covariances, shrunk
from evosearch.views.registry import column_rotations
from evosearch.views.selection import separation, strongest
from tests.support import rhythms

ROTATING = [
    name for name in VIEWS if not name.startswith(("xdawn", "delay")) and "kernels" not in name
]


@pytest.mark.parametrize("channels", [1, 4, 7])
@pytest.mark.parametrize("name", VIEWS)
def test_a_view_gives_the_columns_it_names(name, channels):
    domain = rhythms("s", channels=channels, subjects=1)
    data = Transform(name).apply(domain).data
    assert data.shape == (len(domain), *view_shape(name, Geometry.of(domain))[::-1])
    names = [column.name for column in view_columns(name, Geometry.of(domain))]
    assert len(set(names)) == len(names)


@pytest.mark.parametrize("alignment", ALIGNMENTS)
@pytest.mark.parametrize("name", [*VIEWS, RAW])
@pytest.mark.filterwarnings("error")
def test_an_average_reference_and_a_flat_channel_stay_finite(name, alignment):
    domain = rhythms("s", subjects=2)
    signal = domain.signal - domain.signal.mean(1, keepdims=True)
    signal = np.column_stack([signal, np.full(len(signal), 7, np.float32)])
    signal[:128] = 0
    signal.flags.writeable = False
    domain = replace(domain, signal=signal, channels=tuple("abcde"))
    for band in ("all", "2-10"):
        assert np.isfinite(Transform(name, band, alignment).apply(domain).data).all()


@pytest.mark.parametrize("name", ROTATING)
def test_rotating_columns_equals_rotating_the_armband(name):
    domain = rhythms("s", subjects=1)
    turned = replace(domain, signal=np.roll(domain.signal, -1, axis=1))
    ours, theirs = (Transform(name).apply(d).data for d in (domain, turned))
    forward = column_rotations(name, Geometry.of(domain))[2]
    np.testing.assert_allclose(ours[..., forward], theirs, rtol=1e-4, atol=1e-5)


def test_a_row_reads_the_window_before_but_never_another_recording():
    domain = rhythms("s", subjects=1)
    data = Transform("statistics").apply(domain).data
    names = [column.name for column in view_columns("statistics", Geometry.of(domain))]
    earlier, own = data[:, names.index("lag1_std_0")], data[:, names.index("std_0")]
    assert len(names) == 988
    assert earlier[1] == own[0]
    assert domain.recording[7] != domain.recording[6]
    assert earlier[7] == own[7]


def test_the_mains_is_left_out_of_the_spectrum():
    names = {c.name for c in view_columns("statistics", Geometry(4, 256, 256.0, mains=60.0))}
    assert "freq_497_0" in names
    assert "freq_598_0" not in names


def test_log_covariance_is_the_matrix_logarithm():
    domain = rhythms("s", subjects=1)
    expected = logm(shrunk(np.cov(domain.windows(slice(1))[0])))[np.triu_indices(4)]
    found = Transform("log-covariance").apply(domain).data[0]
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_band_power_is_highest_in_the_rhythms_band():
    domain = rhythms("s", subjects=1, strength=9)
    power = Transform("band-power").apply(domain).data[0]
    assert view_columns("band-power", Geometry.of(domain))[power.argmax()].name == "power4_0"


def test_euclidean_alignment_whitens_each_subject():
    domain = rhythms("s", subjects=2)
    mixed = domain.signal @ np.array(np.eye(4) * 3 + 1, np.float32)
    signal = Transform(RAW, alignment="euclidean").apply(replace(domain, signal=mixed)).data
    for subject in ("s0", "s1"):
        windows = replace(domain, signal=signal).windows(np.flatnonzero(domain.subjects == subject))
        np.testing.assert_allclose(covariances(windows).mean(0), np.eye(4), atol=0.01)


@pytest.mark.parametrize("name", ["rms", "filter-bank", RAW])
@pytest.mark.parametrize("alignment", ALIGNMENTS[1:])
def test_alignment_reads_only_its_reference_windows(name, alignment):
    domain, spec = rhythms("s", subjects=1), Transform(name, alignment=alignment)
    signal = domain.signal.copy()
    signal[80:] *= 50
    before, after = (
        spec.apply(d, reference=np.arange(4)).alignment["s0"]
        for d in (domain, replace(domain, signal=signal))
    )
    np.testing.assert_array_equal(before, after)


def test_selection_ranks_as_anova_does():
    rng = np.random.default_rng(0)
    labels = rng.integers(3, size=200)
    x = (rng.normal(size=(200, 20)) + labels[:, None] * rng.random(20)).astype(np.float32)
    assert set(strongest(separation(x, labels), 5)) == set(np.argsort(-f_classif(x, labels)[0])[:5])


def test_the_cache_returns_a_view_whole_and_ignores_a_damaged_one(tmp_path, monkeypatch):
    monkeypatch.setenv("EVOSEARCH_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "WORTH_CACHING", -1)
    path, transform = cache.cache_file("key"), Transform("tangent-space", alignment="riemannian")
    viewed = cache.through_cache(path, transform.apply, rhythms("s"))
    np.testing.assert_equal(vars(cache.through_cache(path, pytest.fail)), vars(viewed))
    path.write_bytes(b"damaged")
    assert cache.through_cache(path, transform.apply, rhythms("t")).alignment.keys() >= {"t0"}


def test_each_bands_covariance_holds_the_rhythm_of_that_band_alone():
    time = np.arange(256) / 100
    slow, fast = (np.sin(2 * np.pi * hertz * time) for hertz in (4, 24))
    noise = np.random.default_rng(0).normal(0, 0.01, (2, 256))
    window = np.array([30 * slow + fast, 30 * slow - fast]) + noise
    view = VIEWS["band-covariance"].compute(window[None], Geometry(2, 256, 100.0)).reshape(6, 3)
    whole, lowest, _, middle, _, past_half_the_rate = (
        expm(np.array([[a, b], [b, c]])) for a, b, c in view
    )
    np.testing.assert_allclose(whole, np.cov(window), rtol=0.01)
    # A sine's variance is half its squared amplitude; each band borrows a tenth from the whole.
    np.testing.assert_allclose(lowest, 450 * 1.1 * np.ones((2, 2)), rtol=0.05)
    np.testing.assert_allclose(middle, [[0.55, -0.45], [-0.45, 0.55]], rtol=0.05)
    np.testing.assert_array_equal(past_half_the_rate, np.eye(2))
