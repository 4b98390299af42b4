"""Linear maps that bring two domains' columns together. None of them sees a label.

Each gives back as many columns as it took, so that any genome can read the result.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler

from evosearch.adaptation.geodesic import geodesic_flow_kernel
from evosearch.errors import InputError
from evosearch.extras import require
from evosearch.signals.domain import Floats
from evosearch.views.view import Doubles

KEPT_VARIANCE = 0.95
MOST_COLUMNS = 1024  # wider views are aligned within their leading components
CHUNK_VALUES = 1 << 22
Matrices = tuple[Doubles, Doubles]  # for the source and the target, each applied as rows @ matrix


@dataclass(frozen=True, eq=False)
class Map:
    """Standardise, then multiply by each matrix in turn."""

    scaler: StandardScaler
    matrices: tuple[Doubles, ...]

    def __call__(self, values: Floats) -> Floats:
        mapped, size = np.empty_like(values), max(1, CHUNK_VALUES // values.shape[1])
        for first in range(0, len(values), size):
            part = self.scaler.transform(values[first : first + size].astype(np.float64))
            for matrix in self.matrices:
                part = part @ matrix
            mapped[first : first + size] = part
        return mapped


def fit_maps(name: str, source: Floats, target: Floats, dimensions: int | None) -> list[Map]:
    """The source's map and the target's, from rows of each.

    As in the methods' own papers, each domain is first standardised by itself.
    """
    given = [values.astype(np.float64) for values in (source, target)]
    scalers = [StandardScaler().fit(values) for values in given]
    if name == "standardise":
        return [Map(scaler, ()) for scaler in scalers]
    xs, xt = (scaler.transform(values) for scaler, values in zip(scalers, given, strict=True))
    if xs.shape[1] <= MOST_COLUMNS:
        found = _METHODS[name](xs, xt, dimensions)
        return [Map(scaler, (matrix,)) for scaler, matrix in zip(scalers, found, strict=True)]
    basis = _basis(np.vstack([xs, xt]), min(MOST_COLUMNS, len(xs) + len(xt)))
    found = _METHODS[name](xs @ basis, xt @ basis, dimensions)
    return [Map(s, (basis @ matrix, basis.T)) for s, matrix in zip(scalers, found, strict=True)]


def subspace_size(source: Doubles, target: Doubles, wanted: int | None) -> int:
    """By default, enough components for most of the variance of each domain."""
    most = min(source.shape[1], len(source) - 1, len(target) - 1)
    if wanted and wanted > most:
        raise InputError(
            f"adapt: the view and its windows span {most} dimensions, so a subspace cannot have "
            f"{wanted}. Lower dimensions, or leave it out."
        )
    powers = (np.linalg.svd(x, compute_uv=False) ** 2 for x in (source, target))
    needed = (1 + int(np.searchsorted(p.cumsum(), KEPT_VARIANCE * p.sum())) for p in powers)
    return wanted or max(1, min(max(needed), most))


def _subspace(source: Doubles, target: Doubles, dimensions: int | None) -> Matrices:
    """Fernando et al. 2013. Both domains end in the target's subspace."""
    size = subspace_size(source, target, dimensions)
    adapter = require("skada", "adapt").SubspaceAlignmentAdapter(size, random_state=0)
    adapter.fit(np.vstack([source, target]), sample_domain=_domains(source, target))
    ours, theirs = adapter.pca_source_.components_, adapter.pca_target_.components_
    return ours.T @ adapter.M_ @ theirs, theirs.T @ theirs


def _geodesic(source: Doubles, target: Doubles, dimensions: int | None) -> Matrices:
    """After the kernel's square root, plain inner products are the kernel's."""
    size = subspace_size(source, target, dimensions)
    values, vectors = np.linalg.eigh(
        geodesic_flow_kernel(_basis(source, size), _basis(target, size))
    )
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root, root


def _coral(source: Doubles, target: Doubles, _: int | None) -> Matrices:
    """Sun et al. 2016: the source takes on the target's covariance."""
    adapter = require("skada", "adapt").CORALAdapter()
    adapter.fit(np.vstack([source, target]), sample_domain=_domains(source, target))
    return adapter.cov_source_inv_sqrt_ @ adapter.cov_target_sqrt_, np.eye(target.shape[1])


def _basis(values: Doubles, size: int) -> Doubles:
    return np.asarray(PCA(size, random_state=0).fit(values).components_.T)


def _domains(source: Doubles, target: Doubles) -> np.ndarray:
    return np.repeat([1, -1], [len(source), len(target)])  # SKADA's targets are negative


_METHODS: dict[str, Callable[[Doubles, Doubles, int | None], Matrices]] = {
    "subspace": _subspace,
    "geodesic": _geodesic,
    "coral": _coral,
}
