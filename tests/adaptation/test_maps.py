from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad_vec
from scipy.linalg import expm, subspace_angles

from evosearch.adaptation import maps
from evosearch.adaptation.geodesic import geodesic_flow_kernel
from evosearch.adaptation.maps import fit_maps
from evosearch.adaptation.signals import denoised, whitened
from evosearch.errors import InputError
from evosearch.views.covariance import covariances
from tests import support

RNG = np.random.default_rng(0)
SOURCE, TARGET = (
    (RNG.normal(size=(2000, 6)) @ RNG.normal(size=(6, 6)) + offset).astype(np.float32)
    for offset in (0, 5)
)


def mapped(name, dimensions=None, source=SOURCE, target=TARGET):
    ours, theirs = fit_maps(name, source, target, dimensions)
    return ours(source), theirs(target)


@pytest.mark.parametrize(("features", "size"), [(10, 3), (6, 3), (7, 5), (2, 1)])
def test_the_kernel_is_the_integral_of_projections_along_the_geodesic(features, size):
    """The path comes from a matrix exponential here, and its end is what the kernel is given."""
    rng = np.random.default_rng(features)
    frame = np.linalg.qr(rng.normal(size=(features, features)))[0]
    velocity = np.zeros((features, features))
    velocity[size:, :size] = rng.normal(size=(features - size, size))
    velocity *= 1.5 / np.linalg.norm(velocity, 2)  # below a right angle, so the shortest path

    def basis(time):
        return (frame @ expm(time * (velocity - velocity.T)))[:, :size]

    integral = quad_vec(lambda time: basis(time) @ basis(time).T, 0, 1)[0]
    other_basis = basis(1) @ np.linalg.qr(rng.normal(size=(size, size)))[0]
    np.testing.assert_allclose(geodesic_flow_kernel(basis(0), other_basis), integral, atol=1e-9)


def test_the_kernel_of_equal_and_of_perpendicular_subspaces():
    x, y = np.eye(3)[:, :1], np.eye(3)[:, 1:2]
    np.testing.assert_allclose(geodesic_flow_kernel(x, x), np.diag([1, 0, 0]), atol=1e-12)
    expected = [[0.5, 1 / np.pi, 0], [1 / np.pi, 0.5, 0], [0, 0, 0]]
    np.testing.assert_allclose(abs(geodesic_flow_kernel(x, y)), expected, atol=1e-12)


def test_geodesic_features_have_the_kernel_as_their_inner_product():
    plain, found = mapped("standardise"), mapped("geodesic", 2)
    kernel = geodesic_flow_kernel(*(np.linalg.svd(x, False)[2][:2].T for x in plain))
    expected = plain[0][:9] @ kernel @ plain[1][:9].T
    np.testing.assert_allclose(found[0][:9] @ found[1][:9].T, expected, atol=1e-3)


def test_subspace_alignment_has_the_geometry_of_skadas_own_output():
    from skada import SubspaceAlignmentAdapter

    domains = np.repeat([1, -1], 2000)
    plain = np.vstack(mapped("standardise"))
    theirs = SubspaceAlignmentAdapter(3).fit_transform(plain, sample_domain=domains)[::99]
    source, target = mapped("subspace", 3)
    ours = np.vstack([source, target])[::99]
    np.testing.assert_allclose(ours @ ours.T, theirs @ theirs.T, atol=1e-3)
    assert (
        subspace_angles(*(np.linalg.svd(x, False)[2][:3].T for x in (source, target))).max() < 0.01
    )


@pytest.mark.parametrize("most_columns", [1024, 5])
def test_coral_gives_the_source_the_covariance_of_the_target(monkeypatch, most_columns):
    monkeypatch.setattr(maps, "MOST_COLUMNS", most_columns)

    def gap(name):
        source, target = mapped(name)
        return np.linalg.norm(np.cov(source.T) - np.cov(target.T))

    assert gap("coral") < 0.1 * gap("standardise")


@pytest.mark.parametrize("name", ["standardise", "subspace", "geodesic", "coral"])
def test_flat_and_repeated_columns_and_few_rows_stay_finite(name):
    source, target = (np.c_[x, x[:, 0], np.ones(len(x), np.float32)] for x in (SOURCE, TARGET[:4]))
    assert all(np.abs(x).max() < 1e3 for x in mapped(name, None, source, target))


def test_too_many_dimensions_are_refused():
    with pytest.raises(InputError, match=r"span 6 dimensions.*Lower dimensions"):
        mapped("subspace", 7)


def test_two_wavelet_levels_keep_the_lowest_quarter_of_the_band():
    slow, fast = (np.sin(2 * np.pi * hertz * np.arange(257) / support.RATE) for hertz in (1, 11))
    domain = support.domain_of([(slow + fast)[:, None]], ["a"])
    np.testing.assert_allclose(denoised(domain, 2).signal[20:-20, 0], slow[20:-20], atol=0.12)
    with pytest.raises(InputError, match=r"at most 2 wavelet levels.*Lower denoise"):
        denoised(domain, 3)


def test_euclidean_alignment_whitens_each_subject_by_its_reference_windows():
    domain = support.rhythms("s", subjects=3)
    domain = replace(domain, signal=domain.signal @ (np.eye(4) + 0.2).astype(np.float32))
    reference = np.flatnonzero(domain.subjects != "s2")
    aligned = whitened(domain, reference)
    for subject, tolerance in (("s0", 0.01), ("s1", 0.01), ("s2", 0.3)):
        mean = covariances(aligned.windows(np.flatnonzero(domain.subjects == subject))).mean(0)
        np.testing.assert_allclose(mean, np.eye(4), atol=tolerance)
