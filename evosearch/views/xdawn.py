"""Evoked responses through xDAWN's spatial filters (Rivet et al. 2009), which read the labels.

The sizes do not depend on the classes, so a fitted view also suits recordings without labels.
"""

import numpy as np

from evosearch.signals.domain import Rows
from evosearch.views.components import fix_signs
from evosearch.views.covariance import map_eigenvalues, shrunk
from evosearch.views.tangent import Signals, centred, tangent_view
from evosearch.views.view import MOST_COLUMNS, Column, Doubles, Geometry, State, View
from evosearch.views.waveform import count_points, segment_means

POINTS_A_SECOND = 32
FEWEST_POINTS = 16
FILTERS = 6
PROTOTYPES = 8


def _sizes(geometry: Geometry) -> tuple[int, int, int]:
    """Give the numbers of filters, of prototypes and of points in time."""
    points = max(count_points(geometry, POINTS_A_SECOND), min(FEWEST_POINTS, geometry.length))
    prototypes = min(PROTOTYPES, 2 * geometry.channels + 2, points // 2)
    return min(FILTERS, geometry.channels), prototypes, min(points, MOST_COLUMNS // FILTERS)


def _fit(windows: Doubles, labels: Rows, geometry: Geometry) -> dict[str, Doubles]:
    """Find the directions and the time courses in which the class means are strongest.

    The means are whitened by the signal's covariance, so strength is a signal-to-noise ratio.
    """
    filters, prototypes, points = _sizes(geometry)
    x = centred(segment_means(windows, points))
    # Windows far stronger than most are artefacts, and are scaled down to the limit.
    norms = np.sqrt(np.einsum("wcs,wcs->w", x, x))
    limit = 2 * np.median(norms)
    x *= np.divide(limit, norms, out=np.ones_like(norms), where=norms > limit)[:, None, None]
    covariance = np.tensordot(x, x, ((0, 2), (0, 2))) / (len(x) * points)
    covariance = shrunk(covariance) if covariance.any() else np.eye(geometry.channels)
    whitening = map_eigenvalues(covariance, lambda values: values**-0.5)[0]
    means = whitening @ np.stack([x[labels == label].mean(0) for label in np.unique(labels)])
    directions = np.linalg.eigh((means @ means.mT).sum(0))[1].T[::-1][:filters]
    responses = (directions @ means).reshape(-1, points)
    _, strengths, courses = np.linalg.svd(responses, full_matrices=False)
    courses = fix_signs(courses[strengths > 1e-6 * strengths[0]][:prototypes]) * np.sqrt(points)
    return {
        "filters": fix_signs(directions @ whitening),
        "prototypes": np.pad(courses, ((0, prototypes - len(courses)), (0, 0))),
    }


def _filtered(windows: Doubles, geometry: Geometry, state: State) -> Doubles:
    return segment_means(state["filters"] @ windows, _sizes(geometry)[2])


def _with_prototypes(windows: Doubles, geometry: Geometry, state: State) -> Signals:
    """Stack the prototypes on each filtered window (Barachant and Congedo 2014)."""
    prototypes = np.broadcast_to(state["prototypes"], (len(windows), *state["prototypes"].shape))
    return [np.concatenate([prototypes, centred(_filtered(windows, geometry, state))], axis=1)]


def _covariance_columns(geometry: Geometry) -> list[Column]:
    filters, prototypes, _ = _sizes(geometry)
    names = [f"prototype{i + 1}" for i in range(prototypes)]
    names += [f"xdawn{i + 1}" for i in range(filters)]
    return [Column(f"{first}_{second}") for i, first in enumerate(names) for second in names[i:]]


def _waveform_columns(geometry: Geometry) -> list[Column]:
    filters, _, points = _sizes(geometry)
    return [Column(f"xdawn{i + 1}_point{j + 1}") for i in range(filters) for j in range(points)]


XDAWN_COVARIANCE = tangent_view(
    _with_prototypes, _fit, _covariance_columns, shortest=4, supervised=True
)
XDAWN_WAVEFORM = View(
    lambda windows, geometry, state: _filtered(windows, geometry, state).reshape(len(windows), -1),
    _waveform_columns,
    shortest=4,
    fit=lambda *training: {"filters": _fit(*training)["filters"]},
    supervised=True,
)
