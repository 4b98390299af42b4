"""A covariance for each band of a filter bank, in the tangent space (Kalunga et al. 2016)."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from evosearch.views.spectrum import band_edges, fourier, frequencies
from evosearch.views.tangent import Parts, Signals
from evosearch.views.view import Doubles, Geometry, View

WIDE_EDGES = (0, 4, 8, 13, 20, 30, 45, 70, 120, 250, np.inf)  # in hertz
NARROW_EDGES = (*np.arange(4, 32, 1.5), *range(33, 46, 2))


def _filter_bank(hertz: Sequence[float], fewest_bins: int) -> View:
    def split(windows: Doubles, geometry: Geometry) -> Signals:
        # With real and imaginary parts side by side, a product gives the real cross-spectrum.
        parts = fourier(windows).view(np.float64)
        edges = band_edges(geometry, hertz, fewest_bins)
        return [parts[..., 2 * low : 2 * high] for low, high in pairwise(edges)]

    def names(geometry: Geometry) -> list[str]:
        lowest = frequencies(geometry)[band_edges(geometry, hertz, fewest_bins)[:-1]]
        return [f"tangent{low:.4g}Hz" for low in lowest]

    return Parts(split, names).view(shortest=4)


FILTER_BANK = _filter_bank(WIDE_EDGES, fewest_bins=6)
NARROW_BANDS = _filter_bank(NARROW_EDGES, fewest_bins=2)
