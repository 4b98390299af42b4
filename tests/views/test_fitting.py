"""What every view promises about its state, its alignment and its size."""

from dataclasses import replace

import numpy as np
import pytest
from safetensors.numpy import load, save

from evosearch.errors import InputError
from evosearch.views import (
    ALIGNMENTS,
    RAW,
    VIEWS,
    Geometry,
    Transform,
    suitable_alignments,
    suitable_views,
    view_shape,
)
from evosearch.views.rows import restrict, sample_classes
from evosearch.views.view import MOST_COLUMNS
from tests.support import domain_of, rhythms

FITTED = [name for name, view in VIEWS.items() if view.fit]
BOUNDED = [name for name in VIEWS if name not in ("statistics", "band-covariance")]


def noise(channels, length, trials=6, rate=128.0):
    signals = np.random.default_rng(0).normal(size=(trials, length, channels))
    domain = domain_of(list(signals), list("ab" * (trials // 2)), length=length)
    return replace(domain, windowed=False, rate=rate)


def assert_same_state(ours, theirs):
    assert ours.keys() == theirs.keys()
    for key in ours:
        np.testing.assert_array_equal(ours[key], theirs[key])


@pytest.mark.parametrize("name", FITTED)
def test_a_state_comes_from_its_rows_alone(name):
    domain, spec, rows = rhythms("s", subjects=2), Transform(name, "2-10"), np.arange(21)
    signal, labels = domain.signal.copy(), domain.labels.copy()
    signal[3 * 128 :] *= 50
    labels[21 if VIEWS[name].supervised else 0 :] = 0
    changed = replace(domain, signal=signal, labels=labels)
    assert_same_state(spec.fit(domain, rows=rows), spec.fit(changed, rows=rows))


@pytest.mark.parametrize("alignment", ["none", "euclidean"])
@pytest.mark.parametrize("name", ["filter-bank", "kernels", "xdawn-covariance"])
def test_without_a_state_a_view_is_fitted_on_the_reference(name, alignment):
    domain, spec = rhythms("s", subjects=2), Transform(name, "2-10", alignment)
    rows = np.arange(1, len(domain), 3)
    found = spec.apply(domain, reference=rows).state
    assert_same_state(found, spec.fit(domain, 50.0, rows, rows))


@pytest.mark.parametrize("alignment", ["centre", "riemannian"])
@pytest.mark.parametrize("name", FITTED)
def test_a_stored_state_gives_one_unlabelled_window_the_same_features(name, alignment):
    domain, spec = rhythms("s", subjects=2), Transform(name, alignment=alignment)
    viewed = spec.apply(domain)
    alone = replace(restrict(domain, np.array([30])), labels=np.array([-1]), classes=())
    again = spec.apply(alone, known=viewed.alignment, state=load(save(viewed.state)))
    np.testing.assert_allclose(again.data[0], viewed.data[30], atol=1e-4)


@pytest.mark.parametrize("unit", [1e-6, 1e-13])
@pytest.mark.parametrize("name", [n for n in FITTED if not n.startswith("waveform-")])
def test_the_unit_does_not_matter(name, unit):
    domain = rhythms("s", subjects=1)
    small = replace(domain, signal=domain.signal * np.float32(unit))
    ours, theirs = (Transform(name).apply(d).data for d in (domain, small))
    np.testing.assert_allclose(ours, theirs, atol=2e-3)


@pytest.mark.parametrize("name", BOUNDED)
@pytest.mark.filterwarnings("error")
def test_64_channels_stay_narrow_and_finite(name):
    domain = noise(64, 512, trials=4)
    signal = domain.signal - domain.signal.mean(1, keepdims=True)
    signal[:, 5] = 3
    viewed = Transform(name).apply(replace(domain, signal=signal))
    assert viewed.data.shape[1] <= MOST_COLUMNS
    assert np.isfinite(viewed.data).all()
    assert sum(array.nbytes for array in viewed.state.values()) < 500_000


@pytest.mark.parametrize("name", VIEWS)
@pytest.mark.filterwarnings("error")
def test_the_shortest_windows_and_silence_stay_finite(name):
    for channels, rate in ((1, 1.0), (3, 2000.0)):
        domain = noise(channels, VIEWS[name].shortest, rate=rate)
        for signal in (domain.signal, 0 * domain.signal):
            data = Transform(name).apply(replace(domain, signal=signal)).data
            assert data.shape[1] > 0
            assert np.isfinite(data).all()


@pytest.mark.parametrize("name", ["rms", "hudgins", RAW])
@pytest.mark.parametrize("alignment", ["centre", "standardise"])
def test_finished_features_align_as_computed_ones_do(name, alignment):
    domain, reference = rhythms("s", subjects=2), np.arange(0, 42, 2)
    plain = Transform(name).apply(domain, reference=reference)
    before = plain.data.copy()
    derived = Transform(name, alignment=alignment).centred(plain, domain, reference)
    direct = Transform(name, alignment=alignment).apply(domain, reference=reference)
    np.testing.assert_array_equal(derived.data, direct.data)
    np.testing.assert_array_equal(plain.data, before)
    assert_same_state(derived.state, direct.state)


def test_centring_subtracts_each_subjects_reference_mean():
    domain, reference = rhythms("s", subjects=2), np.array([0, 8, 25, 40])
    plain = Transform("rms").apply(domain)
    centred = Transform("rms", alignment="centre").centred(plain, domain, reference).data
    np.testing.assert_allclose(
        centred[21:], plain.data[21:] - plain.data[[25, 40]].mean(0), atol=1e-6
    )


@pytest.mark.parametrize("alignment", ALIGNMENTS[1:])
def test_a_subject_without_reference_windows_is_named(alignment):
    spec = Transform("tangent-space", alignment=alignment)
    with pytest.raises(InputError, match="'s1' cannot be aligned"):
        spec.apply(rhythms("s", subjects=2), reference=np.arange(5))


def test_a_supervised_view_asks_for_labels():
    domain = noise(2, 32)
    with pytest.raises(InputError, match="labelled windows"):
        Transform("xdawn-waveform").fit(replace(domain, labels=np.full(6, -1)))


def test_a_sample_by_class_keeps_the_rare_class_whole():
    domain = replace(noise(1, 4, trials=100), labels=(np.arange(100) % 20 == 0).astype(np.int64))
    sample = sample_classes(domain, np.arange(100), 30)
    assert np.bincount(domain.labels[sample]).tolist() == [25, 5]


@pytest.mark.parametrize(
    "geometry",
    [
        Geometry(8, 360, 200.0, windowed=False),
        Geometry(8, 52, 200.0),
        Geometry(1, 180, 120.0, windowed=False),
        Geometry(306, 320, 80.0, windowed=False),
        Geometry(2, 12, 10.0),
        Geometry(3, 1, 100.0),
    ],
)
def test_suitable_views_fit_and_are_fewer_for_many_windows(geometry):
    few, many = (suitable_views(geometry, windows) for windows in (1000, 100_000))
    assert 1 <= len(many) <= min(len(few), 10)
    assert len(set(few)) == len(few) <= 20
    for spec in (*few, *many):
        assert spec.alignment == "none"
        assert VIEWS[spec.name].shortest <= geometry.length
        assert view_shape(spec.name, geometry)[0] <= MOST_COLUMNS


def test_suggestions_follow_the_geometry():
    def names(geometry):
        return {spec.name for spec in suitable_views(geometry, 1000)}

    trials = Geometry(8, 640, 128.0, windowed=False)
    assert {"many-kernels", "whitened-spectrum", "xdawn-covariance"} <= names(trials)
    assert not names(replace(trials, channels=1)) & {"tangent-space", "filter-bank"}
    assert not names(replace(trials, windowed=True)) & {"waveform-16", "xdawn-covariance"}
    assert len(names(Geometry(9, 1, 1.0, tabular=True))) == 1
    assert "riemannian" in suitable_alignments("filter-bank", trials)
    assert "riemannian" not in suitable_alignments("kernels", trials)
